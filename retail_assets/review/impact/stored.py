"""An impact from a project's own sales, settings and plans."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pandas as pd

from retail_assets import ingest
from retail_assets.catalogue import net_of_tax, tax
from retail_assets.catalogue.shown import as_shown
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.project import Project
from retail_assets.report.prices import changed
from retail_assets.review.impact.effect import Impact, measure_parts
from retail_assets.review.impact.groups import Scope
from retail_assets.review.listings import per_listing
from retail_assets.settings import Settings
from retail_assets.settings.impact import LEAST_WEEKS_BEFORE
from retail_assets.warehouse.tables.inputs import PRODUCTS
from retail_assets.warehouse.tables.report import ISSUED_PRICES
from retail_assets.weeks import WEEK, Calendar
from retail_assets.wording import counted

USED = ["date", "store", "sku", "category", "units", "price", "revenue", "cost", "tax_rate"]


def of_project(project: Project, calendar: Calendar, first: date | None, last: date | None, scope: Scope) -> Impact:
    """The effect of a change on a project's sales. `first` and `last` are any days of its first and last week."""
    start, end = _weeks(project, calendar, first, last)
    settings = project.settings.impact
    if not (scope.control_stores or scope.control_skus or scope.control_categories):
        scope = replace(scope, control_stores=settings.control_stores)
    weeks = settings.weeks_before + (end - start).days // 7 + 1
    listed = project.store.read(PRODUCTS).drop_duplicates("sku", keep="last").set_index("sku")
    margin, uncosted = project.settings.pricing.default_margin, set()
    shown = as_shown(project.store, project.settings)

    def parts() -> Iterator[pd.DataFrame]:
        for part in ingest.history_parts(project.store, end + WEEK, weeks):
            sales = part.reindex(columns=USED)
            cost = _costs(sales, listed["cost"])
            rate = _tax_rates(sales, listed["tax_rate"], shown)
            uncosted.update(sales.loc[cost.isna(), "sku"].unique())
            assumed = net_of_tax(_usual_prices(sales, start), rate) * (1 - margin)
            yield sales.assign(cost=cost.fillna(assumed), tax_rate=rate)

    impact = measure_parts(parts(), start, scope, settings)
    return replace(impact, warnings=impact.warnings + _assumed(len(uncosted), margin) + _touched(project, impact, end))


def _weeks(project: Project, calendar: Calendar, first: date | None, last: date | None) -> tuple[date, date]:
    issued = project.store.weeks(ISSUED_PRICES)
    if first is None and not issued:
        raise InputError(
            "No plan has been issued yet, so the week of the change is not known. Give it with --from DATE."
        )
    first = first or issued[0]
    earliest = calendar.first_sales + LEAST_WEEKS_BEFORE * WEEK
    if first < earliest:
        raise InputError(
            f"Too little history: the sales start on {calendar.first_sales}, and measuring an effect needs "
            f"{LEAST_WEEKS_BEFORE} weeks before the change. Add older sales, or choose a week from {earliest} on."
        )
    if first >= calendar.next_week:
        raise InputError(
            f"There are no sales from {first} on: the last full week starts on {calendar.last_sales}. "
            "Add newer sales to input/, or choose an earlier week with --from."
        )
    if last is not None and last < calendar.week_of(first):
        raise InputError(f"--to {last} is before the change, on {first}. Choose a later day.")
    return calendar.week_of(first), min(calendar.week_of(last or calendar.last_sales), calendar.last_sales)


def _costs(sales: pd.DataFrame, listed: pd.Series) -> pd.Series:
    cost = sales["cost"].astype(float).groupby(sales["sku"]).ffill()
    return cost.fillna(cost.groupby(sales["sku"]).bfill()).fillna(sales["sku"].map(listed))


def _tax_rates(sales: pd.DataFrame, listed: pd.Series, settings: Settings) -> pd.Series:
    rates = sales[["sku"]].assign(tax_rate=sales["sku"].map(listed), tax_rate_sold=sales["tax_rate"])
    return tax.rates(rates, settings)[0]


def _usual_prices(sales: pd.DataFrame, start: date) -> pd.Series:
    """An assumed cost is fixed from the prices before the change. One that followed the price would hide its effect."""
    before = sales["price"].where(sales["date"] < pd.Timestamp(start)).groupby(sales["sku"]).transform("median")
    return before.fillna(sales["price"].groupby(sales["sku"]).transform("first"))


def _assumed(products: int, margin: float) -> tuple[str, ...]:
    if not products:
        return ()
    return (
        f"There is no cost for {counted(products, 'product')}, so profit assumes a margin of {margin:.0%} on the "
        "usual price before the change. Add a cost column to the sales or products.",
    )


def _touched(project: Project, impact: Impact, end: date) -> tuple[str, ...]:
    """A warning where the plans of those weeks asked for new prices among the controls."""
    weeks = [week for week in project.store.weeks(ISSUED_PRICES) if impact.start <= week <= end]
    skus: set[str] = set()
    for week in weeks:
        plan = project.store.read(ISSUED_PRICES, week, columns=["store", "sku", "price", "current_price", "owner"])
        plan = per_listing(plan, impact.controls)
        skus.update(impact.controls.loc[(plan["owner"] == Owner.PRICING) & changed(plan), "sku"])
    if not skus:
        return ()
    return (
        f"The plans of those weeks changed the price of {counted(len(skus), 'product')} among the controls. "
        "If those prices were charged, the controls are not untouched and the effect is misjudged.",
    )
