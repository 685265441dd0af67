"""Which products each store sells, at what price and cost."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from retail_assets.catalogue import tax
from retail_assets.errors import InputError
from retail_assets.settings import Settings
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
CLOSED_AFTER = pd.Timedelta(weeks=8)
SAME_PRICE = 0.02
UNCATEGORISED = "uncategorised"


def to_cents(prices: ArrayLike) -> NDArray[np.float64]:
    """Prices of a few cents keep their digits, since rounding would change them by too much."""
    values = np.asarray(prices, dtype=float)
    return np.where(values >= 0.1, np.round(values, 2), values)


def on_sale(
    week: date, latest: pd.DataFrame, products: pd.DataFrame, stores: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    selling = _still_selling(latest, settings.catalogue.listed_weeks)
    listed = pd.concat([selling, _launches(selling, latest, products)], ignore_index=True)
    listed = listed.merge(products.drop_duplicates("sku", keep="last"), on="sku", how="left", suffixes=("_sold", ""))
    listed = listed[~(listed["exit_date"] < pd.Timestamp(week))]
    warnings = _disagreements(listed, settings)
    listed = _describe(_settle_money(listed, settings), stores)
    listed = listed[listed["price"] > 0].sort_values(KEY, ignore_index=True)
    if listed.empty:
        raise InputError(f"No product is on sale in the week of {week}. Check the prices and exit dates in input/.")
    return listed.drop(columns=[name for name in listed if name.endswith("_sold")]), warnings + _assumed(
        listed, settings
    )


def latest_known(week: date, sales: pd.DataFrame) -> pd.DataFrame:
    """Each series' newest values. `sales` are sorted by store, product and date, and have a `regular` price."""
    sales = sales.reindex(columns=[*KEY, "date", "price", "regular", "cost", "tax_rate", "facings", "name", "category"])
    first = (sales["store"] != sales["store"].shift()) | (sales["sku"] != sales["sku"].shift())
    sales["changed"] = sales["date"].where(first | (sales["regular"].diff().abs() > 0.005))
    series = sales.groupby(first.cumsum().to_numpy())
    latest = series.last().assign(seen_low=series["regular"].min(), seen_high=series["regular"].max())
    latest["weeks_since_change"] = (pd.Timestamp(week) - latest.pop("changed")).dt.days // 7
    renamed = {name: f"{name}_sold" for name in ("cost", "tax_rate", "facings", "name", "category", "date")}
    return latest.rename(columns=renamed | {"price": "last_price", "regular": "price_sold"})


def _still_selling(latest: pd.DataFrame, listed_weeks: int) -> pd.DataFrame:
    """A store that missed a few exports is still open, so its products are judged by its own last week."""
    store_last = latest.groupby("store")["date_sold"].transform("max")
    recent = latest["date_sold"] > store_last - pd.Timedelta(weeks=listed_weeks)
    return latest[recent & (store_last > store_last.max() - CLOSED_AFTER)]


def _launches(selling: pd.DataFrame, latest: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    """Products with a price and no sales yet are taken to go on sale in every open store."""
    new = products.loc[products["price"].notna() & ~products["sku"].isin(latest["sku"].unique()), ["sku"]]
    return selling[["store"]].drop_duplicates().merge(new.drop_duplicates(), how="cross").assign(weeks_since_change=0)


def _settle_money(listed: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    sold_price, sold_cost = listed["price_sold"], listed["cost_sold"].astype(float)
    sold_cost = sold_cost.fillna(sold_cost.groupby(listed["sku"]).transform("median"))
    if settings.catalogue.prefer == "products":
        price, cost = listed["price"].fillna(sold_price), listed["cost"].fillna(sold_cost)
    else:
        price, cost = sold_price.fillna(listed["price"]), sold_cost.fillna(listed["cost"])
    rate = tax.rates(listed, settings.tax)
    return listed.assign(
        price=price,
        tax_rate=rate,
        doubt="",
        cost=cost.fillna(tax.net_of_tax(price, rate) * (1 - settings.pricing.default_margin)),
        cost_assumed=cost.isna(),
        **{name: listed[name].fillna(price) for name in ("last_price", "seen_low", "seen_high")},
    )


def _describe(listed: pd.DataFrame, stores: pd.DataFrame) -> pd.DataFrame:
    def text(name: str, otherwise: object) -> pd.Series:
        given = listed[name].astype("str").fillna(listed[f"{name}_sold"].astype("str"))
        return given.groupby(listed["sku"]).transform("first").fillna(otherwise)

    places = stores.drop_duplicates("store", keep="last").set_index("store")
    return listed.assign(
        name=text("name", listed["sku"]),
        category=text("category", UNCATEGORISED),
        brand=listed["brand"].fillna(""),
        facings=listed["facings_sold"].astype(float).fillna(listed["facings"]),
        **{name: listed["store"].map(places[name]).astype("str").fillna("") for name in ("zone", "market")},
    )


def _disagreements(listed: pd.DataFrame, settings: Settings) -> list[str]:
    if settings.catalogue.prefer == "products":
        return []
    warnings = []
    for name in ("price", "cost"):
        distance = (listed[f"{name}_sold"].astype(float) / listed[name] - 1).abs().groupby(listed["sku"]).min()
        if len(skus := distance.index[distance > SAME_PRICE]):
            warnings.append(
                f"The products file and the sales give a different {name} for {counted(len(skus), 'product')} "
                f'({some_of(skus)}). The sales were used; set prefer = "products" under [catalogue] to use the file.'
            )
    return warnings


def _assumed(listed: pd.DataFrame, settings: Settings) -> list[str]:
    skus = listed.loc[listed["cost_assumed"], "sku"].unique()
    if not len(skus):
        return []
    which = "any product" if listed["cost_assumed"].all() else f"{counted(len(skus), 'product')} ({some_of(skus)})"
    margin = settings.pricing.default_margin
    return [
        f"There is no cost for {which}, so a margin of {margin:.0%} is assumed (default_margin = {margin:g}). "
        "Profits and price moves rest on it: add a cost column to the sales or the products file."
    ]
