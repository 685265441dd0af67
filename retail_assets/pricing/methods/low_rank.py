"""The SDP bound for hundreds of products, by a first-order method on its dual.

Price tables have low rank, so a level is a short vector u and the pairs are worth x'Ax, where x stacks the chosen u.
For block-diagonal D with S = D − A positive definite, and any g,

    x'Ax ≤ x'Dx − 2g'x + g'S⁻¹g,

which falls apart by product. The least such bound is that of the paper's SDP (38) once two prices of one product
exclude each other. It is valid at every step, because a Cholesky factor proves S definite. What the short vectors miss
of a table is added in full.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, eigvalsh, lapack
from scipy.special import softmax

from retail_assets.pricing.methods.relaxation import PricingRelaxation
from retail_assets.pricing.problem import Floats, Ints, PricingProblem, sum_by
from retail_assets.solving import Deadline
from retail_assets.solving.workers import one_blas_thread

MOST_DIMENSIONS = 2000
RANK_TOLERANCE = 1e-9  # on squared singular values
SMOOTHINGS = (0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4)
WORK = 3e11  # dimensions cubed, summed over steps
FEWEST_STEPS, MOST_STEPS = 12, 120
MEMORY = 20


@dataclass(frozen=True, eq=False)
class LowRankForm:
    """The objective as a quadratic form in short vectors, one for each level.

    It is at most `constant` + `scale` × (Σ `single` (M,K) + x'Ax). x stacks the chosen `vectors` (M,K,r) at the n
    places marked in `used` (M,r), and A is `coupling` (n,n).
    """

    single: Floats
    vectors: Floats
    used: np.ndarray
    coupling: Floats
    constant: float
    scale: float


def relax(problem: PricingProblem, deadline: Deadline, near: Ints) -> PricingRelaxation | None:
    """The SDP bound, or None where the pairs need too many dimensions, or none.

    `near` (M,) is any good choice; it only speeds the descent.
    """
    # Matrices of this size gain nothing from threads, and on a busy machine they lose much.
    with one_blas_thread():
        return _relax(problem, deadline, near)


def _relax(problem: PricingProblem, deadline: Deadline, near: Ints) -> PricingRelaxation | None:
    factored = factor(problem, near)
    if factored is None:
        return None
    dual = SdpDual(problem, factored)
    point = dual.start()
    steps = int(np.clip(WORK / len(factored.coupling) ** 3 / len(SMOOTHINGS), FEWEST_STEPS, MOST_STEPS))
    for smoothing in SMOOTHINGS:
        point = _descend(dual, point, smoothing, steps, deadline)
    return dual.best


def factor(problem: PricingProblem, near: Ints) -> LowRankForm | None:
    """The low-rank form, centred on the choice `near` (M,); None where `relax` gives None."""
    (first, second), products = problem.pairs.T, len(problem.single)
    if not len(first) or len(np.unique(problem.pairs)) > MOST_DIMENSIONS:
        return None
    single, tables = _centred(problem)
    gram = sum_by(first, tables @ tables.mT, products) + sum_by(second, tables.mT @ tables, products)
    squares, basis = np.linalg.eigh(gram)
    used = (squares > RANK_TOLERANCE * squares[:, -1:]) & (squares > 1e-20 * squares.max())
    if not 0 < used.sum() <= MOST_DIMENSIONS:
        return None
    rank = used.sum(axis=1).max()
    used, squares, basis = used[:, -rank:], squares[:, -rank:], (basis * used[:, None])[:, :, -rank:]
    scale = float(np.sqrt(squares.max(axis=1))[used.any(axis=1)].mean())
    # Fourth roots make the best D close to a multiple of the identity.
    lengths = (np.where(used, squares, scale**2) ** 0.25)[:, None]
    vectors, inverse = basis * lengths, basis / lengths
    blocks = inverse[first].mT @ tables @ inverse[second]
    missed = (tables - vectors[first] @ blocks @ vectors[second].mT).max(axis=(1, 2)).sum()
    coupling = _assembled(blocks / 2, problem.pairs, used)
    origin = vectors[np.arange(products), near]
    pull = np.zeros_like(origin)
    pull[used] = coupling @ origin[used]
    vectors = vectors - origin[:, None]
    single = single + 2 * np.einsum("ikr,ir->ik", vectors, pull)
    constant = float(missed + (origin * pull).sum())
    return LowRankForm(single / scale, vectors / np.sqrt(scale), used, coupling, constant, scale)


def _centred(problem: PricingProblem) -> tuple[Floats, Floats]:
    """Moves each table's row and column means into the singles. Allowing a forbidden pair only loosens the bound."""
    (first, second), products = problem.pairs.T, len(problem.single)
    least = np.where(np.isinf(problem.tables), np.inf, problem.tables).min(axis=(1, 2), keepdims=True)
    tables = np.maximum(problem.tables, np.nan_to_num(least, posinf=0))
    even = problem.allowed / problem.allowed.sum(axis=1, keepdims=True)
    rows = np.einsum("ekl,el->ek", tables, even[second])
    tables -= rows[:, :, None]
    columns = np.einsum("ekl,ek->el", tables, even[first])
    tables -= columns[:, None]
    tables *= problem.allowed[first][:, :, None] & problem.allowed[second][:, None]
    return problem.single + sum_by(first, rows, products) + sum_by(second, columns, products), tables


def _assembled(blocks: Floats, pairs: Ints, used: np.ndarray) -> Floats:
    size = int(used.sum())
    place = np.where(used, used.cumsum().reshape(used.shape) - 1, size)
    matrix = np.zeros((size + 1, size + 1))
    matrix[place[pairs[:, 0], :, None], place[pairs[:, 1], None]] = blocks
    return (matrix + matrix.T)[:size, :size].copy()


class SdpDual:
    """The bound as a smooth function of D, g and the limits' multipliers. It keeps the best true bound met."""

    def __init__(self, problem: PricingProblem, factored: LowRankForm) -> None:
        self.factored = factored
        self.weights = problem.weights / problem.limit_scales[:, None, None]
        self.uppers = problem.uppers / problem.limit_scales
        self.in_block = factored.used[:, :, None] & factored.used[:, None]
        place = factored.used.cumsum().reshape(factored.used.shape) - 1
        self.rows, self.columns = (
            index[self.in_block] for index in np.broadcast_arrays(place[:, :, None], place[:, None])
        )
        self.best: PricingRelaxation | None = None

    def start(self) -> Floats:
        """A point at which S is positive definite: the entries of D, then g, then the multipliers."""
        size = len(self.factored.coupling)
        top = eigvalsh(self.factored.coupling, subset_by_index=[size - 1, size - 1])[0]
        return np.concatenate([(self.rows == self.columns) * (top + 0.2), np.zeros(size), np.ones(len(self.uppers))])

    def __call__(self, point: Floats, smoothing: float) -> tuple[float, Floats]:
        """The value and gradient, with maxima softened and a barrier around the valid points; inf outside them."""
        vectors, used = self.factored.vectors, self.factored.used
        entries, slope, multipliers = np.split(point, [len(self.rows), len(point) - len(self.uppers)])
        slack = -self.factored.coupling
        slack[self.rows, self.columns] += entries
        root, failed = lapack.dpotrf(slack.T, lower=True, overwrite_a=True)
        if failed or (multipliers <= 0).any():
            return np.inf, point
        blocks, slopes = np.zeros(self.in_block.shape), np.zeros(used.shape)
        blocks[self.in_block], slopes[used] = entries, slope
        values = self.factored.single + ((vectors @ blocks - 2 * slopes[:, None]) * vectors).sum(axis=2)
        values -= np.tensordot(multipliers, self.weights, 1)
        centre = cho_solve((root, True), slope, check_finite=False)
        shares, tops = softmax(values / smoothing, axis=1), values.max(axis=1)
        bound = tops.sum() + slope @ centre + multipliers @ self.uppers
        self._remember(bound, tops[:, None] - values, shares)
        barrier = np.log(shares.max(axis=1)).sum() + np.log(np.diag(root)).sum() + np.log(multipliers).sum()
        inverse = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
        inverse = inverse[np.maximum(self.rows, self.columns), np.minimum(self.rows, self.columns)]
        weighted = shares[:, :, None] * vectors
        moments = weighted.mT @ vectors
        gradient = [
            (moments + moments.mT)[self.in_block] / 2
            - centre[self.rows] * centre[self.columns]
            - smoothing * inverse / 2,
            2 * (centre - weighted.sum(axis=1)[used]),
            self.uppers - np.tensordot(self.weights, shares, 2) - smoothing / multipliers,
        ]
        return bound - smoothing * barrier, np.concatenate(gradient)

    def _remember(self, bound: float, reduced_cost: Floats, shares: Floats) -> None:
        bound = float(self.factored.constant + self.factored.scale * bound)
        if self.best is None or bound < self.best.bound:
            self.best = PricingRelaxation(bound, reduced_cost * self.factored.scale, shares)


def _descend(dual: SdpDual, point: Floats, smoothing: float, steps: int, deadline: Deadline) -> Floats:
    """L-BFGS with backtracking. SciPy's line search gives up at the edge of the barrier."""
    value, gradient = dual(point, smoothing)
    history: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
    for _ in range(steps):
        direction = _direction(gradient, history) if history else -smoothing * gradient
        for length in 0.4 ** np.arange(25):
            if deadline.expired:
                return point
            tried, turned = dual(point + length * direction, smoothing)
            if tried < value + 1e-4 * length * (gradient @ direction):
                break
        else:
            return point
        if direction @ (turned - gradient) > 1e-14:
            history.append((length * direction, turned - gradient))
        point, value, gradient = point + length * direction, tried, turned
    return point


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats]]) -> Floats:
    direction, factors = -gradient, []
    for step, turn in reversed(history):
        factors.append(step @ direction / (step @ turn))
        direction -= factors[-1] * turn
    step, turn = history[-1]
    direction *= step @ turn / (turn @ turn)
    for (step, turn), earlier in zip(history, reversed(factors), strict=True):
        direction += (earlier - turn @ direction / (step @ turn)) * step
    return direction
