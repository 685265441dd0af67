"""The Dagster code location."""

from functools import cache
from pathlib import Path

import dagster as dg

from retail_assets import ingest
from retail_assets.assets import inputs
from retail_assets.assets.build import asset_of, check_of, declared
from retail_assets.assets.declare import WeeklyAsset, WeeklyCheck
from retail_assets.assets.plans import plan_definitions
from retail_assets.assets.sources import with_sources
from retail_assets.assets.versions import Versions
from retail_assets.errors import RetailError
from retail_assets.inputs import ingested
from retail_assets.jobs import JOBS
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.resources import RetailProject, weekly_partitions
from retail_assets.schedules import approval_webhook, failure_webhook, new_input_files, weekly_schedule
from retail_assets.sources.pulling import unpulled
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES

# Dagster waits three minutes for a code location to load.
MOST_BYTES_AT_LOAD = 200_000_000

defs: dg.Definitions
"""The definitions of the default project, built when first asked for."""


def build_definitions(folder: str | Path | None = None, *, in_process: bool = True) -> dg.Definitions:
    """The assets, checks, jobs, schedule and sensors for one project folder.

    A team whose own definitions set an executor passes `in_process=False` before merging; our jobs keep theirs.
    """
    project = Project.find(folder)
    _learn_the_weeks(project)
    plan_assets, plan_checks = plan_definitions(PLANS)
    weekly = [*declared(), *plan_assets, *plan_checks]
    read = [each for each in dg.load_assets_from_modules([inputs]) if isinstance(each, dg.AssetsDefinition)]
    made = [asset_of(each) for each in weekly if isinstance(each, WeeklyAsset)]
    return dg.Definitions(
        assets=_for_project([*with_sources(read, project), *made], project),
        asset_checks=[check_of(each) for each in weekly if isinstance(each, WeeklyCheck)],
        jobs=JOBS,
        schedules=[weekly_schedule(project)],
        sensors=[new_input_files, failure_webhook, approval_webhook],
        resources={"retail_project": RetailProject(folder=str(project.root))},
        executor=dg.in_process_executor if in_process else None,
    )


def _learn_the_weeks(project: Project) -> None:
    """Reads the inputs of a project that has never been run, since its partitions follow from its sales."""
    try:
        files = [] if project.store.path(WEEKLY_SALES).exists() else ingest.input_files(project)
        if 0 < sum(path.stat().st_size for path in files) <= MOST_BYTES_AT_LOAD and not unpulled(project):
            ingested(project)
    except (RetailError, OSError) as error:
        dg.get_dagster_logger().warning("The weeks to plan are not known until this is mended: %s", error)


def _for_project(built: list[dg.AssetsDefinition], project: Project) -> list[dg.AssetsDefinition]:
    """The assets with this project's weeks and versions."""
    parents = {each.key.path[-1]: [key.path[-1] for key in each.dependency_keys] for each in built}
    weeks, versions = weekly_partitions(project), Versions.of(project).by_asset(parents)

    def bound(spec: dg.AssetSpec) -> dg.AssetSpec:
        partitions = weeks if spec.partitions_def else None
        return spec.replace_attributes(partitions_def=partitions, code_version=versions[spec.key.path[-1]])

    return [each.map_asset_specs(bound) for each in built]


@cache
def __getattr__(name: str) -> dg.Definitions:
    if name != "defs":
        raise AttributeError(name)
    return build_definitions()


def __dir__() -> list[str]:
    """Dagster finds `defs` by listing the module."""
    return [*globals(), "defs"]
