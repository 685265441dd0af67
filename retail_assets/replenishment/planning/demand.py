"""Demand in the weeks ahead, at the prices that are planned for them, and how far it may miss."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, commitments, net_of_tax
from retail_assets.demand import DemandModel
from retail_assets.owner import Owner
from retail_assets.replenishment.planning.spread import product_errors, widened
from retail_assets.replenishment.problem import Floats, Ints
from retail_assets.weeks import WEEK

KEY = ["store", "sku"]
ROWS_AT_ONCE = 400_000
# A price this far under the regular one is a deal, flagged or not.
DEAL = 0.95


@dataclass(frozen=True, eq=False)
class PlannedOffer:
    """What the week's earlier plans decided, by `store` and `sku`.

    `prices` has the `price` and `list_price` that stay on the shelf, and `markdowns` a `price` for each later `date`.
    `shelves` has `facings`, the units that they hold as `capacity`, and whether the product is `dropped`.
    """

    prices: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=[*KEY, "price", "list_price"]))
    markdowns: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=[*KEY, "date", "price"]))
    shelves: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=[*KEY, "facings", "capacity", "dropped"])
    )


@dataclass(frozen=True, eq=False)
class DemandAhead:
    """N stocks' demand in W weeks: its `mean` and `variance`, the part of the mean that is `promoted`, and the
    `revenue` that it would bring, net of tax. `lasting` (N,) is the variance of the relative error that weeks share."""

    mean: np.ndarray
    variance: np.ndarray
    promoted: np.ndarray
    revenue: np.ndarray
    lasting: Floats


def demand_ahead(
    model: DemandModel, catalogue: Catalogue, offer: PlannedOffer, clusters: pd.DataFrame, stock_of: Ints, weeks: Ints
) -> DemandAhead:
    """The demand on N stocks, each for at least its `weeks` (N,). `stock_of` gives each listing's stock, or -1."""
    listings, size = _as_planned(catalogue.listings, offer), len(weeks)
    errors = product_errors(clusters, listings["sku"])
    arrays, lasting = np.zeros((4, size, weeks.max(initial=1)), np.float32), np.zeros(size)
    for places, ahead in _batches(listings["category"], np.append(weeks, 0)[stock_of]):
        some = listings.iloc[places].reset_index(drop=True)
        rows = _rows(replace(catalogue, listings=some), offer.markdowns, ahead)
        mean, variance = (each.reshape(ahead, -1).T for each in model.moments(rows))
        extra, shared, lasts = widened(mean, variance, errors.iloc[places])
        price, regular, flagged = (
            rows[name].to_numpy(float).reshape(ahead, -1).T for name in ("price", "list_price", "promo")
        )
        deal, kept = (flagged > 0) | (price < DEAL * regular), net_of_tax(price, some[["tax_rate"]].to_numpy(float))
        stocks = stock_of[places]
        used = np.unique(stocks[stocks >= 0])
        parts = np.minimum(mean, variance) + extra * (1 - shared), np.sqrt(extra * shared), mean * deal, mean * kept
        total, apart, together, promoted, revenue = (_added(each, stocks) for each in (mean, *parts))
        arrays[:, used, :ahead] = total, apart + together**2, promoted, revenue
        # Of a listing's lasting error, as of its other errors, only the shared part survives a sum over stores.
        weekly = mean.mean(axis=1, keepdims=True) + 1e-9
        own, common, whole = (
            _added(each, stocks)
            for each in (lasts * (1 - shared) * weekly**2, np.sqrt(lasts * shared) * weekly, weekly)
        )
        lasting[used] = ((own + common**2) / whole**2)[:, 0]
    return DemandAhead(arrays[0], arrays[1], arrays[2], arrays[3], lasting)


def over_days(weekly: np.ndarray, first: Ints | int, end: Ints) -> Floats:
    """(N,) the part of `weekly` (N, W) that falls from day `first` until before day `end`."""
    total = np.zeros(len(weekly))
    for week, values in enumerate(weekly.T):
        total += values * (np.minimum(end, 7 * week + 7) - np.maximum(first, 7 * week)).clip(0) / 7
    return total


def _added(values: Floats, stocks: Ints) -> Floats:
    """Sums over the listings of each stock, in the order of the stocks' numbers."""
    return pd.DataFrame(values[stocks >= 0]).groupby(stocks[stocks >= 0]).sum().to_numpy()


def _as_planned(listings: pd.DataFrame, offer: PlannedOffer) -> pd.DataFrame:
    """The listings, at the regular prices and facings that are planned. An override lasts for its week alone."""
    planned = listings[KEY].merge(offer.prices, how="left", on=KEY)[["price", "list_price"]].astype(float)
    planned = planned.mask(listings["owner"] == Owner.OVERRIDE)
    facings = listings[KEY].merge(offer.shelves, how="left", on=KEY)["facings"].astype(float)
    return listings[[*KEY, "category", "owner", "tax_rate"]].assign(
        price=planned["list_price"].fillna(listings["price"]),
        last_price=planned["price"].fillna(listings["last_price"]),
        # The catalogue charges `last_price` only under a markdown, and the seasonal buy's is one too.
        owner=listings["owner"].mask(planned["price"] < planned["list_price"], Owner.MARKDOWN.value),
        facings=facings.where(facings > 0, listings["facings"]),
    )


def _rows(catalogue: Catalogue, markdowns: pd.DataFrame, weeks: int) -> pd.DataFrame:
    """The catalogue's rows, with the later steps of each markdown in the weeks that have no other fixed price."""
    rows, listed = catalogue.rows(weeks), catalogue.listings
    steps = markdowns[markdowns["sku"].isin(listed["sku"].unique())]
    if steps.empty:
        return rows
    later, fixed = (
        pd.concat(
            [commitments.in_week(dated, listed, catalogue.week + ahead * WEEK)["price"] for ahead in range(weeks)]
        )
        for dated in (steps, pd.concat([catalogue.planned, catalogue.overrides]))
    )
    return rows.assign(price=np.where(later.notna() & fixed.isna().to_numpy(), later, rows["price"]))


def _batches(categories: pd.Series, weeks: Ints) -> Iterator[tuple[Ints, int]]:
    """Listings of whole categories, since rivals are forecast together, and the weeks that the longest needs."""
    places = pd.Series(weeks).groupby(categories.to_numpy()).indices.values()
    batch: list[Ints] = []
    count = ahead = 0
    for some in sorted((some for some in places if weeks[some].any()), key=lambda some: weeks[some].max()):
        if batch and (count + len(some)) * weeks[some].max() > ROWS_AT_ONCE:
            yield np.sort(np.concatenate(batch)), ahead
            batch, count = [], 0
        batch.append(some)
        count, ahead = count + len(some), int(weeks[some].max())
    if batch:
        yield np.sort(np.concatenate(batch)), ahead
