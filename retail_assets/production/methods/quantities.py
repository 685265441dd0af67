"""The quantities to order at given prices: a newsvendor for each product, with a multiplier on the budget."""

import numpy as np

from retail_assets.production.methods.scenarios import ScenarioRevenue
from retail_assets.production.problem import Floats

BISECTIONS = 30


class Newsvendors:
    """The newsvendor problem of each product at given prices.

    Revenue is concave and piecewise linear in supply, so its slope is a sorted list of steps down.
    """

    def __init__(self, selling: ScenarioRevenue) -> None:
        self.selling, self.problem = selling, selling.problem
        count = self.problem.products
        drops = selling.weight * (selling.first_price - selling.second_price), selling.weight * selling.second_price
        kinks = np.concatenate(selling.kinks(), axis=2).reshape(count, -1)
        order = np.argsort(kinks, axis=1, kind="stable")
        fallen = np.take_along_axis(np.concatenate(drops, axis=2).reshape(count, -1), order, axis=1).cumsum(axis=1)
        self.kinks = np.take_along_axis(kinks, order, axis=1) - self.problem.stock[:, None]
        # Column n is the slope just below kink n, and the last is the slope above them all.
        self.slopes = fallen[:, -1:] - np.pad(fallen, ((0, 0), (1, 0)))

    def slope(self, quantity: Floats) -> Floats:
        """(I,): what one more unit adds to revenue."""
        return self.slopes[np.arange(len(quantity)), (self.kinks <= quantity[:, None]).sum(axis=1)]

    def order(self, multiplier: float) -> Floats:
        """(I,): the best orders when each unit of money spent costs `multiplier` more."""
        problem = self.problem
        paying = (self.slopes > (problem.net_cost + multiplier * problem.cost)[:, None] + 1e-12).sum(axis=1)
        ideal = np.where(paying > 0, self.kinks[np.arange(problem.products), paying - 1], 0)
        fewer = problem.round_down(ideal)
        if not problem.lumpy:
            return fewer
        more = problem.round_down(problem.round_up(ideal))
        gain = self.selling.profit(more) - self.selling.profit(fewer) - multiplier * problem.cost * (more - fewer)
        return np.where(gain > 0, more, fewer)

    def best(self) -> tuple[Floats, float]:
        """Orders (I,) within the budget, and its multiplier. They are optimal unless cases and a budget both bind."""
        problem = self.problem
        wanted = self.order(0.0)
        if problem.budget is None or problem.cost @ wanted <= problem.budget:
            return wanted, 0.0
        priced = problem.cost > 0
        low, high = 0.0, float((self.slopes[priced, 0] / problem.cost[priced]).max()) + 1
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if problem.cost @ self.order(middle) > problem.budget else (low, middle)
        quantity = self._topped_up(self.order(high), self.order(low), problem.budget)
        return self._topped_up(quantity, wanted, problem.budget), high

    def _topped_up(self, quantity: Floats, wanted: Floats, budget: float) -> Floats:
        """Spends what is left of the budget on moving towards `wanted`, the most gainful product first."""
        problem, quantity = self.problem, quantity.copy()
        for _ in range(problem.products):
            affordable = max(budget - problem.cost @ quantity, 0) / np.maximum(problem.cost, 1e-12)
            raised = np.maximum(quantity, problem.round_down(np.minimum(wanted, quantity + affordable)))
            gain = self.selling.profit(raised) - self.selling.profit(quantity)
            if gain.max() <= 1e-12:
                break
            quantity[gain.argmax()] = raised[gain.argmax()]
        return quantity
