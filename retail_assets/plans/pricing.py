"""The declaration of the regular prices."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import COMPETITORS
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.wording import counted

if TYPE_CHECKING:
    from retail_assets.report.week import PlannedWeek


def make(inputs: PlanInputs) -> Output:
    """One row per product, or per product and store where stores differ: the price to charge in this week, and why."""
    from retail_assets.pricing.planning.weekly import plan

    return plan(inputs.model, inputs.catalogue, inputs.settings, inputs.read(COMPETITORS))


def prices_obey_their_rules(inputs: PlanInputs, written: Output) -> list[str]:
    """Every listing has a price, every rule is kept or listed as bent, and the rows add up to the objective."""
    from retail_assets.pricing.audit import audit

    prices, exceptions = written.tables[PRICE_PLAN], written.tables[PRICE_EXCEPTIONS]
    rivals, held = inputs.read(COMPETITORS), inputs.model.held
    return audit(prices, exceptions, inputs.catalogue, inputs.settings, written.objective, rivals, held=held)


def headline(week: PlannedWeek) -> str:
    """How many regular prices move, and which way."""
    from retail_assets.report.prices import changed

    rows = week.prices[week.prices["owner"] == Owner.PRICING]
    moved = rows[changed(rows)]
    if moved.empty:
        return "Keep every regular price."
    up, products = int((moved["price"] > moved["current_price"]).sum()), moved["sku"].nunique()
    by_store = f"{len(moved):,} store prices of {counted(products, 'product')}"
    what = counted(products, "price") if products == len(moved) else by_store
    return f"Change {what}: {up:,} up, {len(moved) - up:,} down."


PRICING = Plan(
    name="pricing",
    title="Prices",
    tables=(PRICE_PLAN, PRICE_CURVES, PRICE_EXCEPTIONS),
    reads=(DEMAND_MODEL, COMPETITORS),
    make=make,
    audit=prices_obey_their_rules,
    files={},
    headline=headline,
    owner=Owner.PRICING,
    prices=PRICE_PLAN,
)
