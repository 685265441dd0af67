"""Splits short supplies and a budget so that units go where they earn most.

    max Σ margin_i · sold_i(q_i)   s.t.   Σ_{i of source k} q_i ≤ supply_k,   Σ cost_i · q_i ≤ budget,   q_i ≤ wanted_i

With a multiplier for each limit the rows fall apart, and their best orders prove a bound. Bisection finds the
multipliers, and what whole cases leave over goes to the next best cases. Where a gap remains and the choices are few,
HiGHS solves the multiple-choice knapsack itself.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import sparse

from retail_assets.replenishment.methods.paths import Needs, best_orders
from retail_assets.replenishment.problem import Floats, Ints, ReplenishmentProblem
from retail_assets.solving import OPTIMAL_GAP
from retail_assets.solving.highs import LinearProgram

STEPS, FILLING_ROUNDS = 26, 12
MOST_CHOICES, MOST_NODES = 3000, 500


@dataclass(frozen=True, eq=False)
class Claims:
    """The n rows that compete. `supply` has a last, unlimited entry for those with no `source`."""

    needs: Needs
    wanted: Floats
    pack: Floats
    smallest: Floats
    margin: Floats
    cost: Floats
    source: Ints
    supply: Floats
    budget: float

    def best(self, price: Floats) -> tuple[Floats, Floats]:
        """(n,) each: the orders that earn most if a unit has this price, and the margin that they lose."""
        chance = price / np.maximum(self.margin, 1e-12)
        quantity, lost = best_orders(self.needs.values, chance, 0 * price, self.wanted, self.pack, self.smallest)
        return quantity, self.margin * lost

    def loss(self, quantity: Floats) -> Floats:
        return self.margin * self.needs.lost(quantity)

    def drawn(self, quantity: Floats) -> Floats:
        return np.bincount(self.source, quantity, len(self.supply)).astype(float)


def allocate(problem: ReplenishmentProblem, needs: Needs, wanted: Floats) -> tuple[Floats, float]:
    """(N,) orders within the limits, and the most by which any others could earn more."""
    limits = problem.limits
    supply, budget = np.append(limits.supply, np.inf), np.inf if limits.budget is None else limits.budget
    source, cost = limits.source % len(supply), problem.cost * limits.bought
    short = (np.bincount(source, wanted, len(supply)) > supply + 1e-9)[source]
    rows = np.flatnonzero((wanted > 0) & (short | (cost @ wanted > budget)))
    if not len(rows):
        return wanted, 0.0
    pack, smallest, margin = problem.pack[rows], problem.smallest_order[rows], problem.margin[rows]
    budget = budget if cost @ wanted > budget else np.inf
    claims = Claims(needs.take(rows), wanted[rows], pack, smallest, margin, cost[rows], source[rows], supply, budget)
    quantity, least_loss = _by_multipliers(claims)
    quantity = _filled(claims, quantity)
    earned = claims.margin @ claims.needs.demand - claims.loss(quantity).sum()
    if claims.loss(quantity).sum() - least_loss > OPTIMAL_GAP * earned:
        quantity, least_loss = _by_branching(claims, quantity, least_loss)
    whole = wanted.copy()
    whole[rows] = quantity
    return whole, max(float(claims.loss(quantity).sum()) - least_loss, 0.0)


def _by_multipliers(claims: Claims) -> tuple[Floats, float]:
    """A source's rows all pay the higher of its own price and the budget's, which is exact if their costs are equal."""
    source, short = claims.source, claims.drawn(claims.wanted) > claims.supply + 1e-9
    low, price = np.zeros(len(short)), short * (claims.margin.max() + 1e-9)
    for _ in range(STEPS * short.any()):
        middle = (low + price) / 2
        fits = claims.drawn(claims.best(middle[source])[0]) <= claims.supply + 1e-9
        low, price = np.where(fits, low, middle), np.where(fits, middle, price)
    cheapest = np.full(len(short), np.inf)
    np.minimum.at(cheapest, source, claims.cost)

    def at(rate: float) -> tuple[Floats, float]:
        own = np.maximum(price - rate * np.nan_to_num(cheapest, posinf=0), 0)
        paid = own[source] + rate * claims.cost
        quantity, lost = claims.best(paid)
        refund = own[short] @ claims.supply[short] + (rate and rate * claims.budget)
        return quantity, float(lost.sum() + paid @ quantity - refund)

    quantity, least_loss = at(0.0)
    if claims.cost @ quantity > claims.budget:
        paying = claims.cost > 0
        least, most = 0.0, float(np.sqrt((claims.margin[paying] / claims.cost[paying]).max())) + 1e-6
        quantity = at(most**2)[0]
        for _ in range(STEPS):
            root = (least + most) / 2
            tried, bound = at(root**2)
            least_loss = max(least_loss, bound)
            least, most, quantity = (
                (least, root, tried) if claims.cost @ tried <= claims.budget else (root, most, quantity)
            )
    return quantity, least_loss


def _filled(claims: Claims, quantity: Floats) -> Floats:
    """Gives out what is left, the best next cases first. Steps halve, so that large remainders take few rounds."""
    quantity = quantity.copy()
    for halvings in [*range(FILLING_ROUNDS)[::-1], *[0] * FILLING_ROUNDS]:
        supply, budget = claims.supply - claims.drawn(quantity), claims.budget - claims.cost @ quantity
        step = np.maximum(claims.pack * 2**halvings, claims.smallest - quantity)
        fits = (step <= np.minimum(claims.wanted - quantity, supply[claims.source]) + 1e-9) & (
            claims.cost * step <= budget
        )
        if len(rows := np.flatnonzero(fits)):
            gain = (claims.loss(quantity) - claims.loss(quantity + step * fits)) / step
            gain /= np.maximum(claims.cost, 1e-9) if np.isfinite(budget) else 1
            _give(
                rows[np.argsort(-gain[rows], kind="stable")], step, claims.cost, claims.source, supply, budget, quantity
            )
    return quantity


@njit(cache=True, nogil=True)
def _give(rows, step, cost, source, supply, budget, quantity):  # type: ignore[no-untyped-def]
    for row in rows:
        if step[row] <= supply[source[row]] + 1e-9 and cost[row] * step[row] <= budget:
            quantity[row] += step[row]
            supply[source[row]] -= step[row]
            budget -= cost[row] * step[row]


def _by_branching(claims: Claims, quantity: Floats, least_loss: float) -> tuple[Floats, float]:
    """One binary for each row and order that it could place."""
    counts = np.round((claims.wanted - claims.smallest) / claims.pack).astype(np.int64) + 1
    if counts.sum() > MOST_CHOICES:
        return quantity, least_loss
    row, columns = np.repeat(np.arange(len(counts)), counts), np.arange(counts.sum())
    order = claims.smallest[row] + claims.pack[row] * (columns - (counts.cumsum() - counts)[row])
    unserved = claims.loss(0 * quantity)
    program = LinearProgram("the split of a short supply", maximise=True, mip_max_nodes=MOST_NODES, mip_rel_gap=1e-6)
    program.add_columns(unserved[row] - claims.margin[row] * claims.needs.take(row).lost(order), high=1.0)
    program.make_integer(columns)
    program.add_rows(sparse.csr_array((np.ones(len(row)), (row, columns))), high=1.0)
    drawn = sparse.csr_array((order, (claims.source[row], columns)), shape=(len(claims.supply), len(row)))
    program.add_rows(drawn, high=claims.supply)
    program.add_rows([claims.cost[row] * order], high=claims.budget)
    found = program.solve(start=np.isclose(order, quantity[row]))
    if found.values is not None:
        chosen = np.bincount(row, order * (found.values > 0.5), len(counts)).astype(float)
        if claims.loss(chosen).sum() < claims.loss(quantity).sum() and claims.cost @ chosen <= claims.budget + 1e-6:
            quantity = _filled(claims, chosen)
    return quantity, least_loss if found.bound is None else max(least_loss, float(unserved.sum()) - found.bound)
