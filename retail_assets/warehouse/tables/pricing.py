"""The price plan, its curves, and the rules that it could not keep."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import PRICE_COLUMNS, SKU, STORE

PRICE_PLAN = Table(
    "price_plan",
    "One row per product, or per product and store where stores differ: the price to charge in this week, and why.",
    (
        *PRICE_COLUMNS,
        Column("binding_rule", "text", "What stopped the price going further; empty where nothing did"),
        Column("gain", "number", "What this move adds to the objective, other products included, less its optimism"),
        Column("elasticity", "number", "Percent change in units for each percent of price, at the current price"),
        Column("evidence", "text", "The elasticity's source: own, weak, promotions, borrowed, assumed or confounded"),
        Column("optimism", "number", "How much of the model's gain from this move is put down to its errors"),
        Column("caution", "number", "What the objective takes off for the uncertainty of this move"),
        Column("plan_units", "number", "Units over all the weeks planned"),
        Column("plan_revenue", "number", "Revenue over all the weeks planned, net of tax"),
        Column("plan_cost", "number", "Cost of the units sold over all the weeks planned"),
        Column("baseline_units", "number", "Units over those weeks with only overrides and promotions applied"),
        Column("baseline_revenue", "number", "Net revenue over those weeks with only overrides and promotions applied"),
    ),
)

PRICE_CURVES = Table(
    "price_curves",
    "One row per product and trial price: a week's demand and profit over all stores, with other prices as planned.",
    (
        SKU,
        Column("change", "number", "The trial change from the current price, as a share, in every store"),
        Column("price", "number", "The trial price, averaged over stores by their units"),
        Column("units", "number", "The product's expected units"),
        Column("units_low", "number", "Lower end of the 80% band that the uncertain price response gives"),
        Column("units_high", "number", "Upper end of that band"),
        Column("profit", "number", "The product's profit, plus what its price adds to other products' profit"),
        Column("profit_low", "number", "Lower end of the 80% band"),
        Column("profit_high", "number", "Upper end of that band"),
    ),
)

PRICE_EXCEPTIONS = Table(
    "price_exceptions",
    "One row per rule and price that the plan does not keep to. A rule on a total has an empty sku.",
    (
        STORE,
        SKU,
        Column("rule", "text", "The rule's name and key"),
        Column("kind", "text", "clash (hard rules contradict, price held), bent, or failed (category held)"),
        Column("hard", "flag", "Whether the rule is hard"),
        Column("detail", "text", "What happened, in a merchant's words"),
    ),
)
