"""The products of a buy, with their limits and their price ladders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.catalogue.endings import Endings
from retail_assets.production.problem import Floats
from retail_assets.settings import Settings

FIRST_STEPS = 5
# A markdown takes one of the retailer's endings unless that moves it by more than this share of the price.
ENDING_REACH = 0.04


@dataclass(frozen=True, eq=False)
class BuyProducts:
    """By sku, `products` has `name, category, current_price, cost, salvage, stock, case_pack, capacity, min_order`."""

    table: pd.DataFrame
    first_prices: Floats
    second_prices: Floats

    def __getitem__(self, column: str) -> Floats:
        return self.table[column].to_numpy(float)


def buy_products(
    listings: pd.DataFrame, catalogue: Catalogue, settings: Settings, held: Sequence[str] = ()
) -> BuyProducts:
    """A buy has one price for the chain, which starts from the middle store's. Those `held` keep today's at first."""
    by_sku = listings.groupby("sku")
    products = by_sku[["name", "category", "salvage", "case_pack"]].first()
    products = products.assign(
        current_price=by_sku["price"].quantile(0.5, interpolation="lower"),
        cost=by_sku["cost"].mean(),
        stock=catalogue.stock.groupby("sku")["units"].sum().reindex(products.index, fill_value=0.0),
        case_pack=products["case_pack"].where(products["case_pack"] > 0, 1.0),
        capacity=by_product(settings.production.capacity, products.index, np.inf),
        min_order=by_product(settings.production.min_order, products.index, 0.0),
    )
    first = _first_ladders(products, catalogue.endings, settings)
    keep = products.index.isin(held) | (settings.production.first_price == "current")
    today = products[["current_price"]].to_numpy()
    first = np.where(keep[:, None], today, first)
    # A unit that fetches more than it costs would make the order endless.
    salvage = np.minimum(products["salvage"].fillna(0).clip(0, products["cost"]), first.min(axis=1))
    cuts = today * (1 - np.array(settings.production.discounts))
    ended = Endings.for_all(catalogue.endings).nearest(cuts)
    cuts = np.where(np.abs(ended - cuts) <= ENDING_REACH * today, ended, cuts.round(2))
    cuts = np.where(cuts >= np.maximum(salvage.to_numpy(), 0.01)[:, None], cuts, first[:, :1])
    return BuyProducts(products.assign(salvage=salvage), first, np.hstack([first, cuts]))


def by_product(limit: float | Mapping[str, float] | None, skus: pd.Index, default: float) -> Floats:
    if isinstance(limit, Mapping):
        return np.array([limit.get(sku, default) for sku in skus])
    return np.full(len(skus), default if limit is None else limit)


def _first_ladders(products: pd.DataFrame, endings: Sequence[float], settings: Settings) -> Floats:
    """Today's price and a few allowed ones on either side. Where no price is allowed, today's alone."""
    rules, today = settings.pricing, products[["current_price"]].to_numpy()
    fall, rise = (rules.max_change if limit is None else limit for limit in (rules.max_fall, rules.max_rise))
    low = np.maximum(today * (1 - fall), products[["cost"]].to_numpy() / (1 - rules.min_margin))
    high = today * (1 + rise)
    even, ended = np.linspace(low[:, 0], high[:, 0], FIRST_STEPS, axis=1), Endings.for_all(endings)
    below, above = ended.down(even), ended.up(even)
    steps = np.hstack([today, np.where(below >= low - 1e-9, below, above)])
    allowed = (steps >= low - 1e-9) & (steps <= high + 1e-9) & (steps > 0)
    return np.where(allowed, steps, np.take_along_axis(steps, allowed.argmax(axis=1)[:, None], axis=1))
