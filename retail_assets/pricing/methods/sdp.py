"""The paper's semidefinite relaxation (38), in cvxpy on SCS.

Y stands for (1, z)(1, z)', with z in {0, 1}; the paper's t = 2z − 1 is the same programme after a change of basis. We
add that two prices of one product exclude each other, which makes the squared one-price constraint (37) follow from the
plain one, and that a forbidden pair is never chosen. SCS stops short of the optimum, so the bound is rebuilt from its
multipliers: whatever they leave of the objective is worth at most its largest eigenvalue times the trace of Y, M + 1.
"""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from retail_assets.pricing.methods.relaxation import PricingRelaxation
from retail_assets.pricing.problem import Floats, Ints, PricingProblem
from retail_assets.solving import Deadline

ACCURACY = 1e-5
ITERATIONS = 3000


def relax(problem: PricingProblem, deadline: Deadline, iterations: int = ITERATIONS) -> PricingRelaxation | None:
    """The bound of (38), or None if SCS finds no solution. `problem` is simplified, and each product has a level."""
    place = np.where(problem.allowed, problem.allowed.cumsum().reshape(problem.allowed.shape), 0)
    size = int(place.max()) + 1
    offset = np.where(problem.allowed, problem.single, 0).sum(axis=1) / problem.allowed.sum(axis=1)
    profit = _profit(problem, place, size, offset)
    scale = np.abs(profit).max() or 1.0
    equal, equal_to = _equalities(problem, place, size)
    under = _first_row(problem.weights[:, problem.allowed] / problem.limit_scales[:, None], size)
    uppers = problem.uppers / problem.limit_scales

    moments = cp.Variable((size, size), PSD=True)
    flat = cp.vec(moments, order="C")
    rules = [equal @ flat == equal_to, *([under @ flat <= uppers] if problem.limits else [])]
    programme = cp.Problem(cp.Maximize(profit.ravel() / scale @ flat), rules)
    if not _solved(programme, deadline, iterations):
        return None

    of_equalities = rules[0].dual_value
    of_limits = np.maximum(rules[1].dual_value, 0) if problem.limits else np.empty(0)
    left = profit / scale - (equal.T @ of_equalities + under.T @ of_limits).reshape(size, size)
    repair = (len(place) + 1) * np.linalg.eigvalsh((left + left.T) / 2)[-1]
    bound = offset.sum() + scale * (of_equalities @ equal_to + of_limits @ uppers + repair)
    shares = np.where(problem.allowed, np.maximum(np.asarray(moments.value)[0, place], 1e-12), 0)
    return PricingRelaxation(
        float(bound), np.where(problem.allowed, 0, np.inf), shares / shares.sum(axis=1, keepdims=True)
    )


def _solved(programme: cp.Problem, deadline: Deadline, iterations: int) -> bool:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the bound is repaired for that
        try:
            programme.solve(cp.SCS, eps=ACCURACY, max_iters=iterations, time_limit_secs=max(deadline.remaining, 1e-3))
        except cp.SolverError:
            return False
    return programme.status in cp.settings.SOLUTION_PRESENT


def _profit(problem: PricingProblem, place: Ints, size: int, offset: Floats) -> Floats:
    """The objective as a matrix on Y. Forbidden levels all land on row or column 0, which is then rewritten."""
    profit = np.zeros((size, size))
    first, second = place[problem.pairs.T]
    profit[first[:, :, None], second[:, None]] = np.nan_to_num(problem.tables, neginf=0)
    profit[0], profit[:, 0] = 0, 0
    profit[0, 1:] = (problem.single - offset[:, None])[problem.allowed]
    return profit


def _equalities(problem: PricingProblem, place: Ints, size: int) -> tuple[sparse.csr_array, Floats]:
    """Y[0, 0] = 1; one price each; Y[a, a] = Y[0, a]; Y[a, b] = 0 for two prices of a product or a forbidden pair."""
    levels, products = place[problem.allowed], len(place)
    earlier, later = np.triu_indices(place.shape[1], 1)
    pair, left, right = np.nonzero(np.isinf(problem.tables))
    one = np.concatenate([place[:, earlier].ravel(), place[problem.pairs[pair, 0], left]])
    other = np.concatenate([place[:, later].ravel(), place[problem.pairs[pair, 1], right]])
    rows = [
        _entries(np.zeros(1, dtype=int), size),
        _first_row(np.arange(products)[:, None] == np.nonzero(problem.allowed)[0], size),
        _entries(levels * size + levels, size) - _entries(levels, size),
        _entries((one * size + other)[(one > 0) & (other > 0)], size),
    ]
    matrix = sparse.vstack(rows, format="csr")
    return matrix, (np.arange(matrix.shape[0]) <= products).astype(float)


def _entries(positions: Ints, size: int) -> sparse.csr_array:
    count = len(positions)
    return sparse.csr_array((np.ones(count), (np.arange(count), positions)), shape=(count, size * size))


def _first_row(factors: np.ndarray, size: int) -> sparse.csr_array:
    """Rows that weigh the picks, Y[0, 1:]."""
    return sparse.csr_array(factors.astype(float)) @ _entries(np.arange(1, size), size)
