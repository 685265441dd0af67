"""The weighted cross-products of a product's regressors, which are most of a pass's arithmetic by cell.

A general matrix product is slow on a few long rows: it copies them, and works out both halves of a symmetric result.
Here a few stores' cells are weighted once, stay in the processor's cache, and meet four rows by four.
"""

import numpy as np
from numba import njit

from retail_assets.demand.arrays import Floats

TILE, CELLS_IN_CACHE = 4, 640
# The compiler may reorder a sum to use vectors. The order is then fixed, so equal inputs still give equal sums.
VECTOR_SUMS = {"reassoc", "contract"}


@njit(cache=True, nogil=True, fastmath=VECTOR_SUMS)
def cross_products(gram: Floats, columns: Floats, weight: Floats, coefficients: Floats) -> Floats:
    """Fills `gram` (P, K+T+1, K+T+1) for K slopes, T weekly effects and the response, in that order.

    `columns` (P, K+1, S, T) are the slopes and then the response, less what the `coefficients` (P,K) explain of it.
    Returns each column's weighted sum in each store, (P, S, K+1).
    """
    products, width, stores, weeks = columns.shape
    by_store, at_once = np.zeros((products, stores, width)), max(CELLS_IN_CACHE // weeks, 1)
    gram[:] = 0
    for product in range(products):
        values, weights = columns[product].reshape(width, -1), weight[product].ravel()
        # Most shops lack a few terms, such as facings.
        used = np.array([term for term in range(width) if term == width - 1 or _any(values[term])])
        rows = -(-len(used) // TILE) * TILE
        scaled, among, by_week = np.zeros((rows, at_once * weeks)), np.zeros((rows, rows)), np.zeros((rows, weeks))
        for first in range(0, stores, at_once):
            start, stop = first * weeks, min(first + at_once, stores) * weeks
            root, response = np.sqrt(weights[start:stop].astype(np.float64)), values[-1, start:stop]
            for row, term in enumerate(used):
                given, factor = values[term, start:stop], coefficients[product, term] if term < width - 1 else 0.0
                if factor:
                    for cell in range(len(root)):
                        response[cell] += factor * given[cell]
                for store in range((stop - start) // weeks):
                    own = slice(store * weeks, (store + 1) * weeks)
                    total = _scale(given[own], root[own], scaled[row, own], by_week[row])
                    by_store[product, first + store, term] = total
            _add_tiles(among, scaled, stop - start)
        _place(gram[product], among, by_week, weight[product], used)
    return by_store


@njit(cache=True, nogil=True)
def _any(values: Floats) -> bool:
    cell = 0
    while cell < len(values) and values[cell] == 0:
        cell += 1
    return cell < len(values)


@njit(cache=True, nogil=True, fastmath=VECTOR_SUMS, inline="always")
def _scale(values: Floats, root: Floats, scaled: Floats, by_week: Floats) -> float:
    """Writes one store's values times the `root` of their weights, and adds up their weighted values."""
    total = 0.0
    for week in range(len(values)):
        value = values[week] * root[week]
        scaled[week] = value
        by_week[week] += value * root[week]
        total += value * root[week]
    return total


@njit(cache=True, nogil=True, fastmath=VECTOR_SUMS)
def _add_tiles(among: Floats, scaled: Floats, cells: int) -> None:
    """Adds the lower half of `scaled` times its transpose. Sixteen sums at a time fit in the registers."""
    for i in range(0, len(scaled), TILE):
        for j in range(0, i + 1, TILE):
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
            left, right = scaled[i : i + TILE], scaled[j : j + TILE]
            for cell in range(cells):
                a0, a1, a2, a3 = left[0, cell], left[1, cell], left[2, cell], left[3, cell]
                b0, b1, b2, b3 = right[0, cell], right[1, cell], right[2, cell], right[3, cell]
                s00, s01, s02, s03 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2, s03 + a0 * b3
                s10, s11, s12, s13 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2, s13 + a1 * b3
                s20, s21, s22, s23 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2, s23 + a2 * b3
                s30, s31, s32, s33 = s30 + a3 * b0, s31 + a3 * b1, s32 + a3 * b2, s33 + a3 * b3
            found = (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
            for place in range(TILE * TILE):
                among[i + place // TILE, j + place % TILE] += found[place]


@njit(cache=True, nogil=True)
def _place(gram: Floats, among: Floats, by_week: Floats, weight: Floats, used: np.ndarray) -> None:
    """Puts the sums of the `used` columns where they belong in one product's `gram`."""
    stores, weeks = weight.shape
    first_week = len(gram) - weeks - 1
    for row in range(len(used)):
        at = used[row] + weeks * (used[row] == first_week)
        for other in range(row + 1):
            to = used[other] + weeks * (used[other] == first_week)
            gram[at, to] = gram[to, at] = among[row, other]
        for week in range(weeks):
            gram[at, first_week + week] = gram[first_week + week, at] = by_week[row, week]
    for store in range(stores):
        for week in range(weeks):
            gram[first_week + week, first_week + week] += weight[store, week]
