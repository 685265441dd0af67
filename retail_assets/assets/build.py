"""Turns the declared assets and checks into Dagster's."""

import inspect
import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import dagster as dg

from retail_assets import assets, ingest, progress
from retail_assets.assets import learner, metadata
from retail_assets.assets.declare import WeeklyAsset, WeeklyCheck
from retail_assets.assets.reuse import REUSED
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.resources import RetailProject
from retail_assets.resources.weeks import PARTITION_TAG, window
from retail_assets.solving.workers import cluster, one_blas_thread
from retail_assets.sources import pulling
from retail_assets.warehouse import Table, notes
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from retail_assets.warehouse.views import refresh_views
from retail_assets.weeks import Calendar

AnyDependency = str | Table | dg.AssetsDefinition

SHOWN_FAULTS = 20
# On a run whose launcher renews `warehouse.duckdb` once, at its end. It holds the run's id, since a run
# that is repeated from the UI inherits tags.
VIEWS_LATER_TAG = "retail_assets/views_later"
# Marks an asset as weekly. `build_definitions` puts the project's own weeks in its place.
SOME_WEEKS = window(date(2001, 1, 1), date(2001, 1, 1))


def input_asset(table: Table, deps: Iterable[AnyDependency] = ()) -> dg.AssetsDefinition:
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


def declared() -> list[WeeklyAsset | WeeklyCheck]:
    """The weekly assets and checks that this package's modules declare."""
    modules = [import_module(f"{assets.__name__}.{module.name}") for module in iter_modules(assets.__path__)]
    found = [each for module in modules for each in vars(module).values()]
    return list(dict.fromkeys(each for each in found if isinstance(each, WeeklyAsset | WeeklyCheck)))


def asset_of(asset: WeeklyAsset) -> dg.AssetsDefinition:
    """Dagster's asset for a declared one."""
    table, description = asset.table, inspect.getdoc(asset.stored.step)

    @dg.asset(**_described(table, asset.deps, asset.group), description=description, partitions_def=SOME_WEEKS)
    def materialise(context: dg.AssetExecutionContext, retail_project: RetailProject) -> dg.MaterializeResult:
        project = retail_project.open()
        week = _planned_week(context.partition_key, project)
        ahead, start = learner.seconds_spent(project, week, table.name), time.perf_counter()
        with project.lock(week), cluster(project.settings.cluster.scheduler), one_blas_thread():
            progress.report(table.name)
            output = asset.stored.run(week, project)
            if asset.then:
                asset.then(project, week)
            shown = metadata.of_table(table, [project.store.path(table, week)], ahead + time.perf_counter() - start)
        if ahead:  # This command made it, though in another process.
            output = replace(output, figures={**output.figures, REUSED: None})
        _show_tables(context, project)
        for warning in output.warnings:
            context.log.warning(warning)
        return dg.MaterializeResult(metadata=metadata.of_output(output) | shown)

    return materialise


def check_of(declared: WeeklyCheck) -> dg.AssetChecksDefinition:
    """Dagster's check for a declared one."""
    name, audit, blocking = declared.asset.table.name, declared.audit, declared.blocking

    @dg.asset_check(asset=name, name=audit.__name__, description=inspect.getdoc(audit), blocking=blocking)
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


def _show_tables(context: dg.AssetExecutionContext, project: Project) -> None:
    if context.run.tags.get(VIEWS_LATER_TAG) != context.run.run_id:
        refresh_views(project.store)


def _described(table: Table, deps: Iterable[AnyDependency], group: str) -> dict[str, Any]:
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
