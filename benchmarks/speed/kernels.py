"""The demand fit's three dearest kernels, beside the most that one core of this machine does."""

import time
from collections.abc import Callable

import numpy as np
from numba import njit

from benchmarks.harness import Rows, benchmark
from retail_assets.demand.arrays import aligned
from retail_assets.demand.structured import trees
from retail_assets.demand.structured.boosting import MOST_ROWS
from retail_assets.demand.structured.elimination import solve_shifted
from retail_assets.demand.structured.gram import cross_products

TERMS, STORES, WEEKS, FEATURES, BINS = 40, 77, 156, 15, 60
DEGREE, TURNS = 16, 20_000


@njit(fastmath={"contract"})
def _multiply_add(values: np.ndarray) -> None:
    """Nothing but multiply-adds, on numbers that stay in the first cache."""
    for _ in range(TURNS):
        for place in range(len(values)):
            x = values[place]
            one, other = x + 1, x - 1
            for _ in range(DEGREE // 2):
                one, other = one * x + 0.25, other * x + 0.125
            values[place] = (one + other) / 4


@njit
def _add_in_place(sums: np.ndarray, terms: np.ndarray) -> None:
    """Nothing but a histogram's read, add and write, at places that are known beforehand."""
    for _ in range(TURNS):
        for place in range(len(sums)):
            trees._add_row(sums, place, terms[0, 0], terms[0, 1])


def per_second(count: float, work: Callable[[], object]) -> float:
    """In billions, at the best of several tries."""
    seconds = []
    for _ in range(8):
        start = time.thread_time()
        work()
        seconds.append(time.thread_time() - start)
    return count / min(seconds) / 1e9


@benchmark("Kernels beside the machine's limit")
def kernels() -> Rows:
    """One core, in double precision, at the sizes of a category of grocery. Only the operations that the result needs
    are counted. The limit is a loop of those operations alone."""
    random, size = np.random.default_rng(0), TERMS + WEEKS
    values, sums = random.random(512) / 2, aligned(FEATURES * BINS, trees.SUMS)
    terms = random.random((MOST_ROWS, 2))
    arithmetic = per_second(TURNS * len(values) * DEGREE, lambda: _multiply_add(values))
    additions = per_second(TURNS * len(sums), lambda: _add_in_place(sums, terms))
    (product, precision), (diagonal, score) = random.random((2, 10, size, size)), random.random((2, 10, size))
    columns, weight = random.random((1, TERMS + 1, STORES, WEEKS)), random.random((1, STORES, WEEKS))
    gram, coefficients = np.empty((1, size + 1, size + 1)), np.zeros((1, TERMS))
    places = (random.integers(BINS, size=(MOST_ROWS, FEATURES)) + BINS * np.arange(FEATURES)).astype(np.uint16)
    rows = np.arange(MOST_ROWS, dtype=np.uint32)
    measured = {
        "The trees' histograms, in additions to a bin": (
            per_second(places.size, lambda: trees._add_up(sums, places, terms, rows)),
            additions,
        ),
        "Each product's system, in multiply-adds": (
            per_second(10 * 4 / 3 * size**3, lambda: solve_shifted(product, precision, diagonal, score)),
            arithmetic,
        ),
        "The cross-products, in multiply-adds": (
            per_second(columns.size * (TERMS + 2) / 2, lambda: cross_products(gram, columns, weight, coefficients)),
            arithmetic,
        ),
    }
    for name, (rate, limit) in measured.items():
        yield {
            "Kernel": name,
            "Billions a second": f"{rate:.1f}",
            "Limit": f"{limit:.1f}",
            "Share": f"{rate / limit:.0%}",
        }
