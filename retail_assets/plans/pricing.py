"""The declaration of the regular prices."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import COMPETITORS
from retail_assets.warehouse.tables.markdown import MARKDOWN_PRICES
from retail_assets.warehouse.tables.pricing import (
    COSTS_TO_FIND,
    PRICE_CURVES,
    PRICE_EXCEPTIONS,
    PRICE_FRONTIER,
    PRICE_PLAN,
)
from retail_assets.warehouse.tables.production import PRODUCTION_PRICES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS
from retail_assets.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.report.week import PlannedWeek

# The prices that are set before the regular ones. They move their rivals' sales, and count toward limits on changes.
SETTLED = (MARKDOWN_PRICES, PRODUCTION_PRICES)


def settled_prices(inputs: PlanInputs) -> pd.DataFrame:
    """The rows of prices.csv that earlier plans wrote for this week."""
    import pandas as pd

    return pd.concat([inputs.read(table) for table in SETTLED], ignore_index=True)


def make(inputs: PlanInputs) -> Output:
    """One row per product, or per product and store where stores differ: the price to charge in this week, and why."""
    from retail_assets.pricing.planning.weekly import plan

    rivals, settled, clusters = inputs.read(COMPETITORS), settled_prices(inputs), inputs.read(RESIDUAL_CLUSTERS)
    return plan(inputs.model, inputs.catalogue, inputs.settings, rivals, settled=settled, residual_clusters=clusters)


def prices_obey_their_rules(inputs: PlanInputs, written: Output) -> list[str]:
    """Every listing has a price, every rule is kept or listed as bent, sales keep within stock, and the rows add up."""
    from retail_assets.pricing.audit import audit

    prices, exceptions = written.tables[PRICE_PLAN], written.tables[PRICE_EXCEPTIONS]
    rivals, held, settled = inputs.read(COMPETITORS), inputs.model.held, settled_prices(inputs)
    return audit(prices, exceptions, inputs.catalogue, inputs.settings, written.objective, rivals, held, settled)


def headline(week: PlannedWeek) -> str:
    """How many regular prices move, which way, and what that does to the basket."""
    from retail_assets.report.price_level import basket
    from retail_assets.report.prices import changed
    from retail_assets.report.unchanged_prices import KEEP, WELL_SEARCHED, why_unchanged

    rows = week.prices[week.prices["owner"] == Owner.PRICING]
    moved = rows[changed(rows)]
    if moved.empty:
        if (gap := week.summary(PRICING.name).gap) is None or gap > WELL_SEARCHED:
            return f"{KEEP}."
        planned, to_find = (week.table(PRICING.asset, table) for table in (PRICE_PLAN, COSTS_TO_FIND))
        return why_unchanged(planned, to_find, margin_doubted=bool(week.project.settings.pricing.margin_doubt))
    up, products = int((moved["price"] > moved["current_price"]).sum()), moved["sku"].nunique()
    by_store = f"{len(moved):,} store prices of {counted(products, 'product')}"
    what = counted(products, "price") if products == len(moved) else by_store
    return f"Change {what}: {up:,} up, {len(moved) - up:,} down. {basket(week)}".strip()


PRICING = Plan(
    name="pricing",
    title="Prices",
    tables=(PRICE_PLAN, PRICE_CURVES, PRICE_EXCEPTIONS, PRICE_FRONTIER, COSTS_TO_FIND),
    reads=(DEMAND_MODEL, RESIDUAL_CLUSTERS, PROMOTION_PLAN, COMPETITORS, *SETTLED),
    make=make,
    audit=prices_obey_their_rules,
    files={"frontier.csv": PRICE_FRONTIER, "costs_to_find.csv": COSTS_TO_FIND},
    headline=headline,
    baseline="keeping today's regular prices",
    base="profit",
    bound="of the prices tried, under your rules",
    owner=Owner.PRICING,
    prices=PRICE_PLAN,
)
