"""Ito and Fujimaki's demand model, equation (1): a linear regression for each product and time step.

Units are linear in p, p² and 1/p of the product's own and its rivals' prices, and in external features. The paper has
one store, so here stores are pooled after dividing by each series' mean. Rivals are the category's best sellers.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Z80, Elasticities, Findings, Task
from retail_assets.demand.layout import RowGrid, everywhere
from retail_assets.demand.papers.additive_response import AdditiveResponse, transforms
from retail_assets.demand.response import members
from retail_assets.demand.structured.calendar import harmonics
from retail_assets.demand.structured.panel import Panel, moved, panels
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import spread

MOST_RIVALS, RECENT_WEEKS, BOOTSTRAPS = 20, 8, 24
LEAST_SHARE = 0.02


@dataclass(frozen=True)
class AdditiveCategory:
    """One category's additive model: a regression for each of its P products and each time step.

    `coefficients` (steps, P + 1, F) are on `_columns`; `errors` (B, steps, P + 1, 3 + 3 × rivals) on their prices.
    Arrays by listing are (P + 1, S + 1): mean units, log prices, and recent units over the mean.
    """

    findings: Findings
    drivers: Drivers
    stores: Labels
    first_day: int
    weeks: int
    size: Floats
    usual_price: Floats
    last_price: Floats
    recent: Floats
    coefficients: Floats
    errors: Floats
    variance: Floats

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        places = RowGrid(rows, self.findings.skus, self.stores, self.first_day)
        price, usual = self._prices(places, rows)
        relative = np.exp(places.grid(np.log(price / usual), self.last_price - self.usual_price))
        external = np.column_stack([*self.drivers.values(rows), harmonics(self.first_day + 7 * places.week)])
        columns = _columns(relative, places.cell, self._rivals, external, places.by_row(self.recent))
        coefficients, size = self.coefficients[self._step(places), places.product], places.by_row(self.size)
        share = np.maximum(np.einsum("rf,rf->r", columns, coefficients[:, :-1]) + coefficients[:, -1], LEAST_SHARE)
        return size * share, (size * share) ** 2 * self.variance[places.product]

    def response(self, rows: pd.DataFrame) -> AdditiveResponse:
        places = RowGrid(rows, self.findings.skus, self.stores, self.first_day)
        linked, movers = members(places.group, np.flatnonzero(places.product < self._rivals))
        slot = np.append(np.zeros(len(rows), dtype=np.int64), 1 + places.product[movers])
        linked, movers = (np.append(np.arange(len(rows)), ends) for ends in (linked, movers))
        line = np.ravel_multi_index(
            (self._step(places)[linked], places.product[linked], slot), (*self.errors.shape[1:3], 1 + self._rivals)
        )
        scale = places.by_row(self.size)[linked]
        slopes = self.coefficients[..., : self.errors.shape[3]].reshape(-1, 3)[line] * scale[:, None]
        errors = self.errors.reshape(BOOTSTRAPS, -1, 3)
        price, usual = self._prices(places, rows)
        return AdditiveResponse(self.forecast(rows)[0], price, usual, linked, movers, slopes, scale, line, errors)

    @property
    def _rivals(self) -> int:
        return self.errors.shape[3] // 3 - 1

    def _step(self, places: RowGrid) -> Indices:
        return np.clip(places.week - self.weeks, 0, len(self.coefficients) - 1)

    def _prices(self, places: RowGrid, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        price = np.where(rows["price"].isna(), np.exp(places.by_row(self.last_price)), rows["price"])
        return price, np.where(
            places.is_new, np.fmax(rows["list_price"], price), np.exp(places.by_row(self.usual_price))
        )


def fit(task: Task) -> list[AdditiveCategory]:
    """The additive model of each category."""
    return spread(partial(_fit_category, drivers=task.drivers, settings=task.settings), panels(task), threads=False)


def _columns(relative: Floats, cells: tuple[Indices, ...], rivals: int, external: Floats, recent: Floats) -> Floats:
    """Transforms of the own price and of each rival's, then the external features, then recent sales."""
    product, store, week = cells
    theirs = transforms(relative[:rivals, store, week].T) * (np.arange(rivals) != product[:, None])[..., None]
    return np.column_stack([transforms(relative[cells]), theirs.reshape(len(product), -1), external, recent])


def _fit_category(panel: Panel, drivers: Drivers, settings: DemandSettings) -> AdditiveCategory:
    from retail_assets.demand.papers.regression import regress

    products, _, weeks = panel.units.shape
    counted, rivals = panel.counted, min(products, MOST_RIVALS)
    size = np.where(
        counted.any(axis=2), (panel.units * counted).sum(axis=2) / np.maximum(counted.sum(axis=2), 1), np.nan
    )
    share = panel.units / (np.nan_to_num(size)[..., None] + 1e-9)
    recent, relative = _recent(share, counted), np.exp(panel.offer.regular + panel.offer.cut)
    multipliers = np.random.default_rng(0).choice([-1.0, 1.0], (BOOTSTRAPS, weeks))
    fits, variance = [], []
    for product in range(products):
        store, week = np.nonzero(counted[product])
        cells, sold = (np.full(len(week), product), store, week), share[product, store, week]
        external = np.column_stack(
            [*panel.offer.drivers[:, product, store, week], harmonics(panel.first_day + 7 * week)]
        )
        for step in range(settings.time_steps):
            columns = _columns(relative, cells, rivals, external, recent[product, store, np.maximum(week - step, 0)])
            fits.append(regress(columns, sold, week, settings.fit, multipliers))
        fitted = np.maximum(columns @ fits[-1][0][:-1] + fits[-1][0][-1], 0)
        variance.append((np.sum((sold - fitted) ** 2) + 1) / (np.sum(fitted**2) + 1))
    coefficients = np.array([slopes for slopes, _ in fits]).reshape(products, settings.time_steps, -1)
    errors = np.array([error[:, : 3 + 3 * rivals] for _, error in fits]).reshape(
        *coefficients.shape[:2], BOOTSTRAPS, -1
    )
    return AdditiveCategory(
        findings=_findings(panel, coefficients[:, 0, :3], errors[:, 0, :, :3], share),
        drivers=drivers,
        stores=panel.stores,
        first_day=panel.first_day,
        weeks=weeks,
        size=everywhere(size),
        usual_price=everywhere(panel.usual_price),
        last_price=everywhere(panel.last_price),
        recent=everywhere(recent[..., -1]),
        coefficients=_with_mean(coefficients).swapaxes(0, 1),
        errors=_with_mean(errors).transpose(2, 1, 0, 3),
        variance=_with_mean(np.array(variance)),
    )


def _with_mean(by_product: Floats) -> Floats:
    return np.concatenate([by_product, by_product.mean(axis=0, keepdims=True)])


def _recent(share: Floats, counted: np.ndarray) -> Floats:
    """(P,S,T + 1) the mean share of the weeks before each week, and before the first of the future."""
    sums, counts = (
        np.pad(each.cumsum(axis=2), ((0, 0), (0, 0), (RECENT_WEEKS + 1, 0))) for each in (share * counted, counted)
    )
    sums, counts = (each[..., RECENT_WEEKS:] - each[..., :-RECENT_WEEKS] for each in (sums, counts))
    return (sums + 1) / (counts + 1)


def _findings(panel: Panel, slopes: Floats, errors: Floats, share: Floats) -> Findings:
    """Elasticities at today's regular price, against the units that an ordinary week sells at it."""
    relative = np.exp(np.nanmean(panel.last_price - panel.usual_price, axis=1))
    ordinary = panel.counted * np.where(panel.offer.cut < 0, 1e-6, 1.0)
    units = (share * ordinary).sum(axis=(1, 2)) / ordinary.sum(axis=(1, 2)) + (slopes * transforms(relative)).sum(
        axis=1
    )
    gradient = np.stack([relative, 2 * relative**2, -1 / relative], axis=1) / np.maximum(units, 0.1)[:, None]
    mean, deviation = (
        (slopes * gradient).sum(axis=1),
        np.sqrt(np.mean((errors @ gradient[..., None]) ** 2, axis=(1, 2))),
    )
    varied = moved(panel.offer.regular + panel.offer.cut)
    price = Elasticities(mean[:, None] + deviation[:, None] * [0, -Z80, Z80], varied & (mean + 3 * deviation < 0))
    facings = Elasticities(np.zeros((len(mean), 3)), np.zeros(len(mean), dtype=bool))
    return Findings(panel.category, panel.skus, price, facings, bool(varied.any()))
