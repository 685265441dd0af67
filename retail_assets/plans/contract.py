"""What a plan declares, and what it is given. Nothing here loads pandas, so that `--help` can list the plans."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from graphlib import TopologicalSorter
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

MADE_FROM = "made_from"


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
    baseline: str = "changing nothing"
    """What its gain is measured against, to follow "Compared with"."""
    base: str = "profit"
    """What kind of money its `Gain.base` is, to follow "which brings 1,200 of"."""
    bound: str = "of the choices tried"
    """What its bound holds for, to follow "Proven the best"."""
    section: Callable[[PlannedWeek], ReportSection | None] | None = None
    """Its part of the report, beyond the list of prices."""
    sheets: Callable[[PlannedWeek], Mapping[str, pd.DataFrame]] | None = None
    """Further sheets of the workbook, by title."""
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

    def is_out_of_date(self, week: date, settings: Settings, store: Store, plans: Sequence[Plan]) -> bool:
        """Whether an earlier plan has written other rows since this one was made from them."""
        note = notes.read(store, self.asset, week)
        if note is None or note.skipped:
            return False
        if MADE_FROM in note.figures:
            return bool(note.figures[MADE_FROM] != _digest(self, PlanInputs(week, settings, store, plans)))
        # The first release kept no such record, and its plans did not read each other.
        earlier = (notes.read(store, plan.asset, week) for plan in _earlier(self, plans))
        return any(each and not each.skipped and MADE_FROM in each.figures for each in earlier)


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
        return self.store.read(table, self.week) if self._is_made(table) else table.empty()

    def parts(self, table: Table) -> Iterable[pd.DataFrame]:
        """`read` of a weekly table, in the parts that it was written in."""
        return self.store.read_parts(table, self.week) if self._is_made(table) else [table.empty()]

    def _is_made(self, table: Table) -> bool:
        writer = writer_of(table, self.plans)
        unmade = writer and notes.read(self.store, writer.asset, self.week) is None
        return not (unmade or (table.added_later and not self.store.path(table, self.week).exists()))


def writer_of(table: Table, plans: Sequence[Plan]) -> Plan | None:
    """The plan that writes this table, if any does."""
    return next((plan for plan in plans if table in plan.tables), None)


def in_order(plans: Sequence[Plan]) -> list[Plan]:
    """The plans, each after those whose tables it reads."""
    return list(TopologicalSorter({plan: _earlier(plan, plans) for plan in plans}).static_order())


def made(plan: Plan, inputs: PlanInputs) -> Output:
    """Makes a plan, and records among its figures which tables of earlier plans it was made from."""
    output = plan.make(inputs)
    return replace(output, figures={**output.figures, MADE_FROM: _digest(plan, inputs)})


def _earlier(plan: Plan, plans: Sequence[Plan]) -> list[Plan]:
    return [writer for table in plan.reads if (writer := writer_of(table, plans))]


def _digest(plan: Plan, inputs: PlanInputs) -> str:
    """Of the rows, so that a plan which is made again with the same result outdates nothing."""
    from pandas.util import hash_pandas_object

    digest = hashlib.sha256()
    for table in plan.reads:
        if writer_of(table, inputs.plans):
            for rows in inputs.parts(table):
                digest.update(hash_pandas_object(rows, index=False).to_numpy().tobytes())
    return digest.hexdigest()[:16]
