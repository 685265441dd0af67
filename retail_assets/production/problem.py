"""Problem (4) of Perakis, Sim, Tang and Xiong: quantities, first prices and a markdown for each first-period cluster.

Beyond the paper it has stock on hand, salvage, case packs, minimum orders and a budget.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retail_assets.residuals import AmbiguitySet
from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Levels = NDArray[np.intp]

# Quantities within this share of a case count as whole cases.
CASE_TOLERANCE = 1e-7


class ProductionDecision(NamedTuple):
    """What to order and what to charge.

    `quantity` (I,) is x, in units. `first_price` (I,) is r¹, and `second_price` (K1, I) is r² in each first-period
    cluster.
    """

    quantity: Floats
    first_price: Floats
    second_price: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ProductionProblem:
    """The joint pricing and production problem of I products, sold over two periods.

    Demand in units is `a1 + b1 @ r1 + e1`, then `a2 + b2 @ r2 + b21 @ r1 + e2`, which are equations (1) and (2). Each
    `a` is (I,), each `b` is (I, I), and `ambiguity` holds what is known of the errors. Prices, `cost` (I,) and
    `salvage` (I,) are money for one unit, net of tax.

    Prices come from the ladders `first_prices` (I, L1) and `second_prices` (I, L2), and never rise. A ladder of one
    step gives the price; repeat a step to fill a short row. An order is at most `capacity` (I,), in whole cases where
    `case_pack` (I,) is not 0, and either nothing or at least `min_order` (I,). Orders cost at most `budget` in all.
    `stock` (I,) is already paid for, and each unit left fetches `salvage`.
    """

    a1: Floats
    b1: Floats
    a2: Floats
    b2: Floats
    b21: Floats
    first_prices: Floats
    second_prices: Floats
    cost: Floats
    capacity: Floats
    ambiguity: AmbiguitySet
    stock: Any = None
    salvage: Any = None
    case_pack: Any = None
    min_order: Any = None
    budget: float | None = None

    def __post_init__(self) -> None:
        self._keep("a1", (None,))
        count = len(self.a1)
        self._keep("a2", (count,))
        for name in ("b1", "b2", "b21"):
            self._keep(name, (count, count))
        for name in ("first_prices", "second_prices"):
            self._keep(name, (count, None), at_least=0)
            if getattr(self, name).size == 0:
                raise ValueError(f"{name} must hold at least one price for at least one product")
        for name in ("stock", "salvage", "case_pack", "min_order"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(count))
        for name in ("cost", "capacity", "stock", "salvage", "case_pack", "min_order"):
            self._keep(name, (count,), at_least=0)
        if self.budget is not None:
            object.__setattr__(self, "budget", float(checked("budget", self.budget, (), at_least=0)))
        if not isinstance(self.ambiguity, AmbiguitySet) or self.ambiguity.products != count:
            raise ValueError(f"ambiguity must come from residuals.cluster, with errors for {count} products")
        if (self.salvage > np.minimum(self.cost, self.second_prices.min(axis=1))).any():
            raise ValueError("salvage must not exceed cost, nor any of second_prices")

    def _keep(self, name: str, shape: tuple[int | None, ...], at_least: float | None = None) -> None:
        object.__setattr__(self, name, checked(name, getattr(self, name), shape, at_least=at_least))

    @property
    def products(self) -> int:
        """I, the number of products."""
        return len(self.a1)

    @property
    def clusters(self) -> int:
        """K1, the number of first-period clusters."""
        return len(self.ambiguity.first)

    @cached_property
    def markdowns(self) -> NDArray[np.bool_]:
        """(I, L1, L2): the pairs of steps where the price does not rise, each distinct pair once."""
        first, second = _distinct(self.first_prices), _distinct(self.second_prices)
        falls = self.second_prices[:, None, :] <= self.first_prices[:, :, None] * (1 + 1e-12)
        return falls & first[:, :, None] & second[:, None, :]

    @property
    def net_cost(self) -> Floats:
        """(I,): cost less salvage. With salvage off prices too, the paper's model is left, and `stock_value`."""
        return self.cost - self.salvage

    @property
    def stock_value(self) -> float:
        """What the stock on hand would fetch as salvage."""
        return float(self.salvage @ self.stock)

    @property
    def lumpy(self) -> bool:
        """Whether any order must keep to cases or to a minimum."""
        return bool(self.case_pack.any() or self.min_order.any())

    def demand(self, first_price: Floats, second_price: Floats) -> tuple[Floats, Floats]:
        """Demand before errors: (I,) in the first period, and (K, I) in the second for K rows of prices."""
        return self.a1 + self.b1 @ first_price, self.a2 + second_price @ self.b2.T + self.b21 @ first_price

    def round_down(self, quantity: Floats) -> Floats:
        """The largest orders allowed that are at most these (..., I), and 0 where there is none."""
        quantity = np.clip(quantity, 0, self.capacity)
        pack = np.where(self.case_pack > 0, self.case_pack, 1)
        whole = np.where(self.case_pack > 0, np.floor(quantity / pack + CASE_TOLERANCE) * pack, quantity)
        return np.where(whole >= self.min_order * (1 - 1e-12), whole, 0.0)

    def round_up(self, quantity: Floats) -> Floats:
        """The smallest orders in whole cases and minimums that are at least these (..., I), whatever the capacity."""
        least = np.where(quantity > CASE_TOLERANCE, np.maximum(quantity, self.min_order), 0.0)
        pack = np.where(self.case_pack > 0, self.case_pack, 1)
        return np.where(self.case_pack > 0, np.ceil(least / pack - CASE_TOLERANCE) * pack, least) + 0.0

    def decision(self, quantity: Any, first_price: Any, second_price: Any) -> ProductionDecision:
        """The decision of these arrays, checked. One row of second prices holds for every cluster."""
        second = np.atleast_2d(second_price)
        second = np.repeat(second, self.clusters, axis=0) if len(second) == 1 else second
        decision = ProductionDecision(
            checked("quantity", quantity, (self.products,), at_least=0),
            checked("first_price", first_price, (self.products,), at_least=0),
            checked("second_price", second, (self.clusters, self.products), at_least=0),
        )
        if (decision.second_price > decision.first_price * (1 + 1e-9)).any():
            raise ValueError("second_price must not exceed first_price")
        return decision


def _distinct(ladders: Floats) -> NDArray[np.bool_]:
    return ~np.tril(ladders[:, :, None] == ladders[:, None, :], -1).any(axis=2)
