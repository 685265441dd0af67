"""The price plan, its curves and frontier, the rules that it could not keep, and the costs that it lacks."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, NAME, PRICE_COLUMNS, SKU, STORE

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
        Column("caution", "number", "What the objective takes off for an uncertain response and an unknown cost"),
        Column("plan_units", "number", "Units over all the weeks planned"),
        Column("plan_revenue", "number", "Revenue over all the weeks planned, net of tax"),
        Column("plan_cost", "number", "Cost of the units sold over all the weeks planned"),
        Column("baseline_units", "number", "Units over those weeks if this plan changed nothing"),
        Column("baseline_revenue", "number", "Net revenue over those weeks if this plan changed nothing"),
        Column("change_cost", "number", "The cost of changing this row's prices, which its gain has paid"),
        Column("key_item", "flag", "Whether shoppers judge the shop by this price: as given, or else as suggested"),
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

PRICE_FRONTIER = Table(
    "price_frontier",
    "One row per price level: what the shop would sell and earn if all of today's regular prices moved together.",
    (
        Column("price_level", "number", "The change of every regular price, as a share"),
        Column("units", "number", "The change in units from today, as a share"),
        Column("revenue", "number", "The change in revenue, net of tax, as a share"),
        Column("profit", "number", "The change in profit, as a share"),
        Column("profit_low", "number", "Lower end of its 80% band, for the unknown response and any unknown costs"),
        Column("profit_high", "number", "Upper end of that band"),
        Column("units_low", "number", "Lower end of the 80% band of the change in units"),
        Column("units_high", "number", "Upper end of that band"),
    ),
    added_later=True,
)

COSTS_TO_FIND = Table(
    "costs_to_find",
    "One row per product whose cost is assumed, the one most worth finding out first.",
    (
        SKU,
        NAME,
        CATEGORY,
        Column("revenue", "number", "A week's expected revenue, net of tax"),
        Column("at_stake", "number", "How far apart the margin's two ends put a week's profit from a 5% price move"),
    ),
    added_later=True,
)
