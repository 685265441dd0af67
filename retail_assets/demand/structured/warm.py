"""Starts a category's fit from its rough fit to the settled weeks, which `demand.settled` describes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Labels
from retail_assets.demand.structured import estimate as estimation
from retail_assets.demand.structured.calendar import TimeKernels
from retail_assets.demand.structured.estimate import Estimate, FittedMeans
from retail_assets.demand.structured.noise import Noise, errors
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.prior import Hyperprior, time_variances
from retail_assets.demand.structured.terms import Effects, Term

# A start is no use to a category that owes more than this share of its units to products which it does not know.
MOST_NEW = 0.2
# The variance of a week's effect where the settled weeks could not foresee it.
UNFORESEEN = 0.05
# The deviation of one of a category's time effects grows by this much only at a break.
BREAK = 0.08


@dataclass(frozen=True)
class WarmStart:
    """What one category's settled weeks taught of its P products.

    `coefficients` (P + 1, K) end with the last driver's, and `time_effect` (P + 1, T + AHEAD) and `shocks` (P,T)
    run from `first_day`. A last row is the category's. `hyperprior` is what the other categories taught.
    """

    category: str
    skus: Labels
    promoting: Flags
    first_day: int
    coefficients: Floats
    time_effect: Floats
    shocks: Floats
    noise: Noise
    logs: Floats
    passes: int
    hyperprior: Hyperprior

    @classmethod
    def of(cls, panel: Panel, estimate: Estimate, hyperprior: Hyperprior) -> "WarmStart":
        terms = len(hyperprior.mean)
        coefficients = np.vstack([estimate.coefficients[:, :terms], estimation.bounded(estimate.shared.mean[:terms])])
        # Clusters change from week to week, so the settled weeks borrow no season: it is in their time effect.
        coefficients[:, Term.SEASON] = 0
        return cls(
            category=panel.category,
            skus=panel.skus,
            promoting=panel.offer.promoting,
            first_day=panel.first_day,
            coefficients=coefficients,
            time_effect=estimate.time_effect,
            shocks=estimate.shocks,
            noise=estimate.noise,
            logs=estimate.logs,
            passes=estimate.passes,
            hyperprior=hyperprior,
        )

    def suits(self, panel: Panel) -> bool:
        """Whether the category is still much the one that this was fitted to."""
        sold = panel.units.sum(axis=(1, 2))
        return bool(sold[~np.isin(panel.skus, self.skus)].sum() <= MOST_NEW * sold.sum())

    def is_outgrown(self, estimate: Estimate) -> bool:
        """Whether the later weeks break with the settled ones, as when demand has jumped.

        The variances then have several best values, and from this start they would end at one that expects a return.
        """
        before, after = (np.sqrt(time_variances(logs)[1]) for logs in (self.logs, estimate.logs))
        return bool((after - before).max() > BREAK)

    def resumed(self, panel: Panel, calendar: TimeKernels) -> FittedMeans:
        """These coefficients, with the levels and weekly shocks that they leave in the whole history's sales."""
        product = pd.Index(self.skus).get_indexer(panel.skus)
        noise = replace(self.noise, scale=np.append(self.noise.scale, 1.0)[product])
        cold = estimation.start(panel, calendar, replace(self.hyperprior, mean=self.coefficients[-1]), noise)
        coefficients = np.zeros_like(cold.coefficients)
        coefficients[:, : self.coefficients.shape[1]] = self.coefficients[product]
        week = np.arange(cold.time_effect.shape[1]) + (panel.first_day - self.first_day) // 7
        time_effect = self.time_effect[np.append(product, -1)].take(week, axis=1, mode="clip")
        settled = ((week >= 0) & (week < self.shocks.shape[1]))[: calendar.weeks] & (product >= 0)[:, None]
        shocks = self.shocks[product].take(week[: calendar.weeks], axis=1, mode="clip") * settled
        effects, kind = Effects(panel.offer, coefficients), panel.units.dtype
        weekly = (time_effect[:-1, : calendar.weeks] + shocks).astype(kind)
        mean = np.exp((effects.total + weekly[:, None]).clip(-12, 25))
        sold, expected = (each.sum(axis=2, where=panel.counted) for each in (panel.units, mean))
        usual = (sold.sum(axis=1) + 0.5) / expected.sum(axis=1)
        rate = (sold + 0.5 * usual[:, None]) / (expected + 0.5)
        # Once more as a pass would weigh the sales, which gives freak orders little say.
        error, weight = errors(panel.units, panel.seen, panel.offer.sold_out, mean * rate[..., None], noise)
        information, exposure = estimation.by_week(weight, effects.lift)
        free = estimation.weekly_variance(self.logs, exposure) + UNFORESEEN * ~settled
        score, leverage = weight * error, free / (1 + free * information)
        unforeseen = score.sum(axis=1) * leverage * ~settled
        score -= weight * unforeseen[:, None].astype(kind)
        level = np.log(rate, dtype=np.float64) + _log_of_one_more(score.sum(axis=2) / (weight.sum(axis=2) + 1))
        # As a shock it would be discounted as far out, and a lasting change of level would never be believed.
        time_effect[:-1, : calendar.weeks] += _log_of_one_more(unforeseen)
        moved = {"level": level, "shocks": shocks, "leverage": leverage}
        kept = {"coefficients": coefficients, "time_effect": time_effect, "logs": self.logs, "passes": self.passes}
        return FittedMeans(panel, replace(cold, **moved, **kept), effects)


def _log_of_one_more(relative_error: Floats) -> Floats:
    return np.log1p(np.maximum(relative_error, -0.9))
