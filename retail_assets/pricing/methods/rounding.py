"""The paper's two ways from a relaxed plan to a real one. `shares` (M,K) is its (ỹ + 1) / 2."""

import itertools
import math

import numpy as np

from retail_assets.pricing.problem import Floats, Ints, PricingProblem, best_of
from retail_assets.solving import Deadline

CANDIDATES = 500  # the paper's T
SAMPLES = 100
REDRAWS = 20  # for each product, before a sample is given up


def deterministic(problem: PricingProblem, shares: Floats, deadline: Deadline) -> Ints | None:
    """Algorithm 1: admits levels by falling share until they make enough plans, and tries all of those."""
    admitted = [[level] for level in shares.argmax(axis=1).tolist()]
    for position in np.argsort(-shares, axis=None, kind="stable").tolist():
        product, level = divmod(position, shares.shape[1])
        if problem.allowed[product, level] and level not in admitted[product]:
            admitted[product].append(level)
            if math.prod(map(len, admitted)) >= CANDIDATES:
                break
    best = None
    for choice in itertools.product(*admitted):
        best = best_of(problem, best, np.array(choice))
        if deadline.expired:
            break
    return best


def randomised(problem: PricingProblem, shares: Floats, deadline: Deadline, seed: int) -> Ints | None:
    """Algorithm 2, keeping the best of many samples: draws by share, and redraws products in broken constraints."""
    random, cumulative = np.random.default_rng(seed), shares.cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    best = None
    for _ in range(SAMPLES):
        choice = (cumulative <= random.random((len(shares), 1))).sum(axis=1)
        for _ in range(REDRAWS * len(shares)):
            culprits = _culprits(problem, choice)
            if not len(culprits) or deadline.expired:
                break
            product = random.choice(culprits)
            choice[product] = (cumulative[product] <= random.random()).sum()
        best = best_of(problem, best, choice)
        if deadline.expired:
            break
    return best


def _culprits(problem: PricingProblem, choice: Ints) -> Ints:
    """The products in a forbidden pair, and those that could ease a broken limit: the paper's (46)."""
    loads = problem.weights[:, np.arange(len(choice)), choice]
    easing = (loads > problem.weights.min(axis=2))[loads.sum(axis=1) > problem.uppers].any(axis=0)
    first, second = choice[problem.pairs.T]
    forbidden = np.isinf(problem.tables[np.arange(len(first)), first, second])
    return np.union1d(np.flatnonzero(easing), problem.pairs[forbidden])
