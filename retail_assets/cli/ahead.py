"""Learns a backfill's later weeks in other processes, while this one plans the earlier."""

from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from datetime import date
from pathlib import Path

from dagster import load_assets_from_package_module

from retail_assets import assets as declared
from retail_assets.assets.declare import REUSABLE
from retail_assets.catalogue import draws
from retail_assets.ingest import as_known, state
from retail_assets.project import Project
from retail_assets.solving.processes import process_pool
from retail_assets.solving.workers import cores, one_blas_thread
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES

# A process takes about a week's time to load its libraries, and two learn as fast as one can plan.
FEWEST_WEEKS, MOST_PROCESSES, WEEKS_AHEAD = 3, 2, 3


def learning_ahead(project: Project, weeks: Sequence[date], assets: Sequence[str]) -> Generator[date, None, None]:
    """Each week in turn, once those of the `assets` that can be reused have been made for it, in the order given.

    What a trial teaches depends on the last week's plan, and two weeks of a large history do not fit in memory. Those
    weeks are left to their turn.
    """
    large = state.load(project.store, WEEKLY_SALES).rows > as_known.ROWS_AT_ONCE
    alone = len(weeks) < FEWEST_WEEKS or cores() < 2
    if large or alone or draws.files(project.root) or project.settings.cluster.scheduler:
        yield from weeks
        return
    # Should a process die, the weeks are learnt in their turn.
    with process_pool(min(cores() - 1, MOST_PROCESSES)) as pool:
        learnt: dict[date, Future[None]] = {}
        for place, week in enumerate(weeks):
            for later in weeks[place + 1 :][:WEEKS_AHEAD]:
                with suppress(BrokenExecutor):
                    learnt[later] = learnt.get(later) or pool.submit(_learn, project.root, later, assets)
            wait([learnt[week]] if week in learnt else [])
            yield week


def _learn(root: Path, week: date, assets: Sequence[str]) -> None:
    load_assets_from_package_module(declared)
    # A step that fails here is run again in its week's turn, and then says why.
    with suppress(Exception), (project := Project(root)).lock(week), one_blas_thread():
        for name in assets:
            if name in REUSABLE:
                REUSABLE[name].run(week, project)
