"""What each stock needs for its cover, from paths of demand that are played through the lead time.

Sales that are lost before an order arrives take nothing from it, so the stock that it will find is not today's less the
lead time's demand: it has a distribution of its own. On one path, the *need* is the least order that loses no sale in
the cover. An order of q then loses (need − q)⁺.

The days are cut into spells at each delivery and expiry. A spell's demand is negative binomial, or gamma where units
are many or not whole, and is taken at the means of equally likely slices. A Gaussian copula on Sobol points joins the
spells, so that an error which lasts makes an empty shelf and a strong cover come together.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np
from numba import njit
from scipy.special import ndtri
from scipy.stats import qmc

from retail_assets.replenishment.problem import DAYS, Floats, Ints, ReplenishmentProblem
from retail_assets.solving.workers import spread

# Up to `FEW_ROWS` get more paths. Among many rows, the errors of fewer paths cancel in each class.
PATHS, MORE_PATHS, FEW_ROWS = 256, 1024, 200_000
# Sorted paths are kept as the means of bins, which are finest in the tail where orders fall.
BINS = np.repeat([8, 4, 2, 1], [16, 24, 12, 8])
WEIGHTS = BINS / PATHS
CORRELATIONS, SPELLS = 20, 12
MOST_COUNTED = 40.0
ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Needs:
    """N stocks' prospects if nothing is ordered. `values` (N, bins) are the needs, rising, with chances `WEIGHTS`.

    The rest are means, each (N,): `demand` in the cover while a delivery keeps, and `unreachable` after that;
    `lead_demand` before the cover, and how much of it is `lost_early`; stock `at_arrival`; and the cover's `shortfall`,
    which is its demand less all other supply.
    """

    values: np.ndarray
    demand: Floats
    unreachable: Floats
    lead_demand: Floats
    lost_early: Floats
    at_arrival: Floats
    shortfall: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    def lost(self, quantity: Floats) -> Floats:
        """(N,) the expected units lost in the cover, of those that an order can reach."""
        return _all_beyond(self.values, np.asarray(quantity, dtype=np.float64))

    def left(self, quantity: Floats) -> Floats:
        """(N,) the expected stock at the cover's end."""
        return np.maximum(quantity - self.shortfall + self.lost(quantity), 0)

    def unsold(self, quantity: Floats, later: Floats) -> Floats:
        """(N,) the expected units of an order that are still there after the cover and `later` units more of demand."""
        rest = quantity - later
        return np.where(rest > 0, np.clip(rest - self.shortfall + self.lost(rest), 0, rest), 0.0) * (quantity > 0)

    def order_for(self, lost: Floats) -> Floats:
        """(N,) the least order, in any fraction, that is expected to lose no more than this."""
        return _all_orders_for(self.values, np.asarray(lost, dtype=np.float64))


def needs_of(problem: ReplenishmentProblem) -> Needs:
    """Plays every row's paths."""
    size = len(problem)
    pieces = [_piece(problem, first, min(first + ROWS_AT_ONCE, size)) for first in range(0, size, ROWS_AT_ONCE)]
    values, means = np.empty((size, len(BINS)), np.float32), np.empty((6, size))
    # A few pieces at a time, so that no second copy of the values is held.
    for first in range(0, len(pieces), 16):
        answers = spread(
            partial(_binned, problem.cover_days, problem.share_before, MORE_PATHS if size <= FEW_ROWS else PATHS),
            pieces[first : first + 16],
        )
        for number, (binned, found) in enumerate(answers, first):
            rows = slice(number * ROWS_AT_ONCE, (number + 1) * ROWS_AT_ONCE)
            values[rows], means[:, rows] = binned, found.T
    return Needs(values, *means)


def _piece(problem: ReplenishmentProblem, first: int, end: int) -> tuple[np.ndarray, ...]:
    names = ("mean", "variance", "lasting", "whole", "stock", "lead_days", "life_days", "stock_life_days", "end_day")
    due = problem.deliveries
    starts = np.searchsorted(due.row, np.arange(first, end + 1))
    own = slice(starts[0], starts[-1])
    return (*(getattr(problem, name)[first:end] for name in names), starts - starts[0], due.day[own], due.units[own])


def _binned(
    cover_days: int, share_before: Floats, paths: int, piece: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, Floats]:
    needs, means = _play(*piece, cover_days, share_before, *_points(paths))  # type: ignore[call-arg]
    needs.sort(axis=1)
    bins = BINS * (paths // PATHS)
    return np.add.reduceat(needs, bins.cumsum() - bins, axis=1) / bins.astype(np.float32), means


@cache
def _points(paths: int) -> tuple[np.ndarray, Floats]:
    """Each path's slice (correlations, spells, paths), and the standard normal's mean in each slice (paths,)."""
    sobol = qmc.Sobol(SPELLS, scramble=False).random(paths)
    normal = ndtri(sobol + 0.5 / paths).T
    ranks = np.empty((CORRELATIONS, SPELLS, paths), np.uint16)
    for level in range(CORRELATIONS):
        shared = level / CORRELATIONS
        joined = np.linalg.cholesky(shared + (1 - shared) * np.eye(SPELLS)) @ normal
        ranks[level] = joined.argsort(axis=1).argsort(axis=1)
    density = np.exp(-(ndtri(np.arange(paths + 1) / paths) ** 2) / 2) / np.sqrt(2 * np.pi)
    return ranks, -np.diff(density) * paths


@njit(cache=True, nogil=True)
def _play(  # type: ignore[no-untyped-def]
    mean,
    variance,
    lasting,
    whole,
    stock,
    lead,
    life,
    stock_life,
    end_day,
    starts,
    day,
    units,
    cover_days,
    share_before,
    ranks,
    normal,
):
    size, longest, paths = len(mean), DAYS * mean.shape[1] + 1, len(normal)
    needs, means = np.empty((size, paths), np.float32), np.zeros((size, 6))
    arrives, expires, cuts = np.zeros(longest), np.zeros(longest), np.zeros(longest + 1, np.int64)
    spell_mean, spell_variance = np.zeros(longest), np.zeros(longest)
    slices, used, need = np.zeros(paths), np.zeros(paths), np.zeros(paths)
    for row in range(size):
        week, scatter = mean[row], variance[row]
        last = min(lead[row] + cover_days, end_day[row])
        end, start = min(last, lead[row] + life[row]), min(lead[row], last)
        # Oldest units sell first, so a lot that expires takes with it whatever is left of all supply up to itself.
        arrives[: end + 1], expires[: end + 1], supplied = 0.0, 0.0, stock[row]
        if stock_life[row] <= end:
            expires[stock_life[row]] = supplied
        for order in range(starts[row], starts[row + 1]):
            if day[order] < end:
                arrives[day[order]] += units[order]
                supplied += units[order]
                if day[order] + life[row] <= end:
                    expires[day[order] + life[row]] = supplied
        spells, apart, deviations = 0, 0.0, 0.0
        for today in range(1, end + 1):
            if today in (start, end) or arrives[today] > 0 or expires[today] > 0:
                spell_mean[spells], spell_variance[spells] = _moments(
                    week, scatter, share_before, lasting[row], cuts[spells], today
                )
                apart += spell_variance[spells]
                deviations += np.sqrt(spell_variance[spells])
                spells += 1
                cuts[spells] = today
        # The one correlation between spells that gives their sum its true variance.
        shared = (_moments(week, scatter, share_before, lasting[row], 0, end)[1] - apart) / max(
            deviations**2 - apart, 1e-9
        )
        level = min(max(int(shared * CORRELATIONS + 0.5), 0), CORRELATIONS - 1)

        used[:], need[:], supplied = 0.0, -np.inf if start < end else 0.0, stock[row]
        for spell in range(spells):
            first, rank = cuts[spell], ranks[level, spell % SPELLS]
            supplied += arrives[first]
            _slice_means(spell_mean[spell], spell_variance[spell], whole[row], normal, slices)
            gone, lost, held = expires[first], 0.0, 0.0
            if first < start:
                for path in range(paths):
                    wanted = max(used[path], gone) + slices[rank[path]]
                    used[path] = min(wanted, supplied)
                    lost += wanted - used[path]
                means[row, 2] += spell_mean[spell]
                means[row, 3] += lost / paths
            else:
                for path in range(paths):
                    before = max(used[path], gone)
                    held += supplied - before
                    used[path] = before + slices[rank[path]]
                    need[path] = max(need[path], used[path] - supplied)
                means[row, 0] += spell_mean[spell]
                if first == start:
                    means[row, 4] = held / paths
        shortfall = 0.0
        for path in range(paths):
            needs[row, path] = need[path]
            shortfall += max(used[path], expires[end] if used[path] < supplied else 0.0) - supplied
        means[row, 1], means[row, 5] = _moments(week, scatter, share_before, 0.0, end, last)[0], shortfall / paths
    return needs, means


@njit(cache=True, nogil=True)
def _moments(mean, variance, share_before, lasting, first, end):  # type: ignore[no-untyped-def]
    """The mean and variance of demand from day `first` until `end`. A week's own error moves all its days alike."""
    total, own = 0.0, 0.0
    for week in range(first // DAYS, (end + DAYS - 1) // DAYS):
        share = share_before[min(end - DAYS * week, DAYS)] - share_before[max(first - DAYS * week, 0)]
        units = float(mean[week])
        counting = min(units, variance[week])
        total += share * units
        own += share * counting + share**2 * max(variance[week] - counting - lasting * units**2, 0.0)
    return total, own + lasting * total**2


@njit(cache=True, nogil=True)
def _slice_means(mean, variance, whole, normal, slices):  # type: ignore[no-untyped-def]
    """Fills `slices` with the mean demand in each equally likely slice, rising."""
    paths = len(slices)
    if mean < 1e-9:
        slices[:] = 0.0
    elif whole and mean < MOST_COUNTED and variance > 0.8 * mean:
        # Panjer's recursion for the negative binomial.
        kept = min(mean / variance, 1 - 1e-6)
        shape = mean * kept / (1 - kept)
        count, chance = 0, np.exp(shape * np.log(kept))
        rest, placed = chance * paths, 0.0
        for place in range(paths - 1):
            room, value = 1.0, 0.0
            while rest < room:
                value, room, count = value + rest * count, room - rest, count + 1
                chance *= (1 - kept) * (shape + count - 1) / count
                rest = chance * paths
            slices[place], rest = value + room * count, rest - room
            placed += slices[place]
        slices[paths - 1] = mean * paths - placed
    else:
        # Wilson and Hilferty: a gamma variable's cube root is near normal.
        scatter, placed = min(variance / mean**2 / 9, 0.5), 0.0
        root = np.sqrt(scatter)
        for place in range(paths):
            slices[place] = max(1 - scatter + root * normal[place], 0.0) ** 3
            placed += slices[place]
        slices *= mean * paths / placed


@njit(cache=True, nogil=True)
def beyond(values, quantity):  # type: ignore[no-untyped-def]
    """E (need − quantity)⁺ for one row's `values`."""
    lost = 0.0
    for place in range(len(values) - 1, -1, -1):
        if values[place] <= quantity:
            break
        lost += WEIGHTS[place] * (values[place] - quantity)
    return lost


@njit(cache=True, nogil=True)
def _all_beyond(values, quantity):  # type: ignore[no-untyped-def]
    lost = np.empty(len(values))
    for row in range(len(values)):
        lost[row] = beyond(values[row], quantity[row])
    return lost


@njit(cache=True, nogil=True)
def _all_orders_for(values, allowed):  # type: ignore[no-untyped-def]
    quantity = np.empty(len(values))
    for row in range(len(values)):
        chance, total = 0.0, 0.0
        for place in range(len(WEIGHTS) - 1, -1, -1):
            chance, total = chance + WEIGHTS[place], total + WEIGHTS[place] * values[row, place]
            quantity[row] = (total - allowed[row]) / chance
            if place and quantity[row] >= values[row, place - 1]:
                break
    return np.maximum(quantity, 0.0)


@njit(cache=True, nogil=True)
def best_orders(values, chance, low, high, pack, smallest):  # type: ignore[no-untyped-def]
    """(N,) each: the order from `low` to `high` that minimises units lost + `chance` × units ordered, and that loss.

    So a case is ordered if its units have at least that chance of selling in the cover. The cost is convex, which
    leaves the two whole packs about the fractile, and nothing.
    """
    quantity, lost = np.zeros(len(values)), np.zeros(len(values))
    for row in range(len(values)):
        needs, best, least = values[row], low[row], beyond(values[row], low[row])
        if high[row] > low[row] and least > 0:
            place, tail = len(needs) - 1, WEIGHTS[-1]
            while place and tail <= chance[row]:
                place -= 1
                tail += WEIGHTS[place]
            below = np.floor(needs[place] / pack[row]) * pack[row]
            for tried in (below, below + pack[row]):
                order = min(max(tried, smallest[row], low[row]), high[row])
                loss = beyond(needs, order)
                if loss + chance[row] * (order - best) < least:
                    best, least = order, loss
        quantity[row], lost[row] = best, least
    return quantity, lost
