"""What each arm did to sales, with an interval from the randomisation itself.

If an arm's effect were known, taking it out of the sales would leave what would have sold under any draw. The
interval holds each effect under which the real draw's contrast is not extreme among other draws of the same design
(Fisher's test, inverted). Effects multiply, so the test is linear in k = effect / (1 + effect) and is solved for it.

The forecast only removes noise. A poor one widens the interval and leaves it valid. A week counts by its precision,
since otherwise the few weeks of the deepest deals would drown the rest.

In the week after a change of arm shoppers stock up, or live off what they stocked. That week has a term of its own,
and so may the next, so an arm's effect is the one that lasts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.trial.design import Crossover

MEASURES = ("units", "revenue", "profit")
PROBABILITY = 0.95
REDRAWS, CELLS_AT_ONCE = 1999, 2_000_000
# A week's errors are shares of its total, which is taken as at least this share of the usual week's.
LEAST_WEEK = 0.5
# A week's noise is taken to be the usual one, until it has shown otherwise in about this many units.
PRIOR_UNITS = 10
# The forecast knows a unit's level about as well as this many of the trial's own weeks would.
PRIOR_WEEKS = 4.0
# How many patterns in the units' forecast response to deals are covariates, and the units that each covariate needs.
TASTES, UNITS_PER_COVARIATE = 2, 8
RIDGE = 1e-9


@dataclass(frozen=True)
class EffectRange:
    """An `effect` as a share of what would have been, with its interval. An end that the draws leave open is NaN."""

    effect: float
    low: float
    high: float


@dataclass(frozen=True)
class ArmEffect:
    """An arm's `lasting` effect, and what the `first_week` after a change to it adds. `total` is what it took in."""

    lasting: EffectRange
    first_week: EffectRange | None
    total: float

    def amount(self, effect: float) -> float:
        """The money or units of the arm's `total` that are owed to an effect of this share."""
        return self.total * effect / (1 + effect)


class Contrasts(NamedTuple):
    """For some draws, each term less its week's and its unit's level, and their products week by week.

    `centred` is (draws, terms, units, weeks), and `products` (draws, terms, terms, weeks).
    """

    centred: Floats
    products: Floats

    def read(self, values: Floats, precision: Floats) -> Floats:
        """(draws, terms, V): each term's coefficient in `values` (V, units, weeks), by weighted least squares."""
        weighted = (values * precision).reshape(len(values), -1).astype(np.float32)
        sums = self.centred.reshape(-1, weighted.shape[1]) @ weighted.T
        products = self.products @ precision + RIDGE * np.eye(self.products.shape[1])
        return np.linalg.solve(products, sums.reshape(*self.centred.shape[:2], -1)).astype(np.float64)


class Comparison:
    """Compares arms over the weeks that are in so far. It holds all that depends on neither the draw nor the sales.

    `rows` are one per store, product and week: `unit` and `week` as numbers, `peers` (rows that share their week's
    surprises), and both forecasts of each measure, such as `forecast_units` and `blind_units`. The first
    `carried_weeks` after a change of arm get terms of their own, as far as each turn has as many later weeks.
    """

    def __init__(self, rows: pd.DataFrame, design: Crossover, carried_weeks: int = 1) -> None:
        self.design, self.shape = design, (len(design.units), int(rows["week"].max()) + 1)
        self._cell = (rows["unit"] * self.shape[1] + rows["week"]).to_numpy()
        self._peers = rows["peers"].to_numpy()
        names = [f"{kind}_{measure}" for kind in ("forecast", "blind") for measure in MEASURES]
        self._forecasts = {name: rows[name].to_numpy() for name in names}
        size, expected = self._by_cell(self._forecasts["forecast_revenue"]), self._forecasts["forecast_units"]
        self._size = _ratio(size, size.sum(axis=0))
        lift = _ratio(self._by_cell(expected), self._by_cell(self._forecast("blind", "units", expected)))
        patterns, strengths, _ = np.linalg.svd(np.log(np.where(lift > 0, lift, 1.0)), full_matrices=False)
        self._tastes = np.column_stack([np.ones(len(size)), (patterns * strengths)[:, :TASTES]])
        self._carried = min(carried_weeks, self.shape[1] // 2, design.weeks // design.turns // 2)
        rng, step = np.random.default_rng(0), max(CELLS_AT_ONCE // (len(design.units) * design.weeks), 1)
        counts = np.diff([*range(0, REDRAWS, step), REDRAWS])
        parts = [self._contrasts(design.draw(rng, count)) for count in counts]
        self._redrawn = Contrasts(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    def effects(
        self, measure: str, sold: Floats, units: Floats, arms: Indices, probability: float = PROBABILITY
    ) -> list[ArmEffect]:
        """The effect of each arm but the control. `sold` and `units` are by row, and `arms` is (units, weeks)."""
        terms, real = self._terms(arms[None])[0], self._contrasts(arms[None])
        values = self._errors(measure, sold, units, [term.ravel()[self._cell] * sold for term in terms])[0]
        shares = np.zeros(len(terms))
        # The second pass judges each week's noise without the effects that the first found.
        for _ in range(2):
            precision = _precision(values[0] - np.tensordot(shares, values[1:], 1))
            read = real.read(values, precision)[0]
            shares = np.linalg.lstsq(read[:, 1:], read[:, 0])[0]
        redrawn, count, estimates = self._redrawn.read(values, precision), self.design.arms - 1, []

        def end_again(term: int, side: int, end: float) -> float:
            """Weights fitted at the estimate favour the real draw, so an end is tested under weights of its own."""
            if not np.isfinite(end):
                return end
            supposed = np.where(np.arange(len(shares)) == term, end, shares)
            weights = _precision(values[0] - np.tensordot(supposed, values[1:], 1))
            reads = real.read(values, weights)[0], self._redrawn.read(values, weights)
            return _ends(*reads, shares, term, probability)[side]

        for term, share in enumerate(shares):
            low, high = _ends(read, redrawn, shares, term, probability)
            if term < count:
                low, high = end_again(term, 0, low), end_again(term, 1, high)
            found = (share, low, high) if read[term, 1 + term] > 0 else (np.nan,) * 3
            estimates.append(EffectRange(*(float(k / (1 - k)) if k < 1 else np.nan for k in found)))
        totals = (terms * self._by_cell(sold)).sum(axis=(1, 2))
        return [
            ArmEffect(estimates[arm], estimates[count + arm] if self._carried else None, float(totals[arm]))
            for arm in range(count)
        ]

    def placebo_spread(self, measure: str, sold: Floats, units: Floats) -> float:
        """The standard deviation of the plan's estimated effect over draws, in weeks in which nothing was done."""
        if not sold.sum() > 0:
            return np.inf
        values, kept = self._errors(measure, sold, units, [])
        return float(self._redrawn.read(values, _precision(values[0]))[:, 0].std() / kept)

    def _errors(self, measure: str, sold: Floats, units: Floats, exposed: list[Floats]) -> tuple[Floats, float]:
        """The forecast's error and then each of `exposed`, as (V, units, weeks) shares of the week's total.

        Among many units, each week's are also cleared of what follows the forecast's response to deals, which it gets
        wrong alike in like stores. The second result is about the share of an effect that this leaves.
        """
        weekly, forecast = np.abs(self._by_cell(sold).sum(axis=0)), self._forecast("forecast", measure, units)
        values = np.array([self._less_peers(measure, each) for each in (sold - forecast, *exposed)])
        values = _ratio(values, np.maximum(weekly, LEAST_WEEK * np.median(weekly)))
        if self.shape[0] < (TASTES + 2) * UNITS_PER_COVARIATE:
            return values, 1.0
        response = self._less_peers(measure, forecast - self._forecast("blind", measure, units))
        covariates = np.concatenate([self._size.T[..., None] * self._tastes, response.T[..., None]], axis=2)
        covariates = _ratio(covariates, np.linalg.norm(covariates, axis=1, keepdims=True))
        fitted = covariates @ (np.linalg.pinv(covariates, rtol=1e-6) @ values.T)
        return values - fitted.T, 1 - (TASTES + 1) / self.shape[0]

    def _forecast(self, kind: str, measure: str, units: Floats) -> Floats:
        """By row, and brought to the units that its peers sold in all."""
        expected = self._of_peers(self._forecasts[f"{kind}_units"])
        return self._forecasts[f"{kind}_{measure}"] * _ratio(self._of_peers(units), expected)

    def _less_peers(self, measure: str, values: Floats) -> Floats:
        """(units, weeks) sums of the rows' values, less each row's share of what its peers have in all."""
        size = self._forecasts["forecast_units" if measure == "units" else "forecast_revenue"]
        return self._by_cell(values - size * _ratio(self._of_peers(values), self._of_peers(size)))

    def _terms(self, arms: Indices) -> Floats:
        """(draws, terms, units, weeks): 1 in each arm but the control; then +1 on entering each, and −1 on leaving;
        then the same a week later, and so on."""
        others = np.arange(1, self.design.arms)[:, None, None]
        inside = (arms[:, None, :, : self.shape[1]] == others).astype(np.float32)
        changes = np.diff(inside, prepend=np.zeros((*inside.shape[:-1], self._carried + 1), dtype=np.float32))
        later = [changes[..., self._carried - lag :][..., : self.shape[1]] for lag in range(self._carried)]
        return np.concatenate([inside, *later], axis=1)

    def _contrasts(self, arms: Indices) -> Contrasts:
        terms, size = self._terms(arms), self._size.astype(np.float32)
        terms -= np.einsum("dkut,ut->dkt", terms, size)[:, :, None]
        level = _ratio(self._size, (self._size.sum(axis=1) + PRIOR_WEEKS * self._size.max(axis=1))[:, None])
        centred = terms - np.einsum("dkut,ut->dku", terms, level.astype(np.float32))[..., None]
        return Contrasts(centred, np.einsum("djut,dkut->djkt", centred, terms * size))

    def _by_cell(self, values: Floats) -> Floats:
        return np.bincount(self._cell, values, self.shape[0] * self.shape[1]).reshape(self.shape).astype(np.float64)

    def _of_peers(self, values: Floats) -> Floats:
        return np.bincount(self._peers, values)[self._peers]


def _precision(error: Floats) -> Floats:
    """(weeks,) weights with a mean of 1, from errors (units, weeks)."""
    noise = np.square(error).sum(axis=0)
    noise = len(error) * noise + PRIOR_UNITS * np.median(noise)
    precision = 1 / noise if (noise > 0).all() else np.ones_like(noise)
    return precision / precision.mean()


def _ends(real: Floats, redrawn: Floats, shares: Floats, term: int, probability: float) -> tuple[float, float]:
    """One term's range of k, from the `Contrasts.read` of the real draw and of the others, and all terms' `shares`."""
    # Of the error and the terms' exposures: the error less the other terms' effects, and this term's exposure.
    own = np.eye(1 + len(shares))[1 + term]
    pair = np.column_stack([np.append(1, -shares) + shares[term] * own, own])
    return _inverted(real[term] @ pair, redrawn[:, term] @ pair, probability)


def _inverted(real: Floats, redrawn: Floats, probability: float) -> tuple[float, float]:
    """The range of k in which the real draw's contrast is not among the extremes.

    A draw's contrast is a − k·b, for (a, b) in `real` (2,) and in `redrawn` (draws, 2). Each other draw passes the
    real one at one k. One that is too like it to do so counts against both ends.
    """
    gap, slope = (real - redrawn).T
    apart = slope > 1e-3 * abs(real[1])
    crossings = np.sort(gap[apart] / slope[apart])
    place = int((1 - probability) / 2 * (len(redrawn) + 1) + 1e-9) - 1 - int((~apart).sum())
    return (float(crossings[place]), float(crossings[-1 - place])) if place >= 0 else (np.nan, np.nan)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)
