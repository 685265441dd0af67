"""Each product's revenue at every pair of its own prices, with the other products reduced to two shifts in its demand.

Rivals' prices shift first-period demand by `lift` and second-period demand by `late_lift`. A first-period lift is
sold at the first price, so the rest of revenue depends only on `net_supply`: supply less that lift.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.production.problem import Floats, Levels, ProductionProblem


@dataclass(frozen=True, eq=False)
class PriceSteps:
    """Prices as indices into the ladders: `first` (I,), and `second` (G, I) for each group that shares a markdown."""

    first: Levels
    second: Levels


class LadderDemand:
    """A problem's demand, split into what a product's own prices do and what its rivals' do.

    `first_demand` (I, L1) and `second_demand` (I, L1, L2) are units at its own steps. The `cross` slopes are (I, I),
    and `first_net` (I, L1) and `second_net` (I, L2) are the ladders less salvage.
    """

    def __init__(self, problem: ProductionProblem) -> None:
        self.problem = problem
        first, second = problem.first_prices, problem.second_prices
        own1, own2, own21 = (np.diag(slopes) for slopes in (problem.b1, problem.b2, problem.b21))
        self.cross1, self.cross2 = problem.b1 - np.diag(own1), problem.b2 - np.diag(own2)
        self.cross21 = problem.b21 - np.diag(own21)
        self.first_demand = problem.a1[:, None] + own1[:, None] * first
        carried = problem.a2[:, None] + own21[:, None] * first
        self.second_demand = carried[:, :, None] + (own2[:, None] * second)[:, None, :]
        self.first_net, self.second_net = first - problem.salvage[:, None], second - problem.salvage[:, None]

    def prices(self, steps: PriceSteps) -> tuple[Floats, Floats]:
        """The first prices (I,) and second prices (G, I) at these steps."""
        each = np.arange(self.problem.products)
        return self.problem.first_prices[each, steps.first], self.problem.second_prices[each, steps.second]

    def lifts(self, first_price: Floats, second_price: Floats) -> tuple[Floats, Floats]:
        """The units that rivals' prices add to demand: `lift` (I,) and `late_lift` (G, I)."""
        return self.cross1 @ first_price, second_price @ self.cross2.T + self.cross21 @ first_price

    def cross_value(self, lift_value: Floats, late_value: Floats) -> tuple[Floats, Floats]:
        """What each step, (I, L1) and (I, G, L2), is worth to rivals who put these values on a unit of lift."""
        first = lift_value @ self.cross1 + late_value.sum(axis=0) @ self.cross21
        second = (late_value @ self.cross2).T
        return first[:, None] * self.problem.first_prices, second[:, :, None] * self.problem.second_prices[:, None, :]

    def useful_supply(self, scenarios: ErrorScenarios, late_lift: Floats) -> tuple[Floats, Floats]:
        """(I, L1) each: the net supply that always sells at the first price, and that past which none sells."""
        late = np.where(self.problem.markdowns, self.second_demand, -np.inf).max(axis=2) + late_lift[:, None]
        season = np.maximum(
            scenarios.e1[:, None] + scenarios.e2[:, None] + late[:, :, None, None], scenarios.e1[:, None]
        )
        return self.first_demand + scenarios.e1.min(axis=(1, 2))[:, None], self.first_demand + season.max(axis=(2, 3))

    def revenue(
        self, scenarios: ErrorScenarios, allowed: NDArray[np.bool_], net_supply: Floats, late_lift: Floats
    ) -> Floats:
        """(3, I, L1, N, G, L2, H): expected revenue, then its slopes in net supply and in late lift.

        They are taken at each `net_supply` (I, L1, N) and `late_lift` (I, G, H). Revenue is −inf at pairs of steps that
        are not `allowed` (I, L1, G, L2).
        """
        table = np.zeros((3, *net_supply.shape, *allowed.shape[2:], late_lift.shape[2]))
        table[0] = -np.inf
        arrays = [net_supply, late_lift, self.first_net, self.second_net, self.first_demand, self.second_demand]
        arrays += [scenarios.weight, scenarios.e1, scenarios.e2]
        # One layout for every call, so that the kernel is compiled once.
        _fill(table, np.ascontiguousarray(np.argwhere(allowed)), *(np.array(a, float, order="C") for a in arrays))
        return table


@njit(cache=True, nogil=True)
def _fill(
    table: Floats,
    pairs: Levels,
    net_supply: Floats,
    late_lift: Floats,
    first_net: Floats,
    second_net: Floats,
    first_demand: Floats,
    second_demand: Floats,
    weight: Floats,
    e1: Floats,
    e2: Floats,
) -> None:
    for row in range(pairs.shape[0]):
        i, first, group, second = pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]
        r1, r2 = first_net[i, first], second_net[i, second]
        for n in range(net_supply.shape[2]):
            supply = net_supply[i, first, n]
            for h in range(late_lift.shape[2]):
                late = second_demand[i, first, second] + late_lift[i, group, h]
                revenue, supply_slope, lift_slope = 0.0, 0.0, 0.0
                for s in range(weight.shape[2]):
                    chance, early = weight[i, group, s], first_demand[i, first] + e1[i, group, s]
                    slope = r1 if supply <= early else r2
                    sold_out = r1 * early + slope * (supply - early)
                    ample = r1 * early + r2 * (late + e2[i, group, s])
                    if sold_out <= ample:
                        revenue += chance * sold_out
                        supply_slope += chance * slope
                    else:
                        revenue += chance * ample
                        lift_slope += chance * r2
                table[0, i, first, n, group, second, h] = revenue
                table[1, i, first, n, group, second, h] = supply_slope
                table[2, i, first, n, group, second, h] = lift_slope
