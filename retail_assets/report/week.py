"""One week's stored results, as the files and the report read them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pandas as pd

from retail_assets import ingest
from retail_assets.catalogue import Catalogue
from retail_assets.report.plans import PLANS
from retail_assets.report.prices import lay_over
from retail_assets.warehouse import Store, Summary, Table, notes
from retail_assets.warehouse.notes import Notes
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from retail_assets.warehouse.tables.markdown import MARKDOWN_PRICES
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.production import PRODUCTION_PRICES

LEARNING = ("sku_clusters", "demand_model", "forecast", "residual_clusters")


@dataclass(frozen=True, eq=False)
class Week:
    store: Store
    catalogue: Catalogue

    @property
    def first_day(self) -> date:
        return self.catalogue.week

    @cached_property
    def said(self) -> dict[str, Notes]:
        """The notes of each asset that has been materialised."""
        found = {asset: notes.read(self.store, asset, self.first_day) for asset in (*LEARNING, *PLANS.values())}
        return {asset: said for asset, said in found.items() if said is not None}

    def table(self, asset: str, table: Table) -> pd.DataFrame:
        """One of an asset's tables; empty where the asset was left out or skipped."""
        said = self.said.get(asset)
        if said is None or said.skipped:
            return table.empty()
        return self.store.read(table, self.first_day)

    def summary(self, plan: str) -> Summary:
        said = self.said.get(PLANS[plan])
        if said is None or said.summary is None:
            return Summary(
                status="skipped", reason=f"It was not planned for this week. Run with --only {plan}, or no --only."
            )
        return said.summary

    def figures(self, asset: str) -> dict:
        return dict(self.said[asset].figures) if asset in self.said else {}

    @cached_property
    def prices(self) -> pd.DataFrame:
        owned = [self.table("markdown_plan", MARKDOWN_PRICES), self.table("production_plan", PRODUCTION_PRICES)]
        return lay_over(self.table("price_plan", PRICE_PLAN), owned, self.catalogue.listings)

    @cached_property
    def warnings(self) -> list[str]:
        from_assets = [warning for said in self.said.values() for warning in said.warnings]
        # The weekly sales' warnings speak of the newest weeks, which a past week's plan has not seen.
        past = self.first_day <= ingest.sales_weeks(self.store)[-1]
        from_inputs = notes.input_warnings(self.store, without=[WEEKLY_SALES.name] if past else [])
        return list(dict.fromkeys([*self.catalogue.warnings, *from_inputs, *from_assets]))
