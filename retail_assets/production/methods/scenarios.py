"""Distributions of errors, held product by product: expected profit does not depend on how products move together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from retail_assets.production.problem import Floats, ProductionDecision, ProductionProblem
from retail_assets.residuals import AmbiguitySet


@dataclass(frozen=True, eq=False)
class ErrorScenarios:
    """A discrete distribution of each product's two demand errors, in units.

    `weight`, `e1` and `e2` are (I, G, S): S scenarios in each of G groups that share a markdown. A product's weights
    sum to 1.
    """

    weight: Floats
    e1: Floats
    e2: Floats

    @classmethod
    def of(cls, groups: Sequence[tuple[Floats, Floats, Floats]]) -> "ErrorScenarios":
        """From each group's `weight, e1, e2` (I, any), filled to one length with scenarios of no weight."""
        longest = max(weight.shape[1] for weight, _, _ in groups)
        filling = [((0, 0), (0, longest - weight.shape[1])) for weight, _, _ in groups]
        weight = [np.pad(group[0], fill) for group, fill in zip(groups, filling, strict=True)]
        e1, e2 = ([np.pad(g[part], fill, "edge") for g, fill in zip(groups, filling, strict=True)] for part in (1, 2))
        return cls(*(np.ascontiguousarray(np.stack(part, axis=1)) for part in (weight, e1, e2)))

    @property
    def groups(self) -> int:
        """G, the number of groups."""
        return self.weight.shape[1]

    def grouped(self, groups: int) -> "ErrorScenarios":
        """As they are, or with `groups=1` all under one markdown."""
        return ErrorScenarios(*(part.reshape(len(part), groups, -1) for part in (self.weight, self.e1, self.e2)))


def blend(parts: Sequence[ErrorScenarios]) -> ErrorScenarios:
    """The mixture that gives each of these distributions an equal chance."""
    return ErrorScenarios(
        np.concatenate([part.weight for part in parts], axis=2) / len(parts),
        np.concatenate([part.e1 for part in parts], axis=2),
        np.concatenate([part.e2 for part in parts], axis=2),
    )


def sample_paths(ambiguity: AmbiguitySet) -> ErrorScenarios:
    """The empirical distribution: the paths themselves, grouped by first-period cluster."""
    members = [ambiguity.first.labels == label for label in range(len(ambiguity.first))]
    chance = np.full(ambiguity.e1.shape, 1 / len(ambiguity.e1))
    return ErrorScenarios.of([(chance[rows].T, ambiguity.e1[rows].T, ambiguity.e2[rows].T) for rows in members])


class ScenarioRevenue:
    """Revenue on some scenarios at `first_price` (I,) and `second_price` (G, I), as a function of the orders.

    It is net of salvage. By Proposition 1 it is min(r¹x, r²x + (r¹ − r²)z¹, r¹z¹ + r²z²). As in the paper, demand below
    zero counts as negative sales, which can only understate what a plan earns.
    """

    def __init__(
        self, problem: ProductionProblem, scenarios: ErrorScenarios, first_price: Floats, second_price: Floats
    ) -> None:
        first_demand, second_demand = problem.demand(first_price, second_price)
        self.problem = problem
        self.weight = scenarios.weight
        self.first_price = (first_price - problem.salvage)[:, None, None]
        self.second_price = (second_price - problem.salvage).T[:, :, None]
        self.first_demand = first_demand[:, None, None] + scenarios.e1
        self.second_demand = second_demand.T[:, :, None] + scenarios.e2
        self.ample = self.first_price * self.first_demand + self.second_price * self.second_demand

    def profit(self, quantity: Floats) -> Floats:
        """(I,): each product's expected profit."""
        problem = self.problem
        supply = (problem.stock + quantity)[:, None, None]
        clearing = self.second_price * supply + (self.first_price - self.second_price) * self.first_demand
        revenue = np.minimum(np.minimum(self.first_price * supply, clearing), self.ample)
        return (self.weight * revenue).sum(axis=(1, 2)) - problem.net_cost * quantity + problem.salvage * problem.stock

    def kinks(self) -> tuple[Floats, Floats]:
        """(I, G, S) each: the supply that lasts through the first period, and the supply past which none is sold."""
        shortfall = np.minimum(self.second_demand, 0) * self.second_price / np.maximum(self.first_price, 1e-300)
        early = self.first_demand + shortfall
        return early, early + np.maximum(self.second_demand, 0)


def expected_profit(problem: ProductionProblem, scenarios: ErrorScenarios, decision: ProductionDecision) -> float:
    """The mean profit of a decision on these scenarios."""
    return float(
        ScenarioRevenue(problem, scenarios, decision.first_price, decision.second_price).profit(decision.quantity).sum()
    )
