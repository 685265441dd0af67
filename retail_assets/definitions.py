"""The Dagster code location."""

from pathlib import Path

import dagster as dg

from retail_assets import assets
from retail_assets.assets.plans import plan_definitions
from retail_assets.jobs import JOBS
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.resources import RetailProject
from retail_assets.schedules import failure_webhook, new_input_files, weekly_schedule


def build_definitions(folder: str | Path | None = None, *, in_process: bool = True) -> dg.Definitions:
    """The assets, checks, jobs, schedule and sensors for one project folder.

    A team whose own definitions set an executor passes `in_process=False` before merging; our jobs keep theirs.
    """
    project = Project.find(folder)
    plan_assets, plan_checks = plan_definitions(PLANS)
    return dg.Definitions(
        assets=[*dg.load_assets_from_package_module(assets), *plan_assets],
        asset_checks=[*dg.load_asset_checks_from_package_module(assets), *plan_checks],
        jobs=JOBS,
        schedules=[weekly_schedule(project)],
        sensors=[new_input_files, failure_webhook],
        resources={"retail_project": RetailProject(folder=str(project.root))},
        executor=dg.in_process_executor if in_process else None,
    )


defs = build_definitions()
