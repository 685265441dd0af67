"""A plain forecast for some of a category's products: a level for each listing, times the week, times the price.

It serves slow sellers, and takes over from a model that has failed its test. Products do not affect each other.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.curves import FLATTEST
from retail_assets.demand.frames import day_numbers
from retail_assets.demand.kinds import Z80, Elasticities, Findings
from retail_assets.demand.multiplicative import MultiplicativeResponse, Posterior, Slope
from retail_assets.demand.papers.additive_response import AdditiveResponse
from retail_assets.demand.response import PriceResponse
from retail_assets.demand.series import SeriesIndex, least_by

# Where nothing is known, the forecast all but ignores price, and the doubt reaches to an elasticity of −3.5.
UNKNOWN_SLOPES, UNKNOWN_DEVIATION = np.array([FLATTEST, FLATTEST, 0.0]), 2.7
# Numbers seed the draws of a response, and must differ from those of the fitted categories.
FIRST_NUMBER = 1 << 16
RECORDED_PRODUCTS = 100
NEW_PRODUCT_VARIANCE = 1.0


@dataclass(frozen=True)
class Levels:
    """Weekly `units` (N,) of each series at its log regular `price` (N,), and `variance` (N,2), which multiplies the
    mean and its square."""

    units: Floats
    price: Floats
    variance: Floats


@dataclass(frozen=True)
class PriceSlopes:
    """By product: the `mean` (P,3) effect on log units of the log regular price, a log cut and a promotion's flag,
    and the standard `deviation` (P,2) of the first two."""

    mean: Floats
    deviation: Floats

    @classmethod
    def unknown(cls, products: int) -> "PriceSlopes":
        return cls(np.tile(UNKNOWN_SLOPES, (products, 1)), np.full((products, 2), UNKNOWN_DEVIATION))


@dataclass(frozen=True)
class PlainCategory:
    """A `CategoryModel` for P products in N series, whose `codes` (N,) are product × stores + store.

    `time_factor` (52,) multiplies the weeks after the history. `sold` (R,T) is the history of the `recorded` (R,)
    products, NaN before each began, and `memory` the weeks of it that a level roughly rests on.
    """

    findings: Findings
    additive: bool
    stores: Labels
    first_day: int
    weeks: int
    codes: Indices
    levels: Levels
    slopes: PriceSlopes
    time_factor: Floats
    recorded: Indices
    sold: Floats
    memory: int
    number: int = FIRST_NUMBER

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        product, levels = self._look_up(rows)
        price = self._price(rows, levels)
        guessed = np.where(rows["promo"] > 0, np.exp(levels.price), price)
        regular = np.fmax(rows["list_price"].fillna(pd.Series(guessed, rows.index)).to_numpy(), price)
        terms = np.column_stack([np.log(regular) - levels.price, np.log(price / regular), rows["promo"]])
        lift = (np.nan_to_num(terms).clip(-2, 2) * self._slopes.mean[product]).sum(axis=1)
        ahead = (day_numbers(rows["date"]) - self.first_day + 3) // 7 - self.weeks
        mean = levels.units * self.time_factor[ahead % len(self.time_factor)] * np.exp(lift)
        return mean, levels.variance[:, 0] * mean + levels.variance[:, 1] * mean**2

    def response(self, rows: pd.DataFrame) -> PriceResponse:
        product, levels = self._look_up(rows)
        base, price, slopes = self.forecast(rows)[0], self._price(rows, levels), self._slopes
        if self.additive:
            return _additive_response(base, price, product, slopes)
        # Half of the variance is the whole category's, and half each product's own.
        root = np.zeros((len(slopes.mean), len(Slope), len(Slope)))
        root[:, : Slope.BEND, 0] = slopes.deviation / np.sqrt(2)
        return independent_response(base, price, slopes.mean[product, :2], product, Posterior(self.number, root, root))

    def replay(self, origins: Indices) -> Floats:
        """(R, origins) each recorded product's weekly forecast from the weeks before each origin, or NaN."""
        sums = pd.DataFrame(self.sold.T).rolling(self.memory, min_periods=1)
        units, weeks = sums.sum().to_numpy()[origins - 1], sums.count().to_numpy()[origins - 1]
        return ((units + 0.5) / np.where(weeks > 0, weeks, np.nan)).T

    @property
    def _slopes(self) -> PriceSlopes:
        """With a last row for a new product."""
        mean, deviation = self.slopes.mean, self.slopes.deviation
        return PriceSlopes(np.vstack([mean, mean.mean(axis=0)]), np.vstack([deviation, deviation.max(axis=0)]))

    def _look_up(self, rows: pd.DataFrame) -> tuple[Indices, Levels]:
        """An unseen store gets the product's mean over stores, and an unseen product the mean of all series."""
        product = pd.Index(self.findings.skus).get_indexer(rows["sku"])
        store = pd.Index(self.stores).get_indexer(rows["store"])
        series = pd.Index(self.codes).get_indexer(np.where(store < 0, -1, product * len(self.stores) + store))
        known = np.column_stack([self.levels.units, self.levels.price, self.levels.variance])
        found = known[series]
        if (unseen := series < 0).any():
            by_product = pd.DataFrame(known).groupby(self.codes // len(self.stores)).mean().to_numpy()
            found[unseen] = np.vstack([by_product, known.mean(axis=0)])[product[unseen]]
            found[unseen, 3] += NEW_PRODUCT_VARIANCE
            given = np.log(np.fmax(rows["list_price"], rows["price"]).to_numpy())
            found[:, 1] = np.where((product < 0) & np.isfinite(given), given, found[:, 1])
        return product % (len(self.findings.skus) + 1), Levels(found[:, 0], found[:, 1], found[:, 2:])

    def _price(self, rows: pd.DataFrame, levels: Levels) -> Floats:
        return np.where(rows["price"].isna(), np.exp(levels.price), rows["price"])


def plain_category(
    sales: pd.DataFrame,
    index: SeriesIndex,
    levels: Levels,
    slopes: PriceSlopes,
    time_factor: Floats,
    *,
    why_held: Labels | str,
    additive: bool,
    memory: int,
) -> PlainCategory:
    """From one category's tidy `sales`. Products whose regular slope is unknown are held, for the reason given."""
    count, known = len(index.skus), slopes.deviation[:, 0] < UNKNOWN_DEVIATION
    values = np.minimum(slopes.mean[:, :1] + slopes.deviation[:, :1] * [0, -Z80, Z80], 0)
    price, facings = (Elasticities(each, np.zeros(count, dtype=bool)) for each in (values, np.zeros((count, 3))))
    name, held = str(sales["category"].iloc[0]), np.where(known, "", why_held)
    evidence = np.where(known, "borrowed", "assumed")
    findings = Findings(name, index.skus, price, facings, bool(known.any()), held=held, evidence=evidence)
    recorded, sold = _record(index, sales["units"].to_numpy())
    place = index.stores, index.first_day, index.weeks, index.codes
    return PlainCategory(findings, additive, *place, levels, slopes, time_factor, recorded, sold, memory)


def last_regular_prices(sales: pd.DataFrame, index: SeriesIndex) -> Floats:
    """(N,) each series' latest log regular price."""
    order = np.argsort(index.week, kind="stable")
    return np.log(sales["regular"].iloc[order].groupby(index.series[order]).last().to_numpy())


def independent_response(
    base: Floats, price: Floats, elasticities: Floats, product: Indices, posterior: Posterior
) -> MultiplicativeResponse:
    """Constant `elasticities` (R,2) to the regular price and to a cut, with no substitution.

    `product` (R,) is each row's line in the `posterior`.
    """
    zeros, none = np.zeros(len(base)), np.zeros(0, dtype=np.int64)
    return MultiplicativeResponse(
        base=base,
        price=price,
        position=zeros,
        lift=zeros,
        share=zeros,
        reach=zeros,
        rivals=zeros + 1,
        cut_scale=zeros + 1,
        slopes=np.pad(elasticities, ((0, 0), (0, len(Slope) - 2))),
        group=np.arange(len(base)),
        category=np.full(len(base), posterior.number),
        product=product,
        link_rows=none,
        link_movers=none,
        link_slopes=np.zeros(0),
        posteriors={posterior.number: posterior},
    )


def _additive_response(base: Floats, price: Floats, product: Indices, slopes: PriceSlopes) -> AdditiveResponse:
    """The same slope at today's price, as a term in 1/p, so that it can join the additive model's responses."""
    from retail_assets.demand.papers.additive import BOOTSTRAPS

    rows, inverse = np.arange(len(base)), np.array([0.0, 0.0, -1.0])
    errors = np.tile(slopes.deviation[:, :1] * inverse, (BOOTSTRAPS, 1, 1))
    by_row = (base * slopes.mean[product, 0])[:, None] * inverse
    return AdditiveResponse(base, price, price, rows, rows, by_row, base, product, errors)


def _record(index: SeriesIndex, units: Floats) -> tuple[Indices, Floats]:
    """The weekly totals of a few products, spread from the best seller to the worst."""
    count, weeks = len(index.skus), index.weeks
    ranked = np.argsort(-np.bincount(index.product, units), kind="stable")
    recorded = ranked[np.unique(np.linspace(0, count - 1, RECORDED_PRODUCTS).astype(np.int64))]
    line = pd.Index(recorded).get_indexer(index.product)
    cell = (line * weeks + index.week)[line >= 0]
    sold = np.bincount(cell, units[line >= 0], len(recorded) * weeks).reshape(-1, weeks)
    first = least_by(index.product, index.week, count, weeks)[recorded]
    return recorded, np.where(np.arange(weeks) >= first[:, None], sold, np.nan)
