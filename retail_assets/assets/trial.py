"""The asset that says what a trial has shown."""

from dataclasses import replace
from datetime import date

from retail_assets import catalogue
from retail_assets.assets.declare import weekly_asset
from retail_assets.catalogue import draws
from retail_assets.project import Project
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.trial import TRIAL
from retail_assets.weeks import WEEK

# A report repeats the verdict for so many weeks after the trial.
SHOWN_WEEKS = 8


@weekly_asset(TRIAL, deps=catalogue.READS, group="results")
def trial(week: date, project: Project) -> Output:
    """One row per arm, measure and term: what the trial had shown before this week, and the verdict after its last."""
    shown = [
        draw
        for draw in draws.recorded(project.root)
        if draw.first_week <= week < draw.end + SHOWN_WEEKS * WEEK and draw.end > draw.first_week
    ]
    if not shown:
        skipped = Output.skipped(TRIAL, reason="No trial covers this week. `retail-assets trial start` draws one.")
        return skipped if draws.files(project.root) else replace(skipped, warnings=tuple(draws.edits(project.root)))
    from retail_assets.trial import status, wording

    result = status.result(project, shown[-1], week)
    return Output({TRIAL: result.effects}, figures=wording.flat_figures(result), warnings=result.warnings)
