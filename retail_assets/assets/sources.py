"""An asset for each table that is pulled from a database, upstream of the input that reads it."""

import time
from datetime import date
from typing import Any

import dagster as dg

from retail_assets import ingest
from retail_assets.assets import metadata
from retail_assets.assets.build import input_asset
from retail_assets.errors import RetailError
from retail_assets.ingest.update import TABLES
from retail_assets.project import Project
from retail_assets.resources import RetailProject
from retail_assets.resources.weeks import PARTITION_TAG
from retail_assets.sources import kept, pulling
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import RAW_SALES

GROUP = "sources"
COMMAND_LINE_TAG = "retail_assets/command_line"
# A backfill must repeat. The command line and the schedule pull before they choose a week.
_NO_PULL_TAGS = (COMMAND_LINE_TAG, "dagster/backfill", "dagster/schedule_name")


def with_sources(declared: list[dg.AssetsDefinition], project: Project) -> list[dg.AssetsDefinition]:
    """These assets and the project's sources, each upstream of its input. Settings that cannot be read give none."""
    try:
        tables = pulling.tables(project)
    except RetailError:
        return declared  # The code location must load. A run says what is wrong.
    by_name = {each.key.path[-1]: each for each in declared}
    sources = [_source_asset(project, table) for table in tables]
    for table, source in zip(tables, sources, strict=True):
        name = RAW_SALES.name if table == "sales" else table
        by_name[name] = input_asset(TABLES[name], [source, *(key.path[-1] for key in by_name[name].dependency_keys)])
    return [*sources, *by_name.values()]


def _source_asset(project: Project, table: str) -> dg.AssetsDefinition:
    source = project.settings.sources[table]

    @dg.asset(
        name=f"{table}_source",
        group_name=GROUP,
        kinds={source.url.partition(":")[0].partition("+")[0].replace("postgresql", "postgres")},
        description=f"One row per row of the query under [sources.{table}], kept in input/{table}/.",
        metadata={"url": dg.MetadataValue.text(source.url), "query": dg.MetadataValue.text(source.query)},
    )
    def materialise(context: dg.AssetExecutionContext, retail_project: RetailProject) -> dg.MaterializeResult:
        project, start = retail_project.open(), time.perf_counter()
        if table not in project.settings.sources:
            raise RetailError(f"[sources.{table}] has left retail.toml. Reload the code location, and run again.")
        with project.lock("the inputs"):
            kept.finish(project.input / table)
            record = kept.last_pull(project, table)
            if record is None or table in pulling.unpulled(project) or _wants_news(context, project):
                record = pulling.pull(project, table)
            version = signature(project.input / table / name for name in record.files)
        shown: dict[str, Any] = {
            "dagster/row_count": record.rows,
            "pulled_at": dg.MetadataValue.timestamp(record.time),
            "rows_fetched": record.fetched,
            "fetched_from": str(record.since or "the start"),
            "files_changed": len(record.changed),
            "seconds": round(time.perf_counter() - start, 3),
        }
        return dg.MaterializeResult(
            metadata=shown | metadata.of_warnings(tuple(record.warnings)), data_version=dg.DataVersion(version)
        )

    return materialise


def _wants_news(context: dg.AssetExecutionContext, project: Project) -> bool:
    """Whether the run should ask the database. One for a week whose sales are in plans from what is kept."""
    tags, weeks = context.run.tags, ingest.sales_weeks(project.store)
    past = PARTITION_TAG in tags and weeks and date.fromisoformat(tags[PARTITION_TAG]) <= weeks[-1]
    return not past and not any(tag in tags for tag in _NO_PULL_TAGS)
