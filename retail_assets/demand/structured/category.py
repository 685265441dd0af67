"""A fitted category, as it is stored and as it forecasts."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.curves import bend
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Findings
from retail_assets.demand.layout import RowGrid
from retail_assets.demand.multiplicative import MultiplicativeResponse, Posterior, Slope
from retail_assets.demand.response import members
from retail_assets.demand.structured.booster import DEPTHS, Booster, features
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.replay import WeeklyRecord
from retail_assets.demand.structured.state import ForecastVariance, ListingState
from retail_assets.demand.structured.terms import FIRST_DRIVER, LAGS, Effects, Offer, Term, deal_exposure

DRIFT_KEPT = 0.98
UNSEEN_VARIANCE, NEW_PRODUCT_VARIANCE = 0.15, 0.6
LARGEST_REGULAR_DROP = 0.12
TYPICAL_CUT = np.log(0.75)
SLOPES = dict(
    zip(
        Slope,
        (Term.REGULAR, Term.CUT, Term.BEND, Term.LOST_TO_REGULAR, Term.EVENNESS, Term.CROWDING, Term.EXPOSURE),
        strict=True,
    )
)


def deal_terms(drivers: Drivers) -> Indices:
    """The coefficients that say what a deal does: to its product, to its rivals, and to the weeks after."""
    own = (Term.CUT, Term.CUT_BEND, Term.ADVERTISED, Term.REPEATED, *FIRST_DRIVER + np.flatnonzero(drivers.promoting))
    rivals = (Term.LOST_TO_CUT, Term.LOST_TO_PULL, Term.LOST_TO_PROMO, Term.EVENNESS, Term.CROWDING, Term.DEAL_CROWDING)
    return np.array([*own, *rivals, Term.EXPOSURE, Term.AFTER_CUT, Term.AFTER_PROMO, Term.RECENT_CUTS])


@dataclass(frozen=True)
class Category:
    """The structured model of one category. Arrays by product have a last row for a new product.

    `coefficients` is (P+1,K), in the order of `Term`. `time_effect` (P+1,weeks+AHEAD) holds log effects by week from
    `first_day`, and `season` (P+1,52) and `store_season` (S+1,52) by week of the year. `reach` (P+1,) bounds what a
    regular price does to rivals. `deal_correction` is what a strong deal's shock adds to mean log units.
    `price_level` is the log index, by week from `first_day`, that regular prices are divided by.
    `deal_posterior` is that of the `deal_terms`, and is empty in a model that an earlier version stored.
    """

    findings: Findings
    drivers: Drivers
    stores: Labels
    first_day: int
    weeks: int
    unflagged_cuts: bool
    coefficients: Floats
    reach: Floats
    deal_correction: float = field(metadata={"key": "windfall"})
    time_effect: Floats = field(metadata={"key": "course"})
    season: Floats
    store_season: Floats
    listings: ListingState
    variances: ForecastVariance = field(metadata={"key": "scatter"})
    booster: Booster
    record: WeeklyRecord
    posterior: Posterior
    price_level: Floats = field(default_factory=lambda: np.zeros(1))
    deal_posterior: Posterior = field(default_factory=lambda: Posterior(0, np.zeros((0, 0, 0)), np.zeros((0, 0, 0))))

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        forecast = CategoryForecast(self, rows)
        return forecast.units, forecast.variance()

    def response(self, rows: pd.DataFrame) -> MultiplicativeResponse:
        return CategoryForecast(self, rows).response()


class CategoryForecast:
    """A category's demand for R rows, given what is on offer in their stores.

    A rival without a row stays at its last regular price. A `layout` of the same listings and weeks may be given.
    """

    def __init__(self, category: Category, rows: pd.DataFrame, layout: RowGrid | None = None) -> None:
        self.category, self.listings = category, category.listings
        self.layout = layout = layout or RowGrid(rows, category.findings.skus, category.stores, category.first_day)
        last, drivers = layout.by_row(self.listings.last_price), category.drivers.values(rows)
        self.price = np.where(rows["price"].isna(), np.exp(last), rows["price"])
        charged, flagged = np.log(self.price), drivers[category.drivers.promoting].max(axis=0) > 0
        guessed = _regular(charged, np.where(layout.is_new, charged, last), flagged, category.unflagged_cuts)
        regular = np.maximum(np.where(rows["list_price"].isna(), guessed, np.log(rows["list_price"])), charged)
        position = regular - self._price_level(layout.week) - layout.by_row(self.listings.usual_price)
        # Nothing is known of a new product but its price, so it is expected to take the usual product's revenue.
        self._dearer = np.where(layout.is_new, position, 0.0)
        self.offer = self._offer(rows, position - self._dearer, charged - regular, drivers)
        self.effects = Effects(self.offer, category.coefficients[layout.products], category.reach[layout.products])
        self.lift = layout.at_rows(self.effects.lift)
        self._ahead = np.maximum(layout.week - category.weeks + 1, 1)

    @cached_property
    def units(self) -> Floats:
        """(R,) expected units."""
        category, listings, layout = self.category, self.listings, self.layout
        years_beyond = np.maximum((layout.weeks - category.time_effect.shape[1]) // 52 + 1, 0)
        time_effect = category.time_effect[layout.products[:, None], np.maximum(layout.weeks - 52 * years_beyond, 0)]
        season = category.store_season[layout.stores[:, None], week_of_year(category.first_day + 7 * layout.weeks)]
        drift = layout.by_series(listings.drift)[..., None] * DRIFT_KEPT ** np.maximum(layout.weeks - category.weeks, 0)
        level = layout.by_series(listings.level)[..., None] + drift + time_effect[:, None] + season
        deal = layout.by_row(listings.deal_slope) * self.lift + category.deal_correction * deal_exposure(self.lift)
        logs = layout.at_rows(level + self.effects.total) - self._dearer + deal
        return np.exp((logs + self._boost()).clip(-20, 25))

    def variance(self) -> Floats:
        """(R,) the variance of the units sold."""
        variances, layout = self.category.variances, self.layout
        logs = variances.week + variances.ahead * self._ahead + variances.deal_variance * deal_exposure(self.lift)
        logs += NEW_PRODUCT_VARIANCE * layout.is_new + UNSEEN_VARIANCE * ~layout.by_row(self.listings.known)
        relative = np.exp(np.minimum(logs, 2)) * (1 + variances.relative[layout.product]) - 1
        return variances.counting[layout.product] * self.units + relative * self.units**2

    def response(self) -> MultiplicativeResponse:
        layout, posterior, effects = self.layout, self.category.posterior, self.effects
        coefficients, product = self.category.coefficients, layout.product
        position, share = layout.at_rows(self.offer.regular), layout.by_row(self.listings.share)
        rows, movers = members(layout.group, np.flatnonzero((product < effects.movers) & (share > 0)))
        arc = self._lifts(np.array([TYPICAL_CUT]))[:, 0] / TYPICAL_CUT / coefficients[product, Term.CUT]
        return MultiplicativeResponse(
            base=self.units,
            price=self.price,
            position=position,
            lift=layout.at_rows(effects.as_regular),
            share=share,
            reach=self.category.reach[product],
            rivals=np.maximum((self.listings.share > 0).sum(axis=0), 1.0)[layout.store],
            cut_scale=arc * (1 + layout.by_row(self.listings.deal_slope)),
            slopes=coefficients[:, list(SLOPES.values())][product],
            group=layout.group,
            category=np.full(len(product), posterior.number),
            product=product,
            link_rows=rows,
            link_movers=movers,
            link_slopes=coefficients[product[rows], effects.first_mover + product[movers]],
            posteriors={posterior.number: posterior},
        )

    def _price_level(self, weeks: Indices) -> Floats:
        return self.category.price_level.take(weeks, mode="clip")

    def _boost(self) -> Floats | float:
        category, layout = self.category, self.layout
        if not len(category.booster.roots):
            return 0.0
        days, level = category.first_day + 7 * layout.week, layout.by_row(self.listings.level)
        rows = features(self.effects, layout.cell, layout.product, layout.store, days, level)
        lift, lifts = layout.at_rows(self.effects.cut), self._lifts(-DEPTHS)
        return category.booster.correction(rows, lift, lifts) * layout.by_row(self.listings.known)

    def _lifts(self, cuts: Floats) -> Floats:
        """(rows, cuts) what each of these log cuts would add to each row's log units."""
        coefficients = self.category.coefficients[..., None]
        by_product = coefficients[:, Term.CUT] * bend(cuts, coefficients[:, Term.CUT_BEND])
        return by_product[self.layout.product] * self.layout.at_rows(self.effects.potency)[:, None]

    def _offer(self, rows: pd.DataFrame, position: Floats, cut: Floats, drivers: Floats) -> Offer:
        category, listings, layout = self.category, self.listings, self.layout
        facings: Floats = np.zeros((1, 1, 1), layout.kind)
        if np.isfinite(listings.usual_facings).any():
            logs = np.where(rows["facings"].isna(), layout.by_row(listings.last_facings), np.log(rows["facings"]))
            facings = layout.grid(np.nan_to_num(logs - layout.by_row(listings.usual_facings)))
        cut, drivers = layout.grid(np.round(cut, 10).clip(-1.6, 0)), np.array([layout.grid(each) for each in drivers])
        # The last price of a rival without a row loses value as the others do.
        eroded = self._price_level(np.maximum(layout.weeks, category.weeks - 1))
        regular = layout.grid(position + eroded[layout.cell[2]], listings.last_price - listings.usual_price)
        regular -= eroded
        season = category.season[layout.products][:, None, week_of_year(category.first_day + 7 * layout.weeks)]
        return Offer(
            regular=regular.clip(-2, 2),
            cut=cut,
            drivers=drivers,
            promoting=category.drivers.promoting,
            lags=self._lags(cut, drivers[0]),
            facings=facings,
            season=season.astype(layout.kind),
            share=layout.by_series(listings.share)[..., None].astype(layout.kind),
            sold_out=np.zeros((1, 1, 1), dtype=bool),
        )

    def _lags(self, cut: Floats, promo: Floats) -> Floats:
        """From the history's last weeks, and from these rows' weeks where the history does not hold them."""
        layout, held = self.layout, np.arange(-LAGS, 0) + self.category.weeks
        gap = layout.weeks - np.concatenate([held, layout.weeks])[:, None]
        gap[LAGS:][np.isin(layout.weeks, held)] = 0
        cuts = np.concatenate([layout.by_series(self.listings.recent_cuts), cut], axis=2)
        promos = np.concatenate([layout.by_series(self.listings.last_promo)[..., None], promo], axis=2, dtype=cut.dtype)
        earlier = ((gap > 1) & (gap <= LAGS)) / (LAGS - 1)
        weights = -1.0 * (gap == 1), 1.0 * (gap[LAGS - 1 :] == 1), -earlier
        pairs = zip((cuts, promos, cuts), weights, strict=True)
        return np.array([np.tensordot(values, weight.astype(cut.dtype), 1) for values, weight in pairs])


def _regular(charged: Floats, last: Floats, flagged: np.ndarray, unflagged_cuts: bool) -> Floats:
    """The log regular price of a row without a list price.

    A flagged drop is a cut. Where cuts go unflagged, a drop turns by degrees from a new regular price into a cut as it
    deepens, so that forecasts stay continuous in price.
    """
    drop = np.maximum(last - charged, 0)
    unflagged = np.clip(2 * (drop - LARGEST_REGULAR_DROP), 0, drop) if unflagged_cuts else 0.0
    return charged + np.where(flagged, drop, unflagged)
