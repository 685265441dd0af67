"""Corrects the optimism that an optimiser has about its own plan (Ito and Fujimaki, §5.3), before it optimises.

A product's slope is the gain from a small price rise, as a share of its revenue. The model's slope is the true one plus
an error whose size the model knows, and an optimiser chases both. But today's prices were set by someone, and how far
the slopes scatter beyond their errors tells how wrong those prices are. Shrinking each slope by that (empirical Bayes)
gives gains that are right on average for the moves that get picked, and none where all the scatter is error.

    model's slope = category's shift + product's mispricing + category's error + product's error

Prices that have been following the plan are no second opinion, and shrinking toward them would stop them short. They
give themselves away by having left their usual level in the direction of their slopes. The shrinking is then done at
the usual prices.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, softmax

from retail_assets.demand.arrays import Floats, Indices

SCATTERS = np.geomspace(0.03, 1.5, 12)  # candidates for the usual mispricing, equally likely beforehand
# However well the rest are priced, a few products or a whole category can be far off, as after a cost rise.
STRAY, STRAY_CHANCE = 0.8, 0.03
SHIFT = 0.5
SHIFT_CHANCES = {0.005: 0.6, 0.1: 0.3, 0.6: 0.1}  # candidates for the share of categories shifted, and their chances
REWEIGHTINGS = 4
# The correlation of travel with slope among prices that follow the plan, its spread, and the odds of that beforehand.
FOLLOWING, FOLLOWING_SPREAD, FOLLOWING_ODDS = 0.45, 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Slopes:
    """For each product: the model's `slope`, and the standard deviations of its `shared` and its `own` error."""

    slope: Floats
    shared: Floats
    own: Floats
    category: Indices


def correction(today: Slopes, at_usual: Floats, travel: Floats) -> Floats:
    """What to add to each slope. `at_usual` are the slopes at the usual prices, and `travel` is log(price / usual)."""
    followed = chance_of_following(today.slope, travel)
    now, then = (shrunk(slopes) - slopes.slope for slopes in (today, replace(today, slope=at_usual)))
    return now + followed * (then - now)


def chance_of_following(slope: Floats, travel: Floats) -> float:
    """The probability that prices have been following the plan, from how their `travel` agrees with their slopes."""
    size = np.linalg.norm(slope) * np.linalg.norm(travel)
    if size == 0:
        return 0.0
    correlation, by_chance = float(slope @ travel / size), 1 / len(slope)
    variance = by_chance + FOLLOWING_SPREAD**2
    evidence = (
        max(correlation, 0) ** 2 / by_chance - (correlation - FOLLOWING) ** 2 / variance - np.log(variance / by_chance)
    )
    return float(expit(evidence / 2 + np.log(FOLLOWING_ODDS)))


def shrunk(slopes: Slopes) -> Floats:
    """The posterior mean of the true slopes, averaged over how scattered they are and whether a category is shifted."""
    fits, means = [], []
    for scatter in SCATTERS:
        (level_fit, level), (shifted_fit, shifted) = (_given(slopes, scatter, shift) for shift in (0.0, SHIFT))
        for share, chance in SHIFT_CHANCES.items():
            either = np.logaddexp(level_fit + np.log1p(-share), shifted_fit + np.log(share))
            fits.append(np.log(chance) + either.sum())
            means.append(level + share * np.exp(shifted_fit - either)[slopes.category] * (shifted - level))
    return softmax(fits) @ np.array(means)


def _given(slopes: Slopes, scatter: float, shift: float) -> tuple[Floats, Floats]:
    """Each category's log likelihood, by Laplace's method, and each product's posterior mean."""
    category, count = slopes.category, slopes.category.max() + 1
    loadings = np.column_stack([np.full(len(category), shift), slopes.shared])
    mispricing = np.array([[scatter**2], [scatter**2 + STRAY**2]])
    variance, chance = mispricing + slopes.own**2, np.array([[1 - STRAY_CHANCE], [STRAY_CHANCE]])
    belonging = chance
    for _ in range(REWEIGHTINGS):
        weighted = loadings * (belonging / variance).sum(axis=0)[:, None]
        precision, pull = np.tile(np.eye(2), (count, 1, 1)), np.zeros((count, 2, 1))
        np.add.at(precision, category, weighted[:, :, None] * loadings[:, None])
        np.add.at(pull, category, (weighted * slopes.slope[:, None])[:, :, None])
        common = np.linalg.solve(precision, pull)[:, :, 0]
        left = slopes.slope - (loadings * common[category]).sum(axis=1)
        density = np.log(chance) - (left**2 / variance + np.log(variance)) / 2
        product_fit = np.logaddexp(*density)
        belonging = np.exp(density - product_fit)
    fit = np.bincount(category, product_fit, count) - ((common**2).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2
    return fit, shift * common[category, 0] + (belonging * mispricing / variance).sum(axis=0) * left


def split(errors: Floats) -> tuple[Floats, Floats]:
    """Splits drawn errors (draws, n) into a shared and an own part, by their mean correlation."""
    sizes, count = np.sqrt((errors**2).mean(axis=0)) + 1e-6, errors.shape[1]
    together = (((errors / sizes).sum(axis=1) ** 2).mean() - count) / max(count * (count - 1), 1)
    correlation = np.clip(together, 0, 0.95)
    return sizes * np.sqrt(correlation), sizes * np.sqrt(1 - correlation)
