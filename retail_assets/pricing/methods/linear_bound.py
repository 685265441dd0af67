"""The tight MILP's linear bound, by descent on its dual, with no LP solver.

Each pair's table is covered by two messages, one for each product, and each limit gets a multiplier. The problem then
falls apart by product, and the sum of their best levels is a bound at every step, converged or not. The message update
is max-product linear programming (MPLP).
"""

import numpy as np

from retail_assets.pricing.methods.relaxation import PricingRelaxation
from retail_assets.pricing.problem import Floats, PricingProblem
from retail_assets.solving import Deadline

MOST_ROUNDS = 400
WORK = 3e9  # table entries read
PATIENCE = 8
STALLED = 0.02  # of the distance left to the target, over PATIENCE rounds


def relax(problem: PricingProblem, deadline: Deadline, target: float, first: Floats | None = None) -> PricingRelaxation:
    """The linear bound, lowered until it meets `target` or stalls.

    `problem` is simplified, and each product has a level. `first` (L,) are multipliers to start from. They are kept
    until the messages have settled, since setting one at a time from a poor start stalls far above the best bound.
    """
    beliefs, floors = problem.single.copy(), _floors(problem)
    messages = np.zeros((len(problem.pairs), 2, beliefs.shape[1]))
    multipliers = np.zeros(len(problem.limits)) if first is None else first.copy()
    beliefs -= np.tensordot(multipliers, problem.weights, 1)
    sweeps = 2 if problem.limits else 4
    bounds: list[float] = []
    for turn in range(int(np.clip(WORK / max(problem.tables.size, 1) / sweeps, 2, MOST_ROUNDS))):
        if first is None or turn >= PATIENCE:
            _set_multipliers(problem, beliefs, multipliers)
        if len(problem.pairs):
            from retail_assets.pricing.methods.kernels import pass_messages

            pass_messages(beliefs, problem.pairs, problem.tables, floors, messages, sweeps)
        bounds.append(float(beliefs.max(axis=1).sum() + multipliers @ problem.uppers))
        stalled = len(bounds) > PATIENCE and bounds[-1 - PATIENCE] - bounds[-1] <= STALLED * (bounds[-1] - target)
        if bounds[-1] <= target or stalled or deadline.expired:
            break
    reduced_cost = beliefs.max(axis=1, keepdims=True) - beliefs
    return PricingRelaxation(
        bounds[-1], reduced_cost, (reduced_cost == 0) / (reduced_cost == 0).sum(axis=1, keepdims=True)
    )


def _floors(problem: PricingProblem) -> Floats:
    """A finite stand-in for each pair's forbidden entries. Any is valid; one that no gain can pay for is tight."""
    if np.isfinite(problem.tables).all():
        return np.zeros(len(problem.pairs))
    sizes = np.abs(np.nan_to_num(problem.tables, neginf=0)).max(axis=(1, 2))
    reach = np.abs(np.nan_to_num(problem.single, neginf=0)).max(axis=1)
    reach += np.bincount(problem.pairs.ravel(), np.repeat(sizes, 2), len(reach))
    return -20 * reach[problem.pairs].sum(axis=1)


def _set_multipliers(problem: PricingProblem, beliefs: Floats, multipliers: Floats) -> None:
    """Sets each limit's multiplier in turn to the one that gives the lowest bound, in place."""
    for limit, (weights, upper) in enumerate(zip(problem.weights, problem.uppers, strict=True)):
        beliefs += multipliers[limit] * weights
        multipliers[limit] = _best_multiplier(beliefs, weights, upper, problem.allowed)
        beliefs -= multipliers[limit] * weights


def _best_multiplier(values: Floats, weights: Floats, upper: float, allowed: np.ndarray) -> float:
    """The λ that minimises the convex Σ max(values − λ × weights) + λ × upper, found by meeting tangents."""
    products = np.arange(len(values))

    def tangent(choice: np.ndarray) -> tuple[float, float]:
        return values[products, choice].sum(), upper - weights[products, choice].sum()

    falling, rising = tangent(values.argmax(axis=1)), tangent(np.where(allowed, weights, np.inf).argmin(axis=1))
    multiplier = 0.0
    if falling[1] >= 0 or rising[1] < 0:
        return multiplier
    for _ in range(40):
        multiplier = (falling[0] - rising[0]) / (rising[1] - falling[1])
        met = tangent((values - multiplier * weights).argmax(axis=1))
        if met[1] in (falling[1], rising[1]):
            break
        falling, rising = (met, rising) if met[1] < 0 else (falling, met)
    return max(multiplier, 0.0)
