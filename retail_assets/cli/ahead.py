"""Learns a backfill's next week while this one is planned. Planning holds Python's lock, and fitting does not."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date

from retail_assets.assets.declare import REUSABLE
from retail_assets.catalogue import draws
from retail_assets.ingest import as_known, state
from retail_assets.project import Project
from retail_assets.solving.workers import cores, one_blas_thread
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES


def learning_ahead(project: Project, weeks: Sequence[date], assets: Sequence[str]) -> Generator[date, None, None]:
    """Each week in turn. While the caller plans one, those of the `assets` that can be reused are made for the next.

    They are made in the order given. What a trial teaches depends on the last week's plan, and two weeks of a large
    history do not fit in memory.
    """
    large = state.load(project.store, WEEKLY_SALES).rows > as_known.ROWS_AT_ONCE
    if large or cores() < 2 or draws.files(project.root) or project.settings.cluster.scheduler:
        yield from weeks
        return
    with one_blas_thread(), ThreadPoolExecutor(1) as pool:
        for week, following in zip(weeks, [*weeks[1:], None], strict=True):
            learnt = pool.submit(_learn, project, following, assets) if following else None
            yield week
            if learnt:
                learnt.result()


def _learn(project: Project, week: date, assets: Sequence[str]) -> None:
    # A step that fails here is run again in its week's turn, and then says why.
    with suppress(Exception), project.lock(week):
        for name in assets:
            if name in REUSABLE:
                REUSABLE[name].run(week, project)
