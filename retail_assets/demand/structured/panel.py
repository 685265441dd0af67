"""One category's sales as a grid of products × stores × weeks."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, Labels, numbered
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.frames import rows_at
from retail_assets.demand.kinds import Task
from retail_assets.demand.series import SeriesIndex
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.inflation import PriceLevel, WeeklyChanges
from retail_assets.demand.structured.scaling import typical_changes
from retail_assets.demand.structured.terms import Offer, lags_of

LISTED_WEEKS = 4
LEAST_MOVE = 0.0213
# From this many cells on, the grids are in single precision. Sums over them, and all that is solved, stay in double.
LARGE_GRID = 50_000


@dataclass(frozen=True)
class Panel:
    """One category's sales: `units` and `seen` (P,S,T), and the `offer` that they met.

    Products and stores are in order of their sales, so that nothing depends on how they are spelt. `usual_price` and
    `usual_facings` (P,S) are the logs from which the offer is measured.
    """

    category: str
    skus: Labels
    stores: Labels
    units: Floats
    seen: Flags
    offer: Offer
    usual_price: Floats
    last_price: Floats
    usual_facings: Floats
    season: Floats
    stock: np.ndarray
    first_day: int
    price_level: PriceLevel

    @cached_property
    def counted(self) -> Flags:
        """The cells whose units are their demand. A product that was always sold out keeps all of its own."""
        in_stock = self.seen & ~self.offer.sold_out
        return np.where(in_stock.any(axis=(1, 2), keepdims=True), in_stock, self.seen)

    @cached_property
    def typical_changes(self) -> Offer:
        return typical_changes(self.offer)

    def rates(self) -> Floats:
        """(P,S) each series' average week, drawn a little toward its product's."""
        weeks = self.seen.sum(axis=2, dtype=self.units.dtype)
        overall = (self.units.sum(axis=(1, 2)) + 0.5) / weeks.sum(axis=1)
        return (self.units.sum(axis=2) + 0.5 * overall[:, None]) / (weeks + 0.5)

    def deviance(self, mean: Floats) -> float:
        """Half the Poisson deviance of the counted cells from these means."""
        ratio = np.maximum(self.units, 1e-9) / mean
        return float((self.units * (np.log(ratio) - 1) + mean).sum(axis=2, where=self.counted).sum(dtype=np.float64))


def panels(task: Task, seasons: pd.DataFrame | None = None, *, real_prices: bool = False) -> list[Panel]:
    """A panel for each category, best seller first.

    `seasons` has 52 log factors for each product that has a season. With `real_prices`, regular prices are in the
    money of the last week.
    """
    sales, index = task.sales, task.index
    seasons = pd.DataFrame(np.zeros((0, 52))) if seasons is None else seasons
    level, prices = PriceLevel.steady(index.weeks), WeeklyChanges.of(sales, index, "regular") if real_prices else None
    if prices:
        level = PriceLevel.of(WeeklyChanges.of(sales, index, "cost"), prices)
    read = [name for name in ("facings", "stock") if sales[name].notna().any()]
    read += ["category", "units", "price", "regular", "sold_out", *task.drivers.names]
    whole = np.round(sales["units"].to_numpy() * 1000)
    sizes = np.array([np.bincount(index.series, each) for each in (None, whole * index.week, -whole)], float)
    built = []
    for places in sales.groupby("category").indices.values():
        series, used = numbered(index.series[places])
        product, skus = _by_sales(index.product_of[used], index.skus, sizes[:, used])
        store, stores = _by_sales(index.store_of[used], index.stores, sizes[:, used])
        week = index.week[places]
        grid = _Grid(skus, stores, index, week, ((product * len(stores) + store) * index.weeks)[series] + week)
        own = level.within(prices.among(skus)) if prices else level
        built.append(_build(rows_at(sales[read], places), grid, task.drivers, seasons, own))
    return sorted(built, key=lambda panel: -round(panel.units.sum(dtype=np.float64), 3))


def precision_for(cells: int) -> type:
    """The kind of number in a grid of so many cells."""
    return np.float32 if cells >= LARGE_GRID else np.float64


def moved(logs: Floats) -> Flags:
    """(P,) whether a product's log price or facings (P,S,T) ever moved by more than a cent or so."""
    return np.ptp(logs, axis=2).max(axis=1) > LEAST_MOVE


@dataclass(frozen=True)
class _Grid:
    """Lays one category's R rows out as (P,S,T), by each one's `week` and flat `cell` (R,) in the `whole` history."""

    skus: Labels
    stores: Labels
    whole: SeriesIndex
    week: Indices
    cell: Indices

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.skus), len(self.stores), self.whole.weeks

    def __call__(self, values: np.ndarray | pd.Series, dtype: type = np.float64) -> np.ndarray:
        filled: np.ndarray = np.zeros(self.shape, dtype)
        filled.ravel()[self.cell] = np.asarray(values, dtype)
        return filled


def _build(sales: pd.DataFrame, grid: _Grid, drivers: Drivers, seasons: pd.DataFrame, level: PriceLevel) -> Panel:
    skus, shape, first_day, weeks = grid.skus, grid.shape, grid.whole.first_day, grid.whole.weeks
    kind = precision_for(prod(shape))
    seen, units = grid(np.array(True), bool), grid(sales["units"], kind)
    regular, usual_price = _about_usual(grid(np.log(sales["regular"]) - level.index[grid.week]), seen)
    facings, usual_facings = np.zeros((len(skus), 1, 1)), np.full(shape[:2], np.nan)
    if "facings" in sales and (has_facings := sales["facings"].notna()).any():
        facings, usual_facings = _about_usual(grid(np.log(sales["facings"].fillna(1))), grid(has_facings, bool))
    cut = grid(np.log(sales["price"] / sales["regular"]).clip(-1.6, 0), kind)
    values = np.array([grid(value, np.float32) for value in drivers.values(sales)])
    season = seasons.reindex(skus).fillna(0).to_numpy(np.float64)
    offer = Offer(
        regular=regular.clip(-1, 1).astype(kind),
        cut=cut,
        drivers=values,
        promoting=drivers.promoting,
        lags=lags_of(cut, values[0]),
        facings=facings.astype(kind),
        season=season.astype(kind)[:, None, week_of_year(first_day + 7 * np.arange(weeks))],
        share=_shares(units, seen, cut),
        # Lower bounds alone would let demand grow without limit.
        sold_out=grid(sales["sold_out"] & (not sales["sold_out"].all()), bool),
    )
    stock = np.full((1, 1, 1), np.nan)
    if "stock" in sales and sales["stock"].notna().any():
        stock = np.where(seen, grid(sales["stock"], np.float32), np.nan)
    return Panel(
        category=sales["category"].iloc[0],
        skus=skus,
        stores=grid.stores,
        units=units,
        seen=seen,
        offer=offer,
        usual_price=usual_price,
        last_price=usual_price + regular[..., -1],
        usual_facings=usual_facings,
        season=season,
        stock=stock,
        first_day=first_day,
        price_level=level,
    )


def _by_sales(numbers: Indices, names: Labels, sizes: Floats) -> tuple[Indices, Labels]:
    """The rank of each series' product or store, and their names in that order. `sizes` (keys, series) decide it."""
    code, used = numbered(numbers)
    order = np.lexsort([np.bincount(code, size) for size in sizes])
    return np.argsort(order)[code], names[used[order]]


def _about_usual(values: Floats, known: Flags) -> tuple[Floats, Floats]:
    """Each series about its mean, carried over gaps, and that mean (NaN for a series never seen)."""
    count = known.sum(axis=2)
    usual = values.sum(axis=2, where=known) / np.maximum(count, 1)
    about = np.round((values - usual[..., None]) * known, 10)
    usual = np.where(count > 0, usual, np.nan)
    if known.all():
        return about, usual
    latest = np.maximum.accumulate(np.where(known, np.arange(values.shape[2], dtype=np.int16), 0), axis=2)
    return np.take_along_axis(about, latest, axis=2), usual


def _shares(units: Floats, seen: Flags, cut: Floats) -> Floats:
    """Each listed product's share of its store's units in an ordinary week."""
    weight = seen * np.where(cut < 0, *np.array([0.05, 1], cut.dtype))
    rate = (units * weight).sum(axis=2) / np.maximum(weight.sum(axis=2), 1e-9) + 1e-9
    begun = np.logical_or.accumulate(seen, axis=2)
    to_come = np.logical_or.accumulate(seen[..., ::-1], axis=2)[..., ::-1]
    to_come |= seen[..., -LISTED_WEEKS:].any(axis=2, keepdims=True)
    listed = rate[..., None] * (begun & to_come)
    return listed / np.maximum(listed.sum(axis=0), 1e-12)
