"""The demand model of Hekimoğlu, Sevim, Aksezer and Durmuş, (1) and (2): least squares on log units, by category.

Every set of price, promotions, season, stock and facings is tried, and the lowest AIC wins. Duan's smearing turns
logs back into units, and five folds give its MAPE. The paper takes identifiers as numbers; here each series has a level
of its own. Stock is what the week began with, since what is left at its end is an outcome.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, Labels
from retail_assets.demand.curves import FLATTEST, STEEPEST
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Z80, Elasticities, Findings, Task
from retail_assets.demand.layout import RowGrid, everywhere
from retail_assets.demand.multiplicative import MultiplicativeResponse, Posterior, Slope
from retail_assets.demand.plain import independent_response
from retail_assets.demand.structured.calendar import harmonics
from retail_assets.demand.structured.panel import Panel, moved, panels
from retail_assets.solving.workers import spread

FOLDS = 5
PRICE, FACINGS, STOCK = range(3)


@dataclass(frozen=True)
class Selection:
    """The chosen terms, their AIC, Duan's factor, and each fold's mean absolute percentage error."""

    terms: Labels
    aic: float
    smearing: float
    fold_mapes: Floats


@dataclass(frozen=True)
class LogLinearCategory:
    """One category's log-linear model.

    `slopes` are on log price, facings, stock, the drivers and the season. Arrays by listing are (P + 1, S + 1).
    """

    findings: Findings
    selection: Selection
    drivers: Drivers
    number: int
    stores: Labels
    first_day: int
    weeks: int
    slopes: Floats
    price_deviation: float
    variance: Floats
    level: Floats
    usual_price: Floats
    last_price: Floats
    last_facings: Floats
    usual_stock: Floats
    last_stock: Floats

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        places = RowGrid(rows, self.findings.skus, self.stores, self.first_day)
        price = np.log(self._price(places, rows))
        usual = np.where(places.is_new, np.fmax(np.log(rows["list_price"]), price), places.by_row(self.usual_price))
        facings = np.where(rows["facings"].isna(), places.by_row(self.last_facings), rows["facings"])
        stock = np.where(places.week == self.weeks, places.by_row(self.last_stock), places.by_row(self.usual_stock))
        days = self.first_day + 7 * places.week
        columns = np.column_stack([price - usual, facings, stock, *self.drivers.values(rows), harmonics(days)])
        mean = np.exp((places.by_row(self.level) + np.nan_to_num(columns) @ self.slopes).clip(-20, 25))
        return mean, self.variance[places.product] * mean**2

    def response(self, rows: pd.DataFrame) -> MultiplicativeResponse:
        """One constant elasticity for the category, with no substitution."""
        places = RowGrid(rows, self.findings.skus, self.stores, self.first_day)
        shared, first = np.zeros((1, len(Slope), len(Slope))), np.zeros(len(rows), dtype=np.int64)
        shared[:, : Slope.BEND, 0] = self.price_deviation
        slopes, posterior = np.full((len(rows), 2), self.slopes[PRICE]), Posterior(self.number, shared, 0 * shared)
        return independent_response(self.forecast(rows)[0], self._price(places, rows), slopes, first, posterior)

    def _price(self, places: RowGrid, rows: pd.DataFrame) -> Floats:
        return np.where(rows["price"].isna(), np.exp(places.by_row(self.last_price)), rows["price"])


def fit(task: Task) -> list[LogLinearCategory]:
    """The log-linear model of each category."""
    return spread(partial(_fit_category, drivers=task.drivers), enumerate(panels(task), task.first_number))


def _fit_category(numbered: tuple[int, Panel], drivers: Drivers) -> LogLinearCategory:
    number, panel = numbered
    offer, counted, shape = panel.offer, panel.counted, panel.units.shape
    # A week without sales has no log. Such weeks come back in as each series' share of weeks that do sell.
    cells = np.nonzero(counted & (panel.units > 0))
    facings = np.broadcast_to(np.exp(offer.facings + panel.usual_facings[..., None]), shape)
    usual_stock, opening = _opening_stock(panel)
    grids = (offer.regular + offer.cut, facings, opening, *offer.drivers)
    x = np.nan_to_num(np.column_stack([*(grid[cells] for grid in grids), harmonics(panel.first_day + 7 * cells[2])]))
    y, series = np.log(panel.units[cells]), cells[0] * shape[1] + cells[1]
    terms, used, aic = _select(_within(x, series), _within(y[:, None], series)[:, 0], len(offer.drivers))
    slopes, deviations = _slopes(x, y, series, cells[2], used)
    slopes[PRICE] = np.clip(slopes[PRICE], STEEPEST, FLATTEST)
    errors = _within((y - x @ slopes)[:, None], series)[:, 0]
    smearing = float(np.mean(np.exp(errors))) if len(errors) else 1.0
    sells = np.bincount(series, minlength=shape[0] * shape[1]).reshape(shape[:2])
    level = np.bincount(series, y - x @ slopes, sells.size).reshape(sells.shape) / np.maximum(sells, 1)
    often = np.maximum(sells, 0.1) / np.maximum(counted.sum(axis=2), 1)
    squares = (np.bincount(cells[0], (np.exp(errors) / smearing) ** 2, shape[0]) + 2) / (sells.sum(axis=1) + 1)
    variance = np.maximum(squares * counted.sum(axis=(1, 2)) / np.maximum(sells.sum(axis=1), 0.5) - 1, 1e-3)
    return LogLinearCategory(
        findings=_findings(panel, slopes, deviations, facings[..., -1]),
        selection=Selection(np.array(terms, dtype=str), aic, smearing, _validate(x[:, used], y, series, cells[2])),
        drivers=drivers,
        number=number,
        stores=panel.stores,
        first_day=panel.first_day,
        weeks=shape[2],
        slopes=slopes,
        price_deviation=float(deviations[PRICE]),
        variance=np.append(variance, variance.mean()),
        level=everywhere(np.where(counted.any(axis=2), level + np.log(often * smearing), np.nan)),
        usual_price=everywhere(panel.usual_price),
        last_price=everywhere(panel.last_price),
        last_facings=everywhere(facings[..., -1]),
        usual_stock=everywhere(usual_stock),
        last_stock=everywhere(opening[..., -1]),
    )


def _opening_stock(panel: Panel) -> tuple[Floats, Floats]:
    """Each series' mean stock, and (P,S,T + 1) the stock that each week began with, or that mean where unknown."""
    known = np.isfinite(panel.stock)
    usual = np.nansum(panel.stock, axis=2, dtype=np.float64) / np.maximum(known.sum(axis=2), 1)
    opening = np.pad(np.broadcast_to(panel.stock, panel.units.shape), ((0, 0), (0, 0), (1, 0)), constant_values=np.nan)
    return np.broadcast_to(usual, panel.units.shape[:2]), np.where(np.isnan(opening), usual[..., None], opening)


def _within(values: Floats, series: Indices) -> Floats:
    """Each column about its series' means, which is what fitting a level for each series comes to."""
    return values - _means(values, series, series.max(initial=0) + 1)[series]


def _means(values: Floats, series: Indices, size: int) -> Floats:
    return pd.DataFrame(values).groupby(series).mean().reindex(range(size)).to_numpy()


def _least_squares(x: Floats, y: Floats, **options: Any) -> Any:
    from statsmodels.regression.linear_model import OLS

    return OLS(y, np.column_stack([x, np.ones(len(y))]), hasconst=True).fit(**options)


def _select(x: Floats, y: Floats, drivers: int) -> tuple[tuple[str, ...], Flags, float]:
    """The terms with the lowest AIC, their columns, and that AIC."""
    term = np.array(["price", "facings", "stock", *["promotions"] * drivers, *["season"] * (x.shape[1] - 3 - drivers)])
    varies = np.abs(x).max(axis=0, initial=0) > 1e-6
    if len(y) < 3 * x.shape[1] or not np.abs(y).max() > 1e-9:
        return (), np.zeros_like(varies), float("nan")
    offered = list(dict.fromkeys(term[varies].tolist()))
    sets = [chosen for count in range(len(offered) + 1) for chosen in combinations(offered, count)]
    aics = [_least_squares(x[:, varies & np.isin(term, chosen)], y).aic for chosen in sets]
    best = sets[int(np.argmin(aics))]
    return best, varies & np.isin(term, best), float(min(aics))


def _slopes(x: Floats, y: Floats, series: Indices, week: Indices, used: Flags) -> tuple[Floats, Floats]:
    """With deviations that take each week as one observation. A price that was not chosen stays wide open."""
    slopes, deviations = np.zeros(len(used)), np.zeros(len(used))
    deviations[PRICE] = 1.0
    if used.any():
        within = _within(np.column_stack([x[:, used], y]), series)
        result = _least_squares(within[:, :-1], within[:, -1], cov_type="cluster", cov_kwds={"groups": week})
        slopes[used], deviations[used] = result.params[:-1], np.sqrt(np.diag(result.cov_params()).clip(0))[:-1]
    return slopes, deviations


def _validate(x: Floats, y: Floats, series: Indices, week: Indices) -> Floats:
    """The paper's (3) for each fifth of the weeks, with slopes, levels and smearing from the other four."""
    fold, mapes = (week * FOLDS) // (week.max(initial=0) + 1), np.full(FOLDS, np.nan)
    for number in range(FOLDS):
        seen = fold != number
        tested = ~seen & np.isin(series, series[seen])
        if tested.any():
            within = _within(np.column_stack([x, y])[seen], series[seen])
            result = _least_squares(within[:, :-1], within[:, -1])
            explained = x @ result.params[:-1]
            level = _means((y - explained)[seen, None], series[seen], series.max() + 1)[series[tested], 0]
            ratio = np.exp(level + explained[tested] - y[tested]) * np.mean(np.exp(result.resid))
            mapes[number] = np.mean(np.abs(ratio - 1))
    return mapes


def _findings(panel: Panel, slopes: Floats, deviations: Floats, facings: Floats) -> Findings:
    """One slope serves the whole category, so it is a product's own evidence only where its own price moved too."""
    price, per_facing = (slopes[term] + deviations[term] * np.array([0, -Z80, Z80]) for term in (PRICE, FACINGS))
    varied, clear = moved(panel.offer.regular + panel.offer.cut), slopes[PRICE] + 3 * deviations[PRICE] < FLATTEST
    by_price = Elasticities(np.tile(price.clip(STEEPEST, 0), (len(varied), 1)), varied & clear)
    typical = np.nan_to_num(everywhere(facings)[:-1, -1:])
    by_facings = Elasticities(typical * per_facing, moved(panel.offer.facings) & (slopes[FACINGS] != 0))
    return Findings(panel.category, panel.skus, by_price, by_facings, bool(varied.any()))
