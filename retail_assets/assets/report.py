"""The asset that hands a week's plans to the merchant."""

from datetime import date

from retail_assets import catalogue
from retail_assets.assets.declare import verify, weekly_asset
from retail_assets.errors import RetailError
from retail_assets.project import Project
from retail_assets.report.plans import PLANS
from retail_assets.report.week import LEARNING, Week
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.wording import some_of


@weekly_asset(PLAN_REPORT, deps=[*PLANS.values(), *LEARNING, *catalogue.READS], group="results")
def plan_report(week: date, project: Project) -> Output:
    """One row per row of prices.csv. It writes the week's CSV files, summary.json, plan.xlsx and report.html."""
    from retail_assets.report.publish import publish

    for plan in PLANS.values():
        _require_checked(plan, week, project)
    return publish(Week(project.store, catalogue.load(project.store, week, project.settings)), project.plans)


def _require_checked(plan: str, week: date, project: Project) -> None:
    """A blocking check stops only its own run, and this asset can also be materialised alone."""
    said = notes.read(project.store, plan, week)
    half_written = said is None and (project.store.root / plan / f"{week}.parquet").exists()
    if (half_written or (said is not None and not said.checked)) and (faults := verify(plan, week, project)):
        raise RetailError(
            f"{plan} for the week of {week} has not passed its check, so the last good plan stays in place: "
            f"{some_of(faults, 3)}. Plan the week again."
        )
