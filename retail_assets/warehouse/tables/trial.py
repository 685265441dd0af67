"""A trial's prices, week by week, and what it has shown."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, SKU, STORE

TRIAL = Table(
    "trial",
    "One row per arm, measure and term: what the trial had shown before this week.",
    (
        Column("arm", "text", "plan or level, each against control"),
        Column("measure", "text", "units, revenue or profit; money is net of tax"),
        Column("term", "text", "lasting, or carry_over for what the first week after a change of arm adds"),
        Column("effect", "number", "As a share of what the old prices would have brought"),
        Column("low", "number", "Low end of the 95% interval; empty where too few draws are possible"),
        Column("high", "number", "High end of that interval"),
        Column("amount", "number", "The lasting effect over the arm's weeks, in money or units"),
        Column("amount_low", "number", "That amount at the interval's low end"),
        Column("amount_high", "number", "That amount at its high end"),
    ),
)

TRIAL_PRICES = Table(
    "trial_prices",
    "One row per store and product in a trial's week: its old price, the plan's, and the one assigned. No rerun "
    "replaces it once the week is approved or sold.",
    (
        STORE,
        SKU,
        CATEGORY,
        Column("zone", "text", "The store's zone"),
        Column("trial", "integer", "The trial's number"),
        Column("arm", "text", "plan, control or level; empty where the trial does not cover it"),
        Column("owner", "text", "Who set the week's price"),
        Column("price", "number", "The price to charge in the week"),
        Column("on_shelf", "number", "The regular price on the shelf before the week"),
        Column("seen_price", "number", "Today's price by the sales alone"),
        Column("old_price", "number", "The regular price that would stand without us"),
        Column("plan_price", "number", "The regular price that the plan had reached before the week"),
        Column("plan_changed", "date", "The week in which the plan last moved it in a trial"),
        Column("plan_move", "number", "1 if that move was a rise, and -1 if a cut"),
        Column("plan_cost", "number", "The cost at that move"),
        Column("claimed", "number", "What the plan's earlier moves were claimed to add in a week"),
        Column("gain", "number", "What this week's move is claimed to add in a week"),
        Column("cost", "number", "Cost of one unit"),
        Column("expected_units", "number", "Units expected in the week"),
    ),
)
