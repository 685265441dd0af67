"""How the simulated retailer ran its shops before it had any plan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.simulate.conditions import level_passed_on
from retail_assets.simulate.spec import Spec

PRICE_REACH = 0.12
LEAST_STEP = 0.03
DEAL_DEPTH = (0.10, 0.35)
SEASONAL_TIMING = 2.5
WEEKS_BETWEEN_RESETS = 30


@dataclass(frozen=True)
class Habits:
    """The retailer's own prices, deals and facings."""

    regular: np.ndarray
    """(weeks of history, products): regular prices."""
    deals: np.ndarray
    """(all weeks, products): the share taken off the regular price by an advertised deal."""
    facings: np.ndarray | None
    """(weeks of history, stores, products)."""


def draw_habits(
    spec: Spec, products: pd.DataFrame, season: np.ndarray, usual_facings: np.ndarray, rng: np.random.Generator
) -> Habits:
    """A random history of regular prices, deals and facings."""
    pricing, promoting, shelving = rng.spawn(3)
    real = products["price"].to_numpy() * np.exp(_price_walk(spec, len(products), pricing))
    regular = (real * level_passed_on(spec, len(products))).round(2)
    deals = _deals(spec, season, promoting)
    facings = _facings(spec, usual_facings, shelving) if spec.facings else None
    return Habits(_knowable(regular, deals[: spec.weeks]), deals, facings)


def _knowable(regular: np.ndarray, deals: np.ndarray) -> np.ndarray:
    """No regular price changes under a deal that is still running, so today's can be read from the sales."""
    weeks = np.arange(len(regular))[:, None]
    last_shown = np.where(deals == 0, weeks, 0).max(axis=0)
    return np.take_along_axis(regular, np.minimum(weeks, last_shown), axis=0)


def _price_walk(spec: Spec, count: int, rng: np.random.Generator) -> np.ndarray:
    """Log prices that jump, at random times, to anywhere within reach of the usual price."""
    walk = np.zeros((spec.weeks, count))
    if spec.reprice_every is None:
        return walk
    for week in range(1, spec.weeks):
        moves = rng.random(count) < 1 / spec.reprice_every
        last = walk[week - 1]
        target = rng.uniform(-PRICE_REACH, PRICE_REACH, count)
        target = np.where(np.abs(target - last) < LEAST_STEP, last - np.copysign(2 * LEAST_STEP, last), target)
        walk[week] = np.where(moves, target, last)
    return walk


def _deals(spec: Spec, season: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Deals last one week or, one time in four, two."""
    timing = season**SEASONAL_TIMING
    starts = rng.random(season.shape) < np.minimum(spec.promotions / 1.25 * timing / timing.mean(axis=0), 0.5)
    depth = starts * rng.uniform(*DEAL_DEPTH, season.shape)
    carried = depth[:-1] * (rng.random(depth[:-1].shape) < 0.25)
    depth[1:] = np.where(carried > 0, carried, depth[1:])
    return depth


def _facings(spec: Spec, usual: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each store now and then resets a product to within two facings of its usual count."""
    facings = np.empty((spec.weeks, *usual.shape))
    current = usual
    for week in range(spec.weeks):
        reset = rng.random(usual.shape) < 1 / WEEKS_BETWEEN_RESETS
        facings[week] = current = np.where(reset, np.maximum(usual + rng.integers(-2, 3, usual.shape), 1), current)
    return facings
