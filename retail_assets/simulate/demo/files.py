"""The demo retailer's input files and settings."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from retail_assets.settings.starter_rules import KEY_ITEM_RULE, STARTER_RULES, starter_lines
from retail_assets.simulate.demo.lines import EVERYDAY, GIFTS, OWN_BRAND, SHELVED
from retail_assets.simulate.demo.trading import STORES, WEEKS_TO_EXIT, demo_market, ending_in_nine, is_seasonal
from retail_assets.simulate.market import Market

SHELVES_IN_A_BAY = 3
SALVAGE_SHARE = 0.15

# Each everyday category's supplier and days of lead time.
SUPPLIERS = {
    "Coffee": ("Quayside Roasters", 2),
    "Cereal": ("Millrace Foods", 2),
    "Juice": ("Orchard Chilled", 1),
    "Snacks": ("Northway Wholesale", 7),
}
JUICE_LIFE_DAYS = 21
LEAN_STOCK = 0.2

FUNDING_BRANDS, FUNDED_SHARE = ("Tamberly", "Cracklewick"), 0.08
PROMOTED_AT_FIRST = 2
SETTINGS = f"""\
# An invented retailer: six stores, four everyday categories, gift boxes and a seasonal range.

currency = "EUR"

[pricing]
max_change = 0.10  # of the current price, either way
min_margin = 0.15  # (price - cost) / price
{starter_lines(*(key for key in STARTER_RULES if key != "max_share_changed"))}

## Clearance and gift boxes are half of this small shop's rows of prices, so the limit on changes leaves them out.
[[pricing.rules]]
name = "Everyday range"
category = {json.dumps(list(EVERYDAY))}
max_share_changed = 0.25  # of these prices in one week, deals included

{KEY_ITEM_RULE}

[[pricing.rules]]
name = "Near the rival"
max_above_competitor = 0.10
priority = 1  # soft: bent where it clashes with a hard rule

[promotions]
weeks = 8  # the calendar's length
max_at_once = 1  # products on a deal in one category and week

[production]
categories = ["{GIFTS}"]  # bought once for two selling periods

[assortment]
reset_cost = 6.0  # labour to change one product's place or facings in one store

[replenishment]
fill_rate = 0.95  # the share of demand to meet from stock
supplier_minimum = 250  # at cost, for all stores together
"""


def write_demo(folder: Path, today: date, seed: int = 0) -> None:
    """Writes `input/` and `retail.toml` into `folder`. The sales run up to the last full week before `today`."""
    market = demo_market(today, seed)
    sales = _sales(market)
    tables = {
        "sales": sales,
        "products": _products(market),
        "stores": pd.DataFrame({"store": list(STORES), "zone": list(STORES.values())}),
        "stock": _stock(market, sales),
        "open_orders": _open_orders(market),
        "shelves": _shelves(market),
        "planned": _planned(market),
        "funding": _funding(market),
        "competitors": _competitors(market, np.random.default_rng([seed, 2])),
    }
    (folder / "input").mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / "input" / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")
    (folder / "retail.toml").write_text(SETTINGS, encoding="utf-8")


def _sales(market: Market) -> pd.DataFrame:
    """Gift boxes come from the depot, so a store's export shows their stock only when it has run out.

    The market's deliveries are ample. A shop that reorders every week ends it with less.
    """
    sales = market.sales
    sales["stock"] = sales["stock"].mask(sales["category"].isin(EVERYDAY), np.ceil(sales["stock"] * LEAN_STOCK))
    return sales.assign(
        facings=sales["facings"].where(sales["category"].isin(SHELVED)),
        stock=sales["stock"].where((sales["category"] != GIFTS) | (sales["stock"] == 0)),
    ).drop(columns="category")


def _products(market: Market) -> pd.DataFrame:
    products = market.products
    seasonal = pd.Series(is_seasonal(products))
    last_day = pd.Timestamp(market.week + timedelta(weeks=WEEKS_TO_EXIT, days=-1))
    shelved = products["category"].isin(SHELVED)
    return products.assign(
        exit_date=pd.Series(last_day, index=products.index).where(seasonal),
        salvage=pd.Series(market.prices * SALVAGE_SHARE).round(2).where(seasonal),
        min_facings=np.where(shelved & (products["brand"] == OWN_BRAND), 1, np.nan),
        max_facings=np.where(shelved, 10, np.nan),
        shelf_life_days=np.where(products["category"] == "Juice", JUICE_LIFE_DAYS, np.nan),
    ).join(pd.DataFrame.from_dict(SUPPLIERS, orient="index", columns=["supplier", "lead_days"]), on="category")


def _open_orders(market: Market) -> pd.DataFrame:
    """What was ordered last week from the supplier that takes a week: what should sell, in cases."""
    products = market.products
    cases = np.ceil(market.units(deals=True) / products["case_pack"].to_numpy())
    units = pd.DataFrame(cases * products["case_pack"].to_numpy(), pd.Index(market.stores, name="store"), market.skus)
    slow = products["category"].isin([category for category, (_, days) in SUPPLIERS.items() if days >= 7])
    orders = units.loc[:, slow.to_numpy()].melt(var_name="sku", value_name="units", ignore_index=False)
    return orders.reset_index().assign(date=market.week)


def _stock(market: Market, sales: pd.DataFrame) -> pd.DataFrame:
    """Last night's count: the seasonal range in each store, and a few gift boxes at the depot."""
    products = market.products
    last = sales[(sales["date"] == sales["date"].max()) & sales["sku"].isin(products["sku"][is_seasonal(products)])]
    in_stores = last[["store", "sku"]].assign(units=last["stock"])
    at_depot = pd.DataFrame({"store": "", "sku": products["sku"][products["category"] == GIFTS], "units": 24.0})
    counted = pd.concat([in_stores, at_depot]).assign(date=market.week - timedelta(days=1))
    return counted[["date", "store", "sku", "units"]]


def _shelves(market: Market) -> pd.DataFrame:
    """A bay for each store and shelved category, in centimetres and kilograms, that today's facings nearly fill."""
    products = market.products
    rows = []
    for store, facings in zip(market.stores, market.facings, strict=True):
        filled = (products["width"] * facings).groupby(products["category"]).sum()
        for category in SHELVED:
            length = 5 * np.ceil(1.04 * filled[category] / SHELVES_IN_A_BAY / 5)
            for shelf in range(1, SHELVES_IN_A_BAY + 1):
                rows.append((store, category, shelf, length, 60 if shelf == 1 else 50, 36, length))
    return pd.DataFrame(rows, columns=["store", "category", "shelf", "length", "depth", "height", "max_weight"])


def _planned(market: Market) -> pd.DataFrame:
    """Promotions count toward the limit on changes, so the first week has few."""
    first, *later = (market.planned(market.week + timedelta(weeks=ahead)) for ahead in range(3))
    planned = pd.concat([first.head(PROMOTED_AT_FIRST), *later])
    return planned.assign(price=ending_in_nine(planned["price"].to_numpy()))


def _funding(market: Market) -> pd.DataFrame:
    """Two brands pay a share of the price for each unit sold on a deal, under terms that have long stood."""
    days = {"from": market.spec.start, "to": market.week + timedelta(weeks=26)}
    offers = pd.DataFrame({"sku": market.skus, **days, "per_unit": (FUNDED_SHARE * market.prices).round(2)})
    return offers[market.products["brand"].isin(FUNDING_BRANDS)]


def _competitors(market: Market, rng: np.random.Generator) -> pd.DataFrame:
    """Last Friday's check of a rival's prices for the branded everyday lines."""
    products = market.products
    prices = ending_in_nine(market.prices * rng.uniform(0.93, 1.08, len(products)))
    checked = pd.DataFrame({"date": market.week - timedelta(days=3), "sku": market.skus, "price": prices})
    return checked[products["category"].isin(EVERYDAY) & (products["brand"] != OWN_BRAND)]
