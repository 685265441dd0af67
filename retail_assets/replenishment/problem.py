"""One week's ordering, as arrays. Days count from the first of the planned week, which is day 0.

An order arrives at the start of its lead day, and the next one seven days later. Those seven days are its *cover*: what
is lost before them no order can save, and what is lost after them the next one can.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

DAYS = 7
EVEN_DAYS = (1 / DAYS,) * DAYS
# As a day or as a number of units.
NO_LIMIT = 10**9


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Open orders: `units` reach the stock of `row` at the start of `day`. Each is (orders,)."""

    row: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    day: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    units: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class OrderLimits:
    """What ties the rows together. A row's number of -1 means that it has no such source or supplier.

    Rows of one `source` (N,) together get at most its `supply` (sources,). Those of one `supplier` (N,) together cost
    nothing or at least its `supplier_minimum` (suppliers,). The rows that are `bought` cost at most the `budget`.
    """

    budget: float | None = None
    bought: Any = True
    source: Any = -1
    supply: Any = ()
    supplier: Any = -1
    supplier_minimum: Any = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class ReplenishmentProblem:
    """N stocks, each of one product in one place. What differs by stock takes one value for all, or (N,).

    mean, variance  (N, W) of each week's demand, up to the end of the longest cover
    lasting         the variance of the relative error that all weeks share. It is part of `variance`
    day_shares      (7,) how a week's demand falls over its days
    whole           whether demand comes in whole units
    group           rows with the same number meet the `fill_rate` together
    pack, minimum   an order is nothing, or whole packs of at least the minimum
    capacity        the most that is expected in stock once the order is in
    life_days       for how long a delivery can be sold; `stock_life_days` is the same for today's stock
    max_waste       the largest share of an order that may be expected to expire
    end_day         the first day on which the product is no longer sold
    later_rate      weekly demand after the cover; unset, as in the cover
    margin, cost    of one unit
    """

    mean: Any
    variance: Any
    stock: Any
    lead_days: Any
    fill_rate: float
    deliveries: Deliveries = field(default_factory=Deliveries)
    limits: OrderLimits = field(default_factory=OrderLimits)
    lasting: Any = 0.0
    day_shares: Any = EVEN_DAYS
    whole: Any = True
    group: Any = 0
    pack: Any = 1.0
    minimum: Any = 0.0
    capacity: Any = NO_LIMIT
    life_days: Any = NO_LIMIT
    stock_life_days: Any = NO_LIMIT
    max_waste: float = 1.0
    end_day: Any = NO_LIMIT
    later_rate: Any = None
    margin: Any = 1.0
    cost: Any = 1.0
    cover_days: int = DAYS

    def __post_init__(self) -> None:
        mean = checked("mean", self.mean, (None, None), np.float32, at_least=0, copy=False)
        size = len(mean)
        arrays = {"mean": mean, "day_shares": checked("day_shares", self.day_shares, (DAYS,), at_least=0)}
        arrays["variance"] = checked("variance", self.variance, mean.shape, np.float32, at_least=0, copy=False)
        amounts = ["stock", "lasting", "pack", "minimum", "capacity", "margin", "cost"]
        kinds: dict[str, type] = dict.fromkeys(amounts, np.float64)
        kinds |= dict.fromkeys(["lead_days", "group", "life_days", "stock_life_days", "end_day"], np.int64)
        kinds |= {"whole": np.bool_} | ({} if self.later_rate is None else {"later_rate": np.float64})
        arrays |= {name: _each(name, getattr(self, name), size, kind) for name, kind in kinds.items()}
        for name, values in arrays.items():
            object.__setattr__(self, name, values)
        object.__setattr__(self, "deliveries", _checked_deliveries(self.deliveries, size))
        object.__setattr__(self, "limits", _checked_limits(self.limits, size))
        if not 0 < self.fill_rate < 1:
            raise ValueError(f"fill_rate must lie between 0 and 1, such as 0.95, not {self.fill_rate}")
        if not np.isclose(self.day_shares.sum(), 1):
            raise ValueError("day_shares must add up to 1")
        if (self.pack <= 0).any():
            raise ValueError("pack must be above 0")
        if self.cover_end.max(initial=0) > DAYS * mean.shape[1]:
            raise ValueError(f"mean has {mean.shape[1]} weeks, but a cover runs to day {self.cover_end.max()}")

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def cover_end(self) -> Ints:
        """(N,) the day of the next delivery, or the end of selling if that is sooner."""
        return np.minimum(self.lead_days + self.cover_days, self.end_day)

    @property
    def share_before(self) -> Floats:
        """(8,) the share of a week's demand that comes before each of its days, and before its end."""
        return np.append(0.0, np.cumsum(self.day_shares))

    @property
    def smallest_order(self) -> Floats:
        """(N,) the fewest units that can be ordered."""
        return np.maximum(self.round_up(self.minimum), self.pack)

    def round_up(self, units: Floats) -> Floats:
        """(N,) the fewest whole packs that hold these units."""
        return np.ceil(units / self.pack - 1e-6).clip(0) * self.pack

    def round_down(self, units: Floats) -> Floats:
        """(N,) the largest order that can be placed within these units."""
        packed = np.floor(units / self.pack + 1e-6) * self.pack
        return np.where(packed >= self.smallest_order - 1e-9, packed, 0.0)

    def arriving(self, first: ArrayLike, end: ArrayLike) -> Floats:
        """(N,) the units of open orders that arrive from day `first` until before day `end`."""
        due, size = self.deliveries, len(self)
        first, end = (np.broadcast_to(day, size)[due.row] for day in (first, end))
        return np.bincount(due.row, due.units * ((due.day >= first) & (due.day < end)), size).astype(float)


def _each(name: str, values: Any, size: int, kind: type, at_least: int = 0) -> NDArray[Any]:
    spread = np.full(size, values) if np.ndim(values) == 0 else values
    return checked(name, spread, (size,), kind, at_least=at_least, copy=False)


def _checked_deliveries(given: Deliveries, size: int) -> Deliveries:
    """In order of row and day."""
    row = checked("deliveries.row", given.row, (None,), np.int64, at_least=0)
    day = checked("deliveries.day", given.day, row.shape, np.int64, at_least=0)
    units = checked("deliveries.units", given.units, row.shape, at_least=0)
    _within({"deliveries.row": (row, size)})
    order = np.lexsort((day, row))
    return Deliveries(row[order], day[order], units[order])


def _checked_limits(given: OrderLimits, size: int) -> OrderLimits:
    source, supplier = (_each(name, getattr(given, name), size, np.int64, -1) for name in ("source", "supplier"))
    supply, least = (
        checked(name, getattr(given, name), (None,), at_least=0) for name in ("supply", "supplier_minimum")
    )
    _within({"source": (source, len(supply)), "supplier": (supplier, len(least))})
    if given.budget is not None and not given.budget >= 0:
        raise ValueError(f"budget must be at least 0, not {given.budget}")
    return OrderLimits(given.budget, _each("bought", given.bought, size, np.bool_), source, supply, supplier, least)


def _within(numbers: Mapping[str, tuple[Ints, int]]) -> None:
    for name, (values, count) in numbers.items():
        if values.max(initial=-1) >= count:
            raise ValueError(f"{name} holds {values.max()}, but must be below {count}")
