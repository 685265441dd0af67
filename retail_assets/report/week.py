"""One week's stored results, as the files and the report read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from retail_assets import catalogue, gate, ingest
from retail_assets.catalogue import Catalogue
from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.project import Project
from retail_assets.report import approved, held, trial_prices
from retail_assets.report.prices import deal_prices, lay_over, with_deal_reasons
from retail_assets.warehouse import Store, Summary, Table, notes
from retail_assets.warehouse.notes import Note
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.trial import TRIAL

if TYPE_CHECKING:
    from retail_assets.plans.contract import Plan

LEARNING = ("sku_clusters", "demand_model", "forecast", "residual_clusters", "past_promotions")


@dataclass(frozen=True, eq=False)
class PlannedWeek:
    """What the plans made of the week that starts on `first_day`. Its prices and gains have passed the last gate."""

    project: Project
    first_day: date
    plans: Sequence[Plan]

    @property
    def store(self) -> Store:
        return self.project.store

    @cached_property
    def catalogue(self) -> Catalogue:
        return catalogue.load(self.store, self.first_day, self.project.settings)

    @cached_property
    def notes(self) -> dict[str, Note]:
        """The note of each asset that has been made. A plan claims no gain for held prices, or if out of date."""
        found = dict(self._written)
        for plan in self.plans:
            if plan.asset in found and len(refused := self.refused[self.refused["owner"] == plan.owner]):
                found[plan.asset] = held.without_gain_of(refused, found[plan.asset], plan.title)
        for plan in self.out_of_date:
            note = held.claiming(None, found[plan.asset])
            found[plan.asset] = replace(note, figures={**note.figures, "out_of_date": True})
        return found

    @cached_property
    def out_of_date(self) -> list[Plan]:
        """The plans that were made from tables which an earlier plan has since replaced."""
        week = self.first_day, self.project.settings, self.store, self.plans
        return [plan for plan in self.plans if plan.is_out_of_date(*week)]

    @cached_property
    def actions(self) -> dict[str, str]:
        """What to do, by the name of each plan that was made and is not out of date."""
        made = (plan for plan in self.plans if self.summary(plan.name).status != "skipped")
        return {plan.name: plan.headline(self) for plan in made if plan not in self.out_of_date}

    def gain(self, plan: Plan) -> Gain | None:
        """What a plan claims. The first release stored its base and range only as shares."""
        summary, figures = self.summary(plan.name), self.figures(plan.asset)
        if (amount := figures.get("gain_amount")) is None:
            return None
        base = figures.get("gain_base", amount / summary.expected_gain if summary.expected_gain else 0.0)
        low, high = (
            figures.get(f"gain_amount_{end}", amount if share is None else share * base)
            for end, share in (("low", summary.gain_low), ("high", summary.gain_high))
        )
        weeks, probability = int(figures.get("gain_weeks") or 1), figures.get("gain_probability", USUAL_PROBABILITY)
        return Gain(amount=amount, base=base, weeks=weeks, interval=(low, high), probability=probability)

    def table(self, asset: str, table: Table) -> pd.DataFrame:
        """One of an asset's tables; empty where the asset was left out or skipped, or the week predates the table.

        One that becomes a file has no price that the last gate refused.
        """
        if not self._has(asset, table):
            return table.empty()
        return self._without_refused(table, self.store.read(table, self.first_day))

    def parts(self, asset: str, table: Table, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """`table` or some of its columns, in the one or more parts in which it was written."""
        if not self._has(asset, table):
            return iter([table.empty()[list(columns or table.names)]])
        parts = self.store.read_parts(table, self.first_day, columns=columns)
        return (self._without_refused(table, rows) for rows in parts)

    def _has(self, asset: str, table: Table) -> bool:
        note = self._written.get(asset)
        added_since = table.added_later and not self.store.path(table, self.first_day).exists()
        return not (note is None or note.skipped or added_since)

    def _without_refused(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        for plan in self.plans:
            if plan.owner and table in plan.files.values() and table != plan.prices and "price" in rows:
                refused = self.refused[self.refused["owner"] == plan.owner]
                rows = held.in_file(rows, refused) if len(refused) else rows
        return rows

    def summary(self, name: str) -> Summary:
        """How the plan of this name ended."""
        note = self.notes.get(next(plan.asset for plan in self.plans if plan.name == name))
        if note is None or note.summary is None:
            reason = f"It was not planned for this week. Run with --only {name}, or no --only."
            return Summary(status="skipped", reason=reason)
        return note.summary

    def figures(self, asset: str) -> dict[str, Any]:
        return dict(self.notes[asset].figures) if asset in self.notes else {}

    @cached_property
    def prices(self) -> pd.DataFrame:
        """The rows of `prices.csv`, each with its `gain` where its plan gives one."""
        return trial_prices.against_the_shelf(held.holding(self._proposed, self.refused["objection"]), self.catalogue)

    @property
    def prices_with_claimed_gain(self) -> pd.DataFrame:
        """`prices`, whose gains add up to the price plan's. What moves add only together is shared by their size."""
        amount, gain = self.figures("price_plan").get("gain_amount"), self.prices["gain"].astype(float)
        if amount is None or not (size := gain.abs().sum()):
            return self.prices
        return self.prices.assign(gain=gain + (amount - gain.sum()) * gain.abs() / size)

    @cached_property
    def refused(self) -> pd.DataFrame:
        """The rows that the last gate holds, as they were proposed, each with its `objection`."""
        objection = gate.objections(self._proposed, gate.paid_ranges(self.store, self.first_day), self.project.settings)
        return self._proposed.assign(objection=objection)[objection != ""]

    @cached_property
    def alarm(self) -> str | None:
        """That the demand model failed its test. It casts doubt on every plan, so it is said before any of them."""
        return self.figures("demand_model").get("alarm")

    @cached_property
    def warnings(self) -> list[str]:
        """The alarm, how the run differs from an approval and what the last gate held; then every other warning."""
        from_assets = [warning for note in self.notes.values() for warning in note.warnings]
        # The weekly sales' warnings speak of the newest weeks, which a past week's plan has not seen.
        past = self.first_day <= ingest.sales_weeks(self.store)[-1]
        from_inputs = notes.input_warnings(self.store, without=[WEEKLY_SALES.name] if past else [])
        first = [
            *filter(None, [self.alarm]),
            *self._outdating(),
            *approved.differences(self),
            *held.warnings(self.refused),
        ]
        return list(dict.fromkeys([*first, *self.catalogue.warnings, *from_inputs, *from_assets]))

    def _outdating(self) -> list[str]:
        if not (plans := self.out_of_date):
            return []
        return [
            f"Do not use the {' or '.join(plan.title.lower() for plan in plans)} yet: they were planned before another "
            f"plan changed, and are left out of the total. Run `retail-assets run --week {self.first_day}`."
        ]

    @cached_property
    def _written(self) -> dict[str, Note]:
        assets = (*LEARNING, *(plan.asset for plan in self.plans), TRIAL.name)
        return {asset: note for asset in assets if (note := notes.read(self.store, asset, self.first_day))}

    @cached_property
    def _proposed(self) -> pd.DataFrame:
        ranked = {
            plan.owner.rank: self.table(plan.asset, plan.prices) for plan in self.plans if plan.owner and plan.prices
        }
        *claims, regular = (ranked[rank] for rank in sorted(ranked))
        if regular.empty:
            claims.append(deal_prices(self.table(PROMOTION_PLAN.name, PROMOTION_PLAN), self.catalogue))
        return with_deal_reasons(lay_over(regular, claims, self.catalogue.listings), self.catalogue)
