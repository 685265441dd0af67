"""The products of a buy, with their limits and their price ladders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.catalogue.endings import Endings
from retail_assets.demand import DemandModel
from retail_assets.production.problem import Floats
from retail_assets.settings import Settings

FIRST_STEPS = 5
# A markdown takes one of the retailer's endings unless that moves it by more than this share of the price.
ENDING_REACH = 0.04


@dataclass(frozen=True, eq=False)
class BuyProducts:
    """The I products of one buy, and their ladders of shelf prices, `first_prices` (I, L1) and `second_prices` (I, L2).

    By sku, `table` has `name, category, current_price, tax_rate, cost, salvage, stock, on_order, case_pack, capacity,
    min_order`, the flag `stopped`, and `held`: why its price may not move, or "". Every first price is also a
    second price.
    """

    table: pd.DataFrame
    first_prices: Floats
    second_prices: Floats

    def __getitem__(self, column: str) -> Floats:
        return self.table[column].to_numpy(float)

    def net(self, prices: Floats) -> Floats:
        """Shelf prices (..., I) less their tax."""
        return net_of_tax(prices, self["tax_rate"])

    def on_shelf(self, net_prices: Floats) -> Floats:
        """The steps of the ladders that leave these net prices (..., I). Adding the tax back would blur the endings."""
        step = np.abs(self.net(self.second_prices.T).T - net_prices[..., None]).argmin(axis=-1)
        return self.second_prices[np.arange(len(self.table)), step]


def held_products(listings: pd.DataFrame, model: DemandModel) -> dict[str, str]:
    """Why each product's price may not move. A buy has one price for the chain, so one store's doubt holds them all."""
    doubted = listings[listings["doubt"] != ""].drop_duplicates("sku")
    everywhere = doubted["sku"].map((listings["doubt"] != "").groupby(listings["sku"]).all()).astype(bool)
    why = doubted["doubt"].where(everywhere, "In store " + doubted["store"] + ": " + doubted["doubt"])
    return dict(zip(doubted["sku"], why, strict=True)) | model.held


def buy_products(listings: pd.DataFrame, model: DemandModel, catalogue: Catalogue, settings: Settings) -> BuyProducts:
    """The products of these listings, each with one price for the chain, which starts from the middle store's."""
    by_sku = listings.groupby("sku")
    table = by_sku[["name", "category", "salvage", "case_pack"]].first()
    held, stopped = held_products(listings, model), table.index.isin(model.stopped)
    table = table.assign(
        current_price=by_sku["price"].quantile(0.5, interpolation="lower"),
        tax_rate=by_sku["tax_rate"].mean(),
        cost=by_sku["cost"].mean(),
        stock=catalogue.stock.groupby("sku")["units"].sum().reindex(table.index, fill_value=0.0),
        on_order=_on_order(listings, model, catalogue, settings).reindex(table.index, fill_value=0.0),
        case_pack=table["case_pack"].where(table["case_pack"] > 0, 1.0),
        capacity=np.where(stopped, 0.0, _limits(settings.production.capacity, table.index, np.inf)),
        min_order=_limits(settings.production.min_order, table.index, 0.0),
        stopped=stopped,
        held=[held.get(sku, "") for sku in table.index],
    )
    elasticities = model.elasticities()
    assumed = table.index.isin(elasticities.loc[elasticities["evidence"] == "assumed", "sku"])
    movable = (table[["held"]] == "").to_numpy()
    # A model that has misjudged past price changes is not asked for another.
    chosen = movable & ~assumed[:, None] & (settings.production.first_price == "chosen" and model.response_scale == 1)
    today, rate = table[["current_price"]].to_numpy(), table[["tax_rate"]].to_numpy()
    first = np.where(chosen, _first_ladders(table, catalogue.endings, settings), today)
    # A unit that fetches more than it costs would make the order endless.
    salvage = np.minimum(
        table["salvage"].fillna(0).clip(0, table["cost"]), net_of_tax(np.minimum(first, today), rate).min(axis=1)
    )
    cuts = today * (1 - np.array(settings.production.discounts))
    ended = Endings.for_all(catalogue.endings).nearest(cuts)
    cuts = np.where(np.abs(ended - cuts) <= ENDING_REACH * today, ended, cuts.round(2))
    offered = movable & (cuts >= 0.01) & (net_of_tax(cuts, rate) >= salvage.to_numpy()[:, None])
    return BuyProducts(table.assign(salvage=salvage), first, np.hstack([first, np.where(offered, cuts, first[:, :1])]))


def _on_order(listings: pd.DataFrame, model: DemandModel, catalogue: Catalogue, settings: Settings) -> pd.Series:
    """The units on their way, by sku. A late delivery counts only as far as the weeks that are left can sell it."""
    orders, weeks = catalogue.open_orders, settings.production.season_weeks
    orders = orders.assign(ahead=(orders["date"] - pd.Timestamp(catalogue.week)).dt.days // 7)
    orders = orders[orders["sku"].isin(listings["sku"]) & orders["ahead"].between(0, weeks - 1) & (orders["units"] > 0)]
    due = orders.groupby("sku")["units"].sum()
    if not orders["ahead"].any():
        return due
    rows = replace(catalogue, listings=listings.reset_index(drop=True)).rows(weeks)
    rows = rows.assign(units=model.predict(rows), ahead=np.repeat(np.arange(weeks), len(listings)))
    arrived, wanted = (
        frame.groupby(["sku", "ahead"])["units"].sum().unstack().reindex(due.index, columns=range(weeks)).fillna(0.0)
        for frame in (orders, rows)
    )
    by_then_and_after = (arrived - wanted).cumsum(axis=1).add(wanted.sum(axis=1), axis=0).iloc[:, :-1]
    return np.minimum(due, by_then_and_after.min(axis=1))


def _limits(limit: float | Mapping[str, float] | None, skus: pd.Index, default: float) -> Floats:
    if isinstance(limit, Mapping):
        return np.array([limit.get(sku, default) for sku in skus])
    return np.full(len(skus), default if limit is None else limit)


def _first_ladders(products: pd.DataFrame, endings: Sequence[float], settings: Settings) -> Floats:
    """Today's price and a few allowed ones on either side. Where no price is allowed, today's alone."""
    rules, today = settings.pricing, products[["current_price"]].to_numpy()
    fall, rise = (rules.max_change if limit is None else limit for limit in (rules.max_fall, rules.max_rise))
    least_net = products[["cost"]].to_numpy() / (1 - rules.min_margin)
    low = np.maximum(today * (1 - fall), least_net * (1 + products[["tax_rate"]].to_numpy()))
    high = today * (1 + rise)
    even, ended = np.linspace(low[:, 0], high[:, 0], FIRST_STEPS, axis=1), Endings.for_all(endings)
    below, above = ended.down(even), ended.up(even)
    steps = np.hstack([today, np.where(below >= low - 1e-9, below, above)])
    allowed = (steps >= low - 1e-9) & (steps <= high + 1e-9) & (steps > 0)
    return np.where(allowed, steps, np.take_along_axis(steps, allowed.argmax(axis=1)[:, None], axis=1))
