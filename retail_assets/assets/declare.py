"""Turns plain functions of a week and a project into Dagster assets and checks."""

import inspect
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any

import dagster as dg

from retail_assets import ingest, progress
from retail_assets.assets import metadata
from retail_assets.assets.reuse import Sources, StoredStep
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.resources import RetailProject
from retail_assets.resources.weeks import PARTITION_TAG, window
from retail_assets.solving.workers import cluster, one_blas_thread
from retail_assets.sources import pulling
from retail_assets.warehouse import Output, Table, notes
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from retail_assets.warehouse.views import refresh_views
from retail_assets.weeks import Calendar

Step = Callable[[date, Project], Output]
Audit = Callable[[date, Project], Sequence[str]]
Dependency = str | Table | dg.AssetsDefinition

SHOWN_FAULTS = 20
# On a run whose launcher renews `warehouse.duckdb` once, at its end. It holds the run's id, since a run
# that is repeated from the UI inherits tags.
VIEWS_LATER_TAG = "retail_assets/views_later"
REUSABLE: dict[str, StoredStep] = {}
# Marks an asset as weekly. `build_definitions` puts the project's own weeks in its place.
SOME_WEEKS = window(date(2001, 1, 1), date(2001, 1, 1))


def input_asset(table: Table, deps: Iterable[Dependency] = ()) -> dg.AssetsDefinition:
    """An unpartitioned asset that brings one input table up to date with the user's files."""

    @dg.asset(**_described(table, deps, "inputs"), description=table.description)
    def materialise(context: dg.AssetExecutionContext, retail_project: RetailProject) -> dg.MaterializeResult:
        project, start = retail_project.open(), time.perf_counter()
        with project.lock("the inputs"):
            ingested = ingest.refresh(project, table.name)
            warnings = (*ingested.warnings, *(pulling.warnings(project) if table is WEEKLY_SALES else ()))
            notes.write_input_warnings(project.store, table.name, warnings)
            files = project.store.files(table)
            shown, version = metadata.of_table(table, files, time.perf_counter() - start), signature(files)
        _show_tables(context, project)
        return dg.MaterializeResult(
            metadata=shown | metadata.of_warnings(warnings) | {"changed": bool(ingested.changed)},
            data_version=dg.DataVersion(version),
        )

    return materialise


def weekly_asset(
    table: Table,
    deps: Iterable[Dependency],
    group: str,
    then: Callable[[Project, date], None] | None = None,
    sources: Sources | None = None,
) -> Callable[[Step], dg.AssetsDefinition]:
    """An asset named for its table, with one partition for each planned week. Its docstring is its description.

    `then` is called once the output is stored, and before another run may touch the week. A step that names its
    `sources` is skipped while they are unchanged.
    """

    def declare(step: Step) -> dg.AssetsDefinition:
        stored = StoredStep(table.name, step, sources)
        if sources:
            REUSABLE[table.name] = stored

        @dg.asset(**_described(table, deps, group), description=inspect.getdoc(step), partitions_def=SOME_WEEKS)
        def materialise(context: dg.AssetExecutionContext, retail_project: RetailProject) -> dg.MaterializeResult:
            project, start = retail_project.open(), time.perf_counter()
            week = _planned_week(context.partition_key, project)
            with project.lock(week), cluster(project.settings.cluster.scheduler), one_blas_thread():
                progress.report(table.name)
                output = stored.run(week, project)
                if then:
                    then(project, week)
                shown = metadata.of_table(table, [project.store.path(table, week)], time.perf_counter() - start)
            _show_tables(context, project)
            for warning in output.warnings:
                context.log.warning(warning)
            return dg.MaterializeResult(metadata=metadata.of_output(output) | shown)

        return materialise

    return declare


def weekly_check(asset: dg.AssetsDefinition, *, blocking: bool = True) -> Callable[[Audit], dg.AssetChecksDefinition]:
    """A check from a function that lists faults. A blocking one keeps the plan from `plans/`; another only warns."""
    name = asset.key.path[-1]

    def declare(audit: Audit) -> dg.AssetChecksDefinition:
        @dg.asset_check(asset=asset, name=audit.__name__, description=inspect.getdoc(audit), blocking=blocking)
        def check(context: dg.AssetCheckExecutionContext, retail_project: RetailProject) -> dg.AssetCheckResult:
            project = retail_project.open()
            week = _checked_week(context, project, name)
            with project.lock(week):
                faults = list(audit(week, project))
            return dg.AssetCheckResult(
                passed=not faults,
                severity=dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
                metadata={
                    "week": week.isoformat(),
                    "faults": len(faults),
                    "first_faults": dg.MetadataValue.json(faults[:SHOWN_FAULTS]),
                },
            )

        return check

    return declare


def _show_tables(context: dg.AssetExecutionContext, project: Project) -> None:
    if context.run.tags.get(VIEWS_LATER_TAG) != context.run.run_id:
        refresh_views(project.store)


def _described(table: Table, deps: Iterable[Dependency], group: str) -> dict[str, Any]:
    return {
        "name": table.name,
        "deps": list(dict.fromkeys(dep.name if isinstance(dep, Table) else dep for dep in deps)),
        "group_name": group,
        "kinds": {"duckdb"},
        "metadata": {"dagster/column_schema": metadata.schema(table)},
    }


def _planned_week(key: str, project: Project) -> date:
    try:
        day = date.fromisoformat(key)
    except ValueError:
        raise InputError(f"The partition {key!r} is not a date. Choose one of the weeks that are offered.") from None
    week = Calendar.of(ingest.sales_weeks(project.store)).plannable(day)
    if week != day:
        raise InputError(f"The partition {key} is not the first day of a week. Choose {week}.")
    return week


def _checked_week(context: dg.AssetCheckExecutionContext, project: Project, asset: str) -> date:
    """The run's week. A check started on its own has none, and takes the asset's newest."""
    key = context.run.tags.get(PARTITION_TAG)
    stored = sorted((project.store.root / asset).glob("*.parquet"))
    if key is None and not stored:
        raise InputError(f"There is no {asset} to check yet. Materialise it first.")
    return date.fromisoformat(key or stored[-1].stem)
