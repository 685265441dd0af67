"""Each plan's asset and blocking check, and the asset that publishes them, all from the plans' declarations."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial, wraps

from retail_assets import catalogue, gate
from retail_assets.assets.declare import Dependency, WeeklyAsset, WeeklyCheck, weekly_asset, weekly_check
from retail_assets.errors import RetailError
from retail_assets.plans import Plan, PlanInputs
from retail_assets.plans.contract import made, writer_of
from retail_assets.project import Project
from retail_assets.report.week import LEARNING, PlannedWeek
from retail_assets.solving.memory import give_back
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.parts import TablesInParts
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.warehouse.tables.trial import TRIAL
from retail_assets.wording import some_of


def plan_definitions(plans: Sequence[Plan]) -> tuple[list[WeeklyAsset], list[WeeklyCheck]]:
    """The plans' assets with `plan_report`, and their checks."""
    assets, checks = zip(*(_asset_and_check(plan, plans) for plan in plans), strict=True)
    return [*assets, _report_asset(plans)], list(checks)


def _asset_and_check(plan: Plan, plans: Sequence[Plan]) -> tuple[WeeklyAsset, WeeklyCheck]:
    @wraps(plan.make)
    def make(week: date, project: Project) -> Output:
        return made(plan, PlanInputs(week, project.settings, project.store, plans))

    @wraps(plan.audit)
    def audit(week: date, project: Project) -> list[str]:
        return _verify(plan, PlanInputs(week, project.settings, project.store, plans))

    reads = [writer.asset if (writer := writer_of(table, plans)) else table.name for table in plan.reads]
    asset = weekly_asset(plan.tables[0], deps=[*reads, *catalogue.READS], group="plans")(make)
    return asset, weekly_check(asset)(audit)


def _verify(plan: Plan, inputs: PlanInputs) -> list[str]:
    """Audits a plan's written tables and records the verdict. The caller holds the week's lock."""
    store, week = inputs.store, inputs.week
    note = notes.read(store, plan.asset, week)
    if note is None:
        return [f"{plan.asset} has not been materialised for the week of {week}"]
    faults = []
    if not note.skipped:
        give_back()
        tables = TablesInParts({table: partial(inputs.parts, table) for table in plan.tables})
        faults = list(plan.audit(inputs, Output(tables, note.summary, note.figures, note.warnings)))
    notes.write(store, plan.asset, week, replace(note, checked=not faults))
    return faults


def _report_asset(plans: Sequence[Plan]) -> WeeklyAsset:
    deps: list[Dependency] = [*(plan.asset for plan in plans), *LEARNING, TRIAL, *catalogue.READS, *gate.READS]

    @weekly_asset(PLAN_REPORT, deps=deps, group="results", then=_approve_if_small)
    def plan_report(week: date, project: Project) -> Output:
        """One row per row of prices.csv. It writes the week's CSV files, summary.json, plan.xlsx and report.html."""
        from retail_assets.report.publish import publish

        for plan in plans:
            _require_checked(plan, PlanInputs(week, project.settings, project.store, plans))
        return publish(PlannedWeek(project, week, plans))

    return plan_report


def _approve_if_small(project: Project, week: date) -> None:
    if project.settings.review.auto_approve is not None:
        from retail_assets.review.decisions.week import approve_if_small

        approve_if_small(project, week)


def _require_checked(plan: Plan, inputs: PlanInputs) -> None:
    """A blocking check stops only its own run, and the report can also be materialised alone."""
    note = notes.read(inputs.store, plan.asset, inputs.week)
    unchecked = inputs.store.path(plan.tables[0], inputs.week).exists() if note is None else not note.checked
    if unchecked and (faults := _verify(plan, inputs)):
        raise RetailError(
            f"{plan.asset} for the week of {inputs.week} has not passed its check, so the last good plan stays in "
            f"place: {some_of(faults, 3)}. Plan the week again."
        )
