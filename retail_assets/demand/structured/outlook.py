"""A fitted category's view of some rows: the grid that holds them and their rivals, and the demand in it."""

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.curves import bend
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.multiplicative import MultiplicativeResponse
from retail_assets.demand.response import members
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.category import SLOPES, Category
from retail_assets.demand.structured.panel import day_numbers
from retail_assets.demand.structured.terms import LAGS, Effects, Offer, Term, chanciness

DRIFT_KEPT = 0.97
UNSEEN_VARIANCE, NEW_PRODUCT_VARIANCE = 0.15, 0.6
LARGEST_REGULAR_DROP = 0.12
TYPICAL_CUT = np.log(0.75)


class Outlook:
    """Rows that repeat a store, product and week are separate cases: the nth repeats share a copy of the store."""

    def __init__(self, category: Category, drivers: Drivers, rows: pd.DataFrame, unflagged_cuts: bool) -> None:
        self.category, listings = category, category.listings
        self._lay_out(rows)
        self.product, self.store = self._products[self.cell[0]], self._stores[self.cell[1]]
        self._is_new = self.product == len(category.skus)
        last, usual = (values[self.product, self.store] for values in (listings.last_price, listings.usual_price))
        values = drivers.values(rows)
        self.price = np.where(rows["price"].isna(), np.exp(last), rows["price"])
        charged = np.log(self.price)
        flagged = (values[drivers.promoting] > 0).any(axis=0)
        guessed = _regular(charged, np.where(self._is_new, charged, last), flagged, unflagged_cuts)
        regular = np.maximum(np.where(rows["list_price"].isna(), guessed, np.log(rows["list_price"])), charged)
        # Nothing is known of a new product but its price, so it is expected to take the usual product's revenue.
        self._dearer = np.where(self._is_new, regular - usual, 0.0)
        facings = np.where(
            rows["facings"].isna(), listings.last_facings[self.product, self.store], np.log(rows["facings"])
        )
        cut = self._grid(np.round(charged - regular, 10).clip(-1.6, 0))
        by_driver = np.array([self._grid(value) for value in values])
        self.offer = Offer(
            regular=self._grid(regular - usual - self._dearer, listings.last_price - listings.usual_price).clip(-2, 2),
            cut=cut,
            drivers=by_driver,
            promoting=drivers.promoting,
            lags=self._lags(cut, by_driver[0]),
            facings=self._grid(np.nan_to_num(facings - listings.usual_facings[self.product, self.store])),
            season=category.season[self._products][:, None, week_of_year(category.first_day + 7 * self._weeks)],
            share=self._here(listings.share)[..., None],
            sold_out=np.zeros((1, 1, 1), dtype=bool),
        )
        self.effects = Effects(self.offer, category.coefficients[self._products], category.reach[self._products])
        self.lift = self.effects.lift[self.cell]
        self.week = self._weeks[self.cell[2]]
        self._ahead = np.maximum(self.week - category.weeks + 1, 1)

    def log_units(self) -> Floats:
        category, listings, series = self.category, self.category.listings, (self.product, self.store)
        known_weeks = category.course.shape[1]
        week = self.week - 52 * np.maximum((self.week - known_weeks) // 52 + 1, 0)
        level = listings.level[series] + listings.drift[series] * DRIFT_KEPT ** (self._ahead - 1) - self._dearer
        deal = listings.pull[series] * self.lift + category.windfall * chanciness(self.lift)
        return (level + category.course[self.product, week.clip(0)] + self.effects.total()[self.cell] + deal).clip(
            -20, 25
        )

    def variance(self, mean: Floats) -> Floats:
        scatter = self.category.scatter
        logs = scatter.week + scatter.ahead * self._ahead + self._luck() + NEW_PRODUCT_VARIANCE * self._is_new
        logs += UNSEEN_VARIANCE * ~self.category.listings.known[self.product, self.store]
        relative = np.exp(np.minimum(logs, 2)) * (1 + scatter.relative[self.product]) - 1
        return scatter.counting[self.product] * mean + relative * mean**2

    def response(self, base: Floats) -> MultiplicativeResponse:
        coefficients, offer, effects = self.category.coefficients, self.offer, self.effects
        position, share = offer.regular[self.cell], offer.share[self.cell[0], self.cell[1], 0]
        group = np.unique(self.cell[1] * len(self._weeks) + self.cell[2], return_inverse=True)[1]
        rows, movers = members(group, np.flatnonzero((self.product < effects.movers) & (share > 0)))
        arc = bend(TYPICAL_CUT, coefficients[self.product, Term.CUT_BEND]) / TYPICAL_CUT
        carried = np.exp(coefficients[self.product, Term.CARRY] * position.clip(-0.5, 0.5))
        return MultiplicativeResponse(
            base=base,
            price=self.price,
            position=position,
            lift=effects.as_regular[self.cell],
            share=share,
            reach=self.category.reach[self.product],
            rivals=np.maximum((offer.share[..., 0] > 0).sum(axis=0), 1.0)[self.cell[1]],
            cut_scale=arc * carried * (1 + self.category.listings.pull[self.product, self.store]),
            slopes=coefficients[:, list(SLOPES.values())][self.product],
            group=group,
            category=np.full(len(base), self.category.posterior.number),
            product=self.product,
            link_rows=rows,
            link_movers=movers,
            link_slopes=coefficients[self.product[rows], effects.first_mover + self.product[movers]],
            posteriors={self.category.posterior.number: self.category.posterior},
        )

    def _luck(self) -> Floats:
        return self.category.scatter.luck * chanciness(self.lift)

    def _lay_out(self, rows: pd.DataFrame) -> None:
        category = self.category
        product, products = _positions(rows["sku"], category.skus)
        store, stores = _positions(rows["store"], category.stores)
        self._weeks, week = np.unique((day_numbers(rows["date"]) - category.first_day + 3) // 7, return_inverse=True)
        cell = pd.Series((product * stores + store) * len(self._weeks) + week)
        copy = cell.groupby(cell).cumcount().to_numpy() if cell.duplicated().any() else 0
        used, column = np.unique(copy * stores + store, return_inverse=True)
        self._products = np.minimum(np.arange(products), len(category.skus))
        self._stores = np.minimum(used % stores, len(category.stores))
        self.cell = (product, column, week)

    def _here(self, by_listing: np.ndarray) -> np.ndarray:
        return by_listing[self._products[:, None], self._stores]

    def _grid(self, values: Floats, elsewhere: Floats | None = None) -> Floats:
        grid = np.zeros((len(self._products), len(self._stores), len(self._weeks)))
        if elsewhere is not None:
            grid += self._here(elsewhere)[..., None]
        grid[self.cell] = values
        return grid

    def _lags(self, cut: Floats, promo: Floats) -> Floats:
        """From the history's last weeks, and from the earlier of these rows."""
        listings, end = self.category.listings, self.category.weeks
        weeks = np.concatenate([np.arange(end - LAGS, end), self._weeks])
        gap = np.where(
            (weeks[:, None] < end) & (np.arange(len(weeks)) >= LAGS)[:, None] & (weeks[:, None] >= end - LAGS),
            0,
            self._weeks - weeks[:, None],
        )
        cuts = np.concatenate([self._here(listings.recent_cuts), cut], axis=2)
        promos = np.concatenate([self._here(listings.last_promo)[..., None], promo], axis=2)
        earlier = ((gap > 1) & (gap <= LAGS)) / (LAGS - 1)
        return np.array([-cuts @ (gap == 1), promos @ (gap[LAGS - 1 :] == 1), -cuts @ earlier])


def _positions(names: pd.Series, known: np.ndarray) -> tuple[Indices, int]:
    """Each name's place among the known ones, with unknown names numbered after them, and how many there are."""
    position = pd.Index(known).get_indexer(names)
    new, unknown = pd.factorize(names[position < 0])
    position[position < 0] = len(known) + new
    return position, len(known) + len(unknown)


def _regular(charged: Floats, last: Floats, flagged: np.ndarray, unflagged_cuts: bool) -> Floats:
    """The log regular price of a row without a list price.

    A flagged drop is a cut. Where cuts go unflagged, a drop turns by degrees from a new regular price into a cut as it
    deepens, so that forecasts stay continuous in price.
    """
    drop = np.maximum(last - charged, 0)
    unflagged = np.clip(2 * (drop - LARGEST_REGULAR_DROP), 0, drop) if unflagged_cuts else 0.0
    return charged + np.where(flagged, drop, unflagged)
