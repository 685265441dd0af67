"""What a product sells from a shelf that holds only so much: equations (5) to (8f).

Demand has a lognormal error, so the paper's integral (7) has a closed form. Where shoppers respond to the stock on
show, that stock and the sales depend on each other, as in (23), and bisection finds the one pair that agrees.
"""

import numpy as np
from numpy.typing import ArrayLike

from retail_assets.assortment.problem import Floats

BISECTIONS = 45


def expected_sales(
    demand: ArrayLike, capacity: ArrayLike, spread: ArrayLike, stock_effect: ArrayLike = 0.0, inherited: ArrayLike = 0.0
) -> Floats:
    """Expected units sold, E min(capacity, D), for arrays that broadcast.

    D is lognormal, with `spread` as the standard deviation of its logarithm, and its mean is `demand * exp(stock_effect
    * left) + inherited`, where `left` (the paper's s) is the capacity less the sales. `stock_effect` (β₃) is at least
    0. An infinite capacity is no limit, and has no stock effect.
    """
    own, most, error, effect, extra = (
        np.asarray(x, float) for x in (demand, capacity, spread, stock_effect, inherited)
    )
    if not effect.any():
        return _capped(own + extra, most, error)
    held = np.where(np.isfinite(most), most, 0.0)
    low, high = np.zeros_like(held), held
    for _ in range(BISECTIONS):
        left = (low + high) / 2
        sales = _capped(own * np.exp(np.minimum(effect * left, 200)) + extra, most, error)
        too_much = left + sales > held
        low, high = np.where(too_much, low, left), np.where(too_much, left, high)
    return sales


def _capped(mean: Floats, capacity: Floats, spread: Floats) -> Floats:
    from scipy.special import ndtr

    spread = np.maximum(spread, 1e-12)
    with np.errstate(divide="ignore", invalid="ignore"):
        score = np.log(capacity / mean) / spread
        sales = mean * ndtr(score - spread / 2) + capacity * ndtr(-score - spread / 2)
    return np.where(np.isfinite(score), sales, np.minimum(mean, capacity))


def space_factor(ratio: Floats, elasticity: Floats, saturation: float) -> Floats:
    """The factor on demand at `ratio` times the reference facings, where the `elasticity` holds. It is 0 with none."""
    logs = np.log(np.where(ratio > 0, ratio, 1))
    growth = -np.expm1(-saturation * logs) / saturation if saturation else logs
    return np.where(ratio > 0, np.exp(np.minimum(elasticity * growth, 200)), 0)


def demand_at_slope(capacity: Floats, spread: Floats, slope: float) -> Floats:
    """The mean demand at which one more unit of it adds `slope` units of expected sales."""
    from scipy.special import ndtri

    if not 0 < slope < 1:
        return np.full(len(capacity), np.inf if slope <= 0 else 0.0)
    return capacity * np.exp(-spread * (ndtri(slope) + spread / 2))


def whole_packs(room: ArrayLike, pack: ArrayLike) -> Floats:
    """How many packs go into a depth or a height; NaN where either is unknown."""
    return np.floor(np.divide(room, pack) + 1e-9)


def profit_table(
    *,
    margin: ArrayLike,
    demand: ArrayLike,
    holds: ArrayLike,
    max_facings: int,
    spread: ArrayLike,
    space_elasticity: ArrayLike = 0.0,
    facing_effect: ArrayLike = 0.0,
    stock_effect: ArrayLike = 0.0,
) -> Floats:
    """The profit (N, F+1) of each product at 0 to F facings, from a number or an array (N,) for each argument.

    At f facings the mean demand is `demand * f ** space_elasticity * exp(facing_effect * f + stock_effect * left)`. The
    paper's (8b) has the two effects, β₄ and β₃. `holds` is the units behind one facing, its SD / l.
    """

    def column(values: ArrayLike) -> Floats:
        return np.asarray(values, float).reshape(-1, 1)

    facings = np.arange(1, max_facings + 1)
    mean = column(demand) * facings ** column(space_elasticity) * np.exp(column(facing_effect) * facings)
    sales = expected_sales(mean, column(holds) * facings, column(spread), column(stock_effect))
    return np.pad(column(margin) * sales, ((0, 0), (1, 0)))
