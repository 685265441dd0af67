"""What a plan declares, and what it is given. Nothing here loads pandas, so that `--help` can list the plans."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.warehouse import Output, Store, Table, notes

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.catalogue import Catalogue
    from retail_assets.demand import DemandModel
    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek
    from retail_assets.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """One weekly decision, and all that the rest of the product needs to know of it."""

    name: str
    """For `--only`, `summary.json` and the settings."""
    title: str
    """For merchants: a plural noun."""
    tables: tuple[Table, ...]
    """What it writes. Its asset is named for the first."""
    reads: tuple[Table, ...]
    """What it reads besides the catalogue: the first table of another asset, or any table of an earlier plan."""
    make: Callable[[PlanInputs], Output]
    """Makes the plan, or skips it with a reason. Its docstring describes the asset."""
    audit: Callable[[PlanInputs, Output], Sequence[str]]
    """The faults in the plan as it was written, found without the solver. The blocking check takes its name."""
    files: Mapping[str, Table]
    """Its CSV files by name, each also a sheet of the workbook."""
    headline: Callable[[PlannedWeek], str]
    """What to do, in one sentence."""
    section: Callable[[PlannedWeek], ReportSection | None] | None = None
    """Its part of the report, beyond the list of prices."""
    owner: Owner | None = None
    """The listings whose price it sets, and its rank among those that set prices."""
    prices: Table | None = None
    """Its rows of `prices.csv`: one of `tables`, which opens with `PRICE_COLUMNS`."""

    def __post_init__(self) -> None:
        if (self.owner is None) != (self.prices is None):
            raise ValueError(f"plan {self.name}: give both owner and prices, or neither")
        if foreign := [
            table.name for table in (self.prices, *self.files.values()) if table and table not in self.tables
        ]:
            raise ValueError(f"plan {self.name}: add {', '.join(foreign)} to its tables")

    @property
    def asset(self) -> str:
        return self.tables[0].name


@dataclass(frozen=True, eq=False)
class PlanInputs:
    """What is known before the first day of `week`. The catalogue and the model are loaded when first asked for."""

    week: date
    settings: Settings
    store: Store
    plans: Sequence[Plan]

    @cached_property
    def catalogue(self) -> Catalogue:
        from retail_assets import catalogue

        return catalogue.load(self.store, self.week, self.settings)

    @cached_property
    def model(self) -> DemandModel:
        from retail_assets.demand import stored

        return stored.load(self.store, self.week)

    def read(self, table: Table) -> pd.DataFrame:
        """An input table, or this week's rows of another. A plan that was not made has no rows: it changes nothing."""
        if not table.weekly:
            return self.store.read(table)
        writer = writer_of(table, self.plans)
        unmade = writer and notes.read(self.store, writer.asset, self.week) is None
        if unmade or (table.added_later and not self.store.path(table, self.week).exists()):
            return table.empty()
        return self.store.read(table, self.week)


def writer_of(table: Table, plans: Sequence[Plan]) -> Plan | None:
    """The plan that writes this table, if any does."""
    return next((plan for plan in plans if table in plan.tables), None)
