"""Declares plain functions of a week and a project as assets and checks.

Nothing here loads Dagster, so a process that only runs steps starts a second sooner. `build` makes Dagster's own.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from retail_assets.assets.reuse import Sources, StoredStep
from retail_assets.project import Project
from retail_assets.warehouse import Output, Table

Step = Callable[[date, Project], Output]
Audit = Callable[[date, Project], Sequence[str]]
Dependency = str | Table

REUSABLE: dict[str, StoredStep] = {}


@dataclass(frozen=True, eq=False)
class WeeklyAsset:
    """What `weekly_asset` declares."""

    table: Table
    deps: tuple[Dependency, ...]
    group: str
    stored: StoredStep
    then: Callable[[Project, date], None] | None


@dataclass(frozen=True, eq=False)
class WeeklyCheck:
    """What `weekly_check` declares."""

    asset: WeeklyAsset
    audit: Audit
    blocking: bool


def weekly_asset(
    table: Table,
    deps: Iterable[Dependency],
    group: str,
    then: Callable[[Project, date], None] | None = None,
    sources: Sources | None = None,
) -> Callable[[Step], WeeklyAsset]:
    """An asset named for its table, with one partition for each planned week. Its docstring is its description.

    `then` is called once the output is stored, and before another run may touch the week. A step that names its
    `sources` is skipped while they are unchanged.
    """

    def declare(step: Step) -> WeeklyAsset:
        stored = StoredStep(table.name, step, sources)
        if sources:
            REUSABLE[table.name] = stored
        return WeeklyAsset(table, tuple(deps), group, stored, then)

    return declare


def weekly_check(asset: WeeklyAsset, *, blocking: bool = True) -> Callable[[Audit], WeeklyCheck]:
    """A check from a function that lists faults. A blocking one keeps the plan from `plans/`; another only warns."""
    return lambda audit: WeeklyCheck(asset, audit, blocking)
