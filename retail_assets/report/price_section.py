"""The report's prices: a row for each product, and what opens behind it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from retail_assets import ingest
from retail_assets.owner import Owner
from retail_assets.pricing.words import in_words
from retail_assets.report import cells, price_level
from retail_assets.report.blocks import MOST_ROWS, PRODUCT, Block, Field, ReportSection, grid, rows_by_product
from retail_assets.report.prices import changed
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.codes import among
from retail_assets.warehouse.tables.demand import ELASTICITIES
from retail_assets.warehouse.tables.pricing import COSTS_TO_FIND, PRICE_CURVES, PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

HISTORY_WEEKS = 52
MOST_STORE_ROWS = 100_000
MOST_COSTS = 20

OWNERS = {
    Owner.PRICING: "Price plan",
    Owner.MARKDOWN: "Markdown",
    Owner.PRODUCTION: "Seasonal buy",
    Owner.OVERRIDE: "Your override",
    Owner.PROMOTION: "Planned promotion",
    Owner.CONTROL: "Control",
}
CURVE = ["price", "units", "units_low", "units_high", "profit", "profit_low", "profit_high"]
STORE_ROW = ["store", "current_price", "price", "cost", "expected_units", "expected_profit", "binding_rule", "reason"]


def by_product(prices: pd.DataFrame) -> pd.DataFrame:
    """One row per product, largest gain or loss first. Where stores differ, prices are averaged by expected units."""
    weight = prices["expected_units"].fillna(0) + 1e-9
    moved = changed(prices)
    prices = prices.assign(
        weight=weight, now=weight * prices["current_price"], new=weight * prices["price"], moved=moved, rows=1
    )
    sums = ["weight", "now", "new", "moved", "rows", "expected_units", "expected_profit", "gain"]
    # The row that speaks for a product is its best-selling changed one.
    ranked = prices[["sku", "moved", "weight"]].sort_values(["moved", "weight"], ascending=False, kind="stable")
    leading = ranked.drop_duplicates("sku").index
    products = prices.loc[leading, ["sku", "name", "category", "owner", "reason", "binding_rule"]].join(
        prices.groupby("sku")[sums].sum(min_count=1), on="sku"
    )
    change = products["new"] / products["now"] - 1
    products = products.assign(
        current_price=products["now"] / products["weight"],
        price=products["new"] / products["weight"],
        change=change.where(products["moved"] > 0),
        gain=products["gain"].where(products["moved"] > 0),
        move=np.select([products["moved"] == 0, change > 0], ["No change", "Up"], "Down"),
        stores=(products["moved"].astype("str") + " of " + products["rows"].astype("str")).where(products["rows"] > 1),
        owner=products["owner"].map(OWNERS),
        held=products["moved"] == 0,
        matters=products["gain"].abs().where(products["moved"] > 0),
    )
    return products.sort_values(["held", "matters", "sku"], ascending=[True, False, True], ignore_index=True)


def section(week: PlannedWeek, products: pd.DataFrame) -> ReportSection:
    """The list of every plan's prices. `products` is `by_product` of the week's prices."""
    averaged = " Where stores differ, prices are averages by units, and each store's is inside."
    lead = f"{price_level.sources_of_gain(week)} Open a product to see its history, its curves and what stops it."
    planned, bent = (week.table("price_plan", table) for table in (PRICE_PLAN, PRICE_EXCEPTIONS))
    listed = week.catalogue.listings
    key, given = planned.loc[planned["key_item"].eq(True), "sku"], listed.loc[listed["key_item"] == 1, "sku"]
    products = _worded(products, "binding_rule").assign(
        key_item=np.select([among(products["sku"], given), among(products["sku"], key)], ["Yes", "Suggested"], "")
    )
    fields = [
        PRODUCT,
        Field("category", "Category", minor=True, filter=True),
        Field("move", "Move", minor=True, filter=True),
        Field("current_price", "Now", "money"),
        Field("price", "New", "money"),
        Field("change", "Change", "change"),
        Field("stores", "Stores changed", minor=True),
        Field("expected_units", "Units", "number", minor=True),
        Field("expected_profit", "Profit", "money", minor=True),
        Field("gain", "Gain", "money", minor=True),
        Field("key_item", "Key item", minor=True, filter=True),
        Field("owner", "Set by", minor=True, filter=True),
        Field("binding_rule", "Stopped by", minor=True, filter=True),
    ]
    exceptions = [PRODUCT, Field("store", "Store", minor=True)]
    exceptions += [Field("rule", "Rule", filter=True), Field("detail", "What happened", "prose")]
    return ReportSection(
        "prices",
        "Prices",
        lead.strip() + (averaged if (products["rows"] > 1).any() else ""),
        [
            grid(
                "All products",
                products,
                fields,
                "Gain is what the model credits to that one move, other products included.",
            ),
            price_level.frontier(week),
            _costs_to_find(week),
            grid("Rules that could not be kept", _worded(bent, "rule"), exceptions),
        ],
        {"product": _details(week, products["sku"].head(MOST_ROWS))},
    )


def _worded(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows with a column of rules' names put in a merchant's words."""
    words = {name: in_words(name).removeprefix("the ") for name in rows[column].dropna().unique()}
    return rows.assign(**{column: rows[column].map(words)})


def _costs_to_find(week: PlannedWeek) -> Block | None:
    fields = [
        PRODUCT,
        Field("revenue", "Revenue a week", "money"),
        Field("at_stake", "At stake", "money"),
    ]
    note = (
        "These costs are assumed. At stake is how much a week's profit from a 5% change of price depends on the true "
        "margin. Add their costs to the products file, and their prices can be set with more confidence."
    )
    return grid("Costs most worth finding out", week.table("price_plan", COSTS_TO_FIND).head(MOST_COSTS), fields, note)


def _details(week: PlannedWeek, skus: pd.Series) -> Iterator[str]:
    """For each of these products in turn, the JSON of its stores' prices, history, curves and elasticity."""
    listed = week.prices.loc[among(week.prices["sku"], skus), ["sku", "current_price", "price"]]
    counts = listed["sku"].value_counts().reindex(skus)
    if len(listed) > MOST_STORE_ROWS:
        first = listed.loc[changed(listed).sort_values(ascending=False, kind="stable").index]
        listed = first.groupby("sku").head(max(1, MOST_STORE_ROWS // len(skus)))
    some = skus.tolist() if len(skus) == MOST_ROWS else None
    history = ingest.history_by_product(week.store, week.first_day, HISTORY_WEEKS, some).round({"price": 2})
    parts = {
        "stores": (_worded(week.prices.loc[listed.index], "binding_rule"), STORE_ROW),
        "history": (history, ["date", "units", "price"]),
        "curve": (week.table("price_plan", PRICE_CURVES).sort_values("price"), CURVE),
        "elasticity": (week.table("demand_model", ELASTICITIES), ["elasticity", "low", "high", "evidence"]),
        "season": (week.table("sku_clusters", SKU_CLUSTERS), ["cluster"]),
    }
    members = [cells.joined([f'"{name}":', rows_by_product(*part, skus)]) for name, part in parts.items()]
    members.append(cells.each_distinct(counts, lambda count: f'"rows":{count}'))
    yield from cells.joined(["{", cells.joined(members, ","), "}"]).to_pylist()
