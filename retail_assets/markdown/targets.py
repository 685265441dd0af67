"""Targets that tie the articles together. Each is linear in a few totals of sales, so it gives one or two rows."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Markets = int | Sequence[int] | None


class SalesTotals(NamedTuple):
    """The sums that targets are measured on, in the first week and in all weeks.

    `value` is units sold times the full price. It and `revenue` are money, net of tax.
    """

    first_revenue: float = 0.0
    first_value: float = 0.0
    revenue: float = 0.0
    value: float = 0.0
    units: float = 0.0


class LinkingRow(NamedTuple):
    """One linking constraint: weights · totals ≤ limit."""

    weights: SalesTotals
    limit: float


@dataclass(frozen=True, eq=False)
class Target:
    """A limit on the sales of some articles in some markets.

    `market` is one market, several, or None for all. `articles` are indices or a mask; None is every article.
    """

    market: Markets
    _: KW_ONLY
    articles: Sequence[int] | NDArray[np.integer | np.bool_] | None = None
    name: str | None = None

    measure: ClassVar[str]
    is_share: ClassVar[bool] = False

    def __post_init__(self) -> None:
        low, high = self.band
        if any(limit is not None and math.isnan(limit) for limit in (low, high)):
            raise ValueError(f"{self.label}: a limit is NaN; give a number")
        if low is not None and high is not None and low > high:
            raise ValueError(f"{self.label}: low ({low}) is above high ({high})")

    @property
    def band(self) -> tuple[float | None, float | None]:
        """The least and the most allowed; None where there is no such limit."""
        low, high = getattr(self, "low", None), getattr(self, "high", None)
        return (None if low == -math.inf else low), (None if high == math.inf else high)

    @property
    def label(self) -> str:
        """What messages call this target."""
        where = "all markets" if self.market is None else f"market {self.market}"
        return self.name or f"{self.measure} in {where}{'' if self.articles is None else ', for a group of articles'}"

    def reached(self, totals: SalesTotals, stock: float) -> float | None:
        """The measure itself, or None for a share of nothing."""
        raise NotImplementedError

    def rows(self, stock: float, near: SalesTotals | None = None) -> list[LinkingRow]:
        """The target as linking constraints. `stock` is the units that it covers.

        `near` are the totals of a plan that misses the target, for a target that is a ratio.
        """
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class DiscountRate(Target):
    """The paper's sales-weighted discount rate: low ≤ 1 − revenue / value ≤ high in the first week."""

    low: float | None = None
    high: float | None = None

    measure = "first-week discount rate"
    is_share = True

    def reached(self, totals: SalesTotals, stock: float) -> float | None:
        return 1 - totals.first_revenue / totals.first_value if totals.first_value > 0 else None

    def rows(self, stock: float, near: SalesTotals | None = None) -> list[LinkingRow]:
        # Multiplied out, a rate that is out of reach is missed least by selling little. The tangent at `near`
        # measures the miss in the rate itself, as in Dinkelbach's method.
        rate, rows = None if near is None else self.reached(near, stock), []
        for sign, limit in zip((1, -1), self.band, strict=True):
            if limit is None:
                continue
            at, value = (
                (rate, near.first_value) if near and rate is not None and sign * (limit - rate) > 0 else (limit, 0)
            )
            rows.append(
                LinkingRow(SalesTotals(first_revenue=sign, first_value=sign * (at - 1)), sign * (at - limit) * value)
            )
        return rows


@dataclass(frozen=True, eq=False)
class Revenue(Target):
    """First-week revenue of at least `low`."""

    low: float

    measure = "first-week revenue"

    def reached(self, totals: SalesTotals, stock: float) -> float:
        return totals.first_revenue

    def rows(self, stock: float, near: SalesTotals | None = None) -> list[LinkingRow]:
        return [] if self.band[0] is None else [LinkingRow(SalesTotals(first_revenue=-1), -self.low)]


@dataclass(frozen=True, eq=False)
class Budget(Target):
    """At most `high` given away against full prices, over all the weeks planned."""

    high: float

    measure = "markdown spend"

    def reached(self, totals: SalesTotals, stock: float) -> float:
        return totals.value - totals.revenue

    def rows(self, stock: float, near: SalesTotals | None = None) -> list[LinkingRow]:
        return [] if self.band[1] is None else [LinkingRow(SalesTotals(revenue=-1, value=1), self.high)]


@dataclass(frozen=True, eq=False)
class SellThrough(Target):
    """At least the share `low` of the stock that the market can draw on is sold there by the exit dates."""

    low: float

    measure = "sell-through"
    is_share = True

    def reached(self, totals: SalesTotals, stock: float) -> float | None:
        return totals.units / stock if stock > 0 else None

    def rows(self, stock: float, near: SalesTotals | None = None) -> list[LinkingRow]:
        return [] if self.band[0] is None else [LinkingRow(SalesTotals(units=-1), -self.low * stock)]


@dataclass(frozen=True)
class TargetStatus:
    """How a plan does on one target."""

    target: Target
    reached: float | None
    met: bool

    @property
    def miss(self) -> float:
        """The distance to the target: in points for a share, and as a fraction of the limit for money."""
        if self.met or self.reached is None:
            return 0.0
        low, high = self.target.band
        limit = low if low is not None and (high is None or self.reached < low) else high or 0.0
        return abs(limit - self.reached) / (1 if self.target.is_share else max(abs(limit), abs(self.reached)))

    def __str__(self) -> str:
        show = "{:.2%}".format if self.target.is_share else "{:,.2f}".format
        limits = zip(("at least", "at most"), self.target.band, strict=True)
        wanted = " and ".join(f"{word} {show(limit)}" for word, limit in limits if limit is not None)
        reached = "has nothing to measure" if self.reached is None else f"reaches {show(self.reached)}"
        return f"{self.target.label} should be {wanted}; the {'' if self.met else 'closest '}plan {reached}"
