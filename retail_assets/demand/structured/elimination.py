"""Solves many small dense systems, each for as many right-hand sides as it has rows.

LAPACK's triangular solves reach a fraction of a processor's speed at these sizes. This is Gauss-Jordan elimination
with partial pivoting, in panels: eight columns are eliminated among themselves, and what that did is then applied to
the rest in one pass of nothing but multiply-adds.
"""

import numpy as np
from numba import njit

from retail_assets.demand.arrays import Floats, aligned

# The columns in a panel, which are also the numbers in a cache line; and those that a vectorised loop takes in a turn.
PANEL, STRIDE = 8, 16


def solve_shifted(product: Floats, precision: Floats, diagonal: Floats, score: Floats) -> Floats:
    """With M = I + `product` + H diag(`diagonal`) for each `precision` H, puts M⁻¹ H in `product` (P,n,n).

    Returns M⁻¹ `score` (P,n).
    """
    size, solved = score.shape[1], np.empty(score.shape)
    rows = -(-size // PANEL) * PANEL
    width = -(-(rows + size + 1) // STRIDE) * STRIDE
    precision, diagonal, score = map(np.ascontiguousarray, (precision, diagonal, score))
    both, panel, pivots = aligned(rows, width), aligned(PANEL, rows), aligned(PANEL, width)
    _solve_each(product, precision, diagonal, score, solved, both, panel, pivots)
    if not np.isfinite(solved).all():
        raise np.linalg.LinAlgError("Singular matrix")
    return solved


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _solve_each(
    product: Floats,
    precision: Floats,
    diagonal: Floats,
    score: Floats,
    solved: Floats,
    both: Floats,
    panel: Floats,
    pivots: Floats,
) -> None:
    """`both` is room for M, padded with the identity, and beside it the right-hand sides."""
    (members, size), (rows, width) = score.shape, both.shape
    for member in range(members):
        for row in range(rows):
            for column in range(width):
                both[row, column] = 0
        for row in range(size):
            right = both[row, rows:]
            for column in range(size):
                right[column] = precision[member, row, column]
                both[row, column] = product[member, row, column] + right[column] * diagonal[member, column]
            right[size] = score[member, row]
        for row in range(rows):
            both[row, row] += 1
        for first in range(0, rows, PANEL):
            _invert_panel(both, panel, first)
            _apply_panel(both, panel, pivots, first)
        for row in range(size):
            right = both[row, rows:]
            for column in range(size):
                product[member, row, column] = right[column]
            solved[member, row] = right[size]


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _invert_panel(both: Floats, panel: Floats, first: int) -> None:
    """Makes `panel` (PANEL, rows) each row's factors on the pivot rows, which it moves up to `first` in `both`."""
    rows, width = both.shape
    for row in range(rows):
        for column in range(PANEL):
            panel[column, row] = both[row, first + column]
    for step in range(PANEL):
        at = best = first + step
        largest = abs(panel[step, at])
        for row in range(at + 1, rows):
            if abs(panel[step, row]) > largest:
                best, largest = row, abs(panel[step, row])
        if best != at:
            for column in range(PANEL):
                panel[column, at], panel[column, best] = panel[column, best], panel[column, at]
            for column in range(width):
                both[at, column], both[best, column] = both[best, column], both[at, column]
        inverse = 1 / panel[step, at]
        for column in range(PANEL):
            if column != step:
                factor = panel[column, at] * inverse
                for row in range(rows):
                    panel[column, row] -= factor * panel[step, row]
                panel[column, at] = factor
        for row in range(rows):
            panel[step, row] *= -inverse
        panel[step, at] = inverse


@njit(cache=True, nogil=True, fastmath={"contract"})
def _apply_panel(both: Floats, panel: Floats, pivots: Floats, first: int) -> None:
    """Two rows at a time, so that each number that is loaded serves twice. Unsigned places need no test for a sign."""
    start, width = np.uint64((first + PANEL) // STRIDE * STRIDE), np.uint64(both.shape[1])
    for row in range(PANEL):
        for at in range(start, width):
            pivots[row, at], both[first + row, at] = both[first + row, at], 0.0
    for row in range(0, len(both), 2):
        a0, a1, a2, a3, a4, a5, a6, a7 = _eight(panel, row)
        b0, b1, b2, b3, b4, b5, b6, b7 = _eight(panel, row + 1)
        for at in range(start, width):
            p0, p1, p2, p3, p4, p5, p6, p7 = _eight(pivots, at)
            one, other = both[row, at], both[row + 1, at]
            both[row, at] = one + a0 * p0 + a1 * p1 + a2 * p2 + a3 * p3 + a4 * p4 + a5 * p5 + a6 * p6 + a7 * p7
            both[row + 1, at] = other + b0 * p0 + b1 * p1 + b2 * p2 + b3 * p3 + b4 * p4 + b5 * p5 + b6 * p6 + b7 * p7


@njit(cache=True, nogil=True)
def _eight(of: Floats, at: int) -> tuple[float, ...]:
    return of[0, at], of[1, at], of[2, at], of[3, at], of[4, at], of[5, at], of[6, at], of[7, at]
