"""How one store's weekly units scatter about their mean, and what a sold-out week says about demand."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc

from retail_assets.demand.arrays import Flags, Floats

OUTLIER = 3.0
BORROWED_WEEKS = 30
SPELL_WEEKS = 8
LEAST_INFORMATION = 0.5


@dataclass(frozen=True)
class Noise:
    """The variance of a cell's units: `scale` (P,) × (`counting` × mean + `relative` × mean²)."""

    counting: float
    relative: float
    scale: Floats

    def per_square(self, mean: Floats) -> Floats:
        """The variance over the squared mean, for a grid of means."""
        scale = self.scale[:, None, None].astype(mean.dtype)
        return scale * self.counting / mean + scale * self.relative

    def refitted(self, mean: Floats, squares: Floats, freedom: Floats) -> "Noise":
        """From squared relative errors, each of which holds `freedom` of one observation's variance."""
        inverse, expected = 1 / mean, self.per_square(mean)
        squares = np.minimum(squares, expected * (25 + 10 * expected)) * (freedom > 0)
        weight = 1 / (expected**2 * (2 + expected))
        held, seen = weight * freedom, weight * squares / self.scale[:, None, None].astype(mean.dtype)
        across = _dot(held, inverse)
        normal = np.array([[_dot(held * inverse, inverse) + 1, across], [across, held.sum() + 30]])
        target = np.array([_dot(seen, inverse) + 1, seen.sum() + 30 * 0.05])
        counting = max(np.linalg.solve(normal, target)[0], 0.02)
        relative = max((target[1] - across * counting) / normal[1, 1], 2e-4)
        counting, relative = float(max((target[0] - across * relative) / normal[0, 0], 0.02)), float(relative)
        damping = 2 / (2 + expected)
        ratio = (damping * squares / (counting * inverse + relative)).sum(axis=(1, 2))
        scale = (ratio + BORROWED_WEEKS) / ((damping * freedom).sum(axis=(1, 2)) + BORROWED_WEEKS)
        return Noise(counting, relative, scale.astype(np.float64))


def _dot(one: Floats, other: Floats) -> np.float64:
    """The sum of the products of two grids. One long sum would lose digits in single precision."""
    return np.vecdot(one, other).sum(dtype=np.float64)


def first_noise(units: Floats, ordinary: Flags, rate: Floats) -> Noise:
    """A first `Noise`, from the differences between neighbouring weeks without deals, which needs no model."""
    mean = np.broadcast_to(rate[..., None], units[..., 1:].shape)
    squares = (np.diff(units, axis=2) / mean) ** 2 / 2
    freedom = (ordinary[..., 1:] & ordinary[..., :-1]).astype(units.dtype)
    noise = Noise(1.0, 0.3, np.ones(len(units)))
    return noise.refitted(mean, squares, freedom).refitted(mean, squares, freedom)


def errors(units: Floats, seen: Flags, sold_out: Flags, mean: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """Each cell's relative error and its weight, such that their product is the score of the log mean."""
    ratio, spread = units / mean, noise.per_square(mean)
    # The cube root makes a skewed error near normal, so that both tails are judged alike.
    residual = 9 * (np.cbrt(ratio) - 1) ** 2 / spread
    weight = OUTLIER**2 / np.maximum(residual, OUTLIER**2) / spread
    error = ratio - 1
    if sold_out.any():
        least = np.maximum(units[sold_out] - 0.5, 0) / mean[sold_out]
        error[sold_out], information = _beyond(least, 1 / spread[sold_out])
        weight[sold_out] = information / spread[sold_out]
    return error * seen, weight * seen


def design_effect(error: Floats, weight: Floats, effects: Floats) -> float:
    """How many rows count as one where stores with different offers are compared.

    Stores of one zone share their errors as well as their prices, and a store's errors last. So this is the variance of
    the scores of those comparisons, added up over each product's spells of weeks, against that of independent rows.
    """
    for axis in (2, 1):
        effects = effects - (weight * effects).sum(axis, keepdims=True) / (weight.sum(axis, keepdims=True) + 1e-9)
    spells = np.arange(0, error.shape[2], SPELL_WEEKS)
    score, information = (
        np.add.reduceat((weight * effects * by).sum(axis=1), spells, axis=1) for by in (error, effects)
    )
    found = (np.sum(score**2) + LEAST_INFORMATION * score.size) / (information.sum() + LEAST_INFORMATION * score.size)
    return float(np.clip(found, 1, max(error.shape[1] / 4, 1)))


def uncensored(units: Floats, sold_out: Flags, mean: Floats, noise: Noise) -> Floats:
    """Units, with the demand expected in sold-out weeks, and with freak orders cut down to merely large ones."""
    spread = noise.per_square(mean)
    demand = units.copy()
    error, information = _beyond(np.maximum(units[sold_out] - 0.5, 0) / mean[sold_out], 1 / spread[sold_out])
    demand[sold_out] = np.maximum(units[sold_out], mean[sold_out] * (1 + error * information))
    return np.minimum(demand, mean * (1 + 8 * np.sqrt(spread) + 8 * spread))


def _beyond(least: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """For gamma demand of mean 1 known to be at least `least`: the working error, and the information that is left."""
    shape = shape.astype(np.float64)
    least = np.minimum(least, 1 + 6 / np.sqrt(shape))
    tails = [np.maximum(gammaincc(shape + more, shape * least), 1e-300) for more in range(3)]
    mean = tails[1] / tails[0]
    variance = (shape + 1) / shape * tails[2] / tails[0] - mean**2
    information = np.clip((2 * mean - 1 - shape * variance) / mean, 1e-6, 1)
    return np.minimum((mean - 1) / information, 3.0), information
