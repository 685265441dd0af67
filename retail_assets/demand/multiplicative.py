"""The price response of a model whose effects multiply.

Row i's log units move by its own curve, by `exposure[i]` times the push of every other row in its store and
category, and by a coefficient on the units yielded by each rival that it answers singly. One push serves all the rivals
of a row, so nothing here grows with the square of a category.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.curves import STEEPEST, bend, crowding, won
from retail_assets.demand.response import find_links, links_within, members, strongest, summed

SERIES_TERMS = 9
# Categories borrow from each other, so they share about this much of the variance of their errors.
COMMON_ERROR = 0.3


class Slope(IntEnum):
    """The columns of a response's `slopes`: its own price terms, then what its rivals gain."""

    REGULAR = 0
    CUT = 1
    BEND = 2
    LOST = 3
    EVENNESS = 4
    CROWDING = 5
    EXPOSURE = 6


@dataclass(frozen=True)
class Posterior:
    """A category's errors in each `Slope` and then each single rival: `shared` @ z + `own` @ z[product].

    Both are (products, Q, Q), and z is standard normal.
    """

    number: int
    shared: Floats
    own: Floats

    def errors(self, seed: int, draw: int) -> Floats:
        random = np.random.default_rng([seed, draw, self.number + 1])
        z = random.standard_normal(self.shared.shape[2:])
        common = np.random.default_rng([seed, draw, 0]).standard_normal(len(Slope))
        z[: len(Slope)] = np.sqrt(COMMON_ERROR) * common + np.sqrt(1 - COMMON_ERROR) * z[: len(Slope)]
        return self.shared @ z + np.einsum("pij,pj->pi", self.own, random.standard_normal(self.own.shape[:2]))


@dataclass(frozen=True)
class MultiplicativeResponse:
    """A `PriceResponse`. `slopes` is (R, len(Slope)), and all else is by row or by link.

    `position` is the log of the regular price over the usual one, `lift` what a row's cut adds to its log units,
    `rivals` the number of products listed in its `group`, and `cut_scale` turns the cut's slope into an elasticity.
    """

    base: Floats
    price: Floats
    position: Floats
    lift: Floats
    share: Floats
    reach: Floats
    rivals: Floats
    cut_scale: Floats
    slopes: Floats
    group: Indices
    category: Indices
    product: Indices
    link_rows: Indices
    link_movers: Indices
    link_slopes: Floats
    posteriors: dict[int, Posterior]
    additive: bool = False

    @classmethod
    def joined(cls, parts: list[Self], places: list[Indices]) -> Self:
        order = np.argsort(np.concatenate(places))
        by_row: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])[order] for name in _BY_ROW
        }
        by_row["group"] = np.unique(by_row["category"] * (len(order) + 1) + by_row["group"], return_inverse=True)[1]
        return cls(
            **by_row,
            link_rows=np.concatenate([place[part.link_rows] for part, place in zip(parts, places, strict=True)]),
            link_movers=np.concatenate([place[part.link_movers] for part, place in zip(parts, places, strict=True)]),
            link_slopes=np.concatenate([part.link_slopes for part in parts]),
            posteriors={number: posterior for part in parts for number, posterior in part.posteriors.items()},
        )

    @property
    def elasticity(self) -> Floats:
        return self.slopes[:, Slope.REGULAR] * np.exp(self.slopes[:, Slope.BEND] * self.position)

    @property
    def cut_elasticity(self) -> Floats:
        return np.maximum(self.slopes[:, Slope.CUT] * self.cut_scale, STEEPEST)

    def units(self, prices: Floats) -> Floats:
        yielded, own, push = (moved[:, 0] for moved in self._moves(np.asarray(prices)[:, None]))
        pushed = self._exposure * (np.bincount(self.group, push)[self.group] - push)
        singly = np.bincount(self.link_rows, self.link_slopes * yielded[self.link_movers], minlength=len(own))
        return self.base * np.exp(own + pushed + singly)

    def own(self, prices: Floats) -> Floats:
        before, after = self._curve(prices)
        return self.base[:, None] * np.exp(after - before)

    def links(self, most: int) -> tuple[Indices, Indices]:
        size = len(self.base)
        yielded, _, push = (moved[:, 0] for moved in self._moves(self.price[:, None] * 1.01))
        leaders = strongest(self.group, np.arange(size), np.abs(push), most + 1)[1]
        rows, movers = members(self.group, np.union1d(leaders, self.link_movers))
        return strongest(
            rows,
            movers,
            np.abs(self._exposure[rows] * push[movers] + self._singly(rows, movers) * yielded[movers]),
            most,
        )

    def cross(self, rows: Indices, movers: Indices, prices: Floats) -> Floats:
        yielded, _, push = self._moves(prices)
        exposure = self._exposure[rows] * ((self.group[rows] == self.group[movers]) & (rows != movers))
        return np.exp(exposure[:, None] * push[movers] + self._singly(rows, movers)[:, None] * yielded[movers])

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        yielded, _, push = self._moves(prices)
        earned, spill = margins * self.base, np.zeros(push.shape)
        # exp(exposure × push) − 1 as a power series, whose sums over a group are the same for all its movers.
        moments, exposure = [earned], self._exposure
        for power in range(1, SERIES_TERMS + 1):
            moments.append(moments[-1] * exposure / power)
        for moment in moments[:0:-1]:
            spill += (np.bincount(self.group, moment)[self.group] - moment)[:, None]
            spill *= push
        rows, movers = self.link_rows, self.link_movers
        pushed = earned[rows, None] * np.exp(exposure[rows, None] * push[movers])
        return spill + summed(movers, pushed * np.expm1(self.link_slopes[:, None] * yielded[movers]), len(earned))

    def at(self, prices: Floats) -> Self:
        prices = np.asarray(prices, dtype=np.float64)
        position = self.position + np.log(prices / self.price)
        return replace(self, base=self.units(prices), price=prices, position=position)

    def take(self, indices: Indices) -> Self:
        indices = np.arange(len(self.base))[indices]
        kept, rows, movers = links_within((self.link_rows, self.link_movers), indices, len(self.base))
        by_row: dict[str, Any] = {name: getattr(self, name)[indices] for name in _BY_ROW}
        by_row["group"] = np.unique(by_row["group"], return_inverse=True)[1]
        posteriors = {int(number): self.posteriors[number] for number in np.unique(by_row["category"])}
        by_row |= {"link_rows": rows, "link_movers": movers, "link_slopes": self.link_slopes[kept]}
        return replace(self, **by_row, posteriors=posteriors)

    def draws(self, n: int, seed: int = 0) -> list[Self]:
        if not self.posteriors:
            return [self] * n
        sizes = [len(posterior.own) for posterior in self.posteriors.values()]
        first = np.zeros(max(self.posteriors) + 1, dtype=np.int64)
        first[list(self.posteriors)] = np.cumsum(sizes) - sizes
        line, drawn = first[self.category] + self.product, []
        errors = np.zeros((sum(sizes), max(posterior.own.shape[1] for posterior in self.posteriors.values())))
        for draw in range((n + 1) // 2):
            for number, posterior in self.posteriors.items():
                found = posterior.errors(seed, draw)
                errors[first[number] : first[number] + len(found), : found.shape[1]] = found
            by_link = errors[line[self.link_rows], len(Slope) + self.product[self.link_movers]]
            drawn += [self._shifted(sign * errors[line, : len(Slope)], sign * by_link) for sign in (1, -1)]
        return drawn[:n]

    @property
    def _exposure(self) -> Floats:
        return 1 + self.slopes[:, Slope.EXPOSURE]

    def _shifted(self, by_row: Floats, by_link: Floats) -> Self:
        slopes = self.slopes + by_row
        slopes[:, : Slope.BEND] = np.minimum(slopes[:, : Slope.BEND], 0)
        return replace(self, slopes=slopes, link_slopes=self.link_slopes + by_link)

    def _singly(self, rows: Indices, movers: Indices) -> Floats:
        found = find_links((self.link_rows, self.link_movers), rows, movers, len(self.base))
        return np.append(self.link_slopes, 0.0)[found]

    def _curve(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each row's log response to its present price (R,1), and to these (R,K)."""
        slope, curvature = self.slopes[:, Slope.REGULAR, None], self.slopes[:, Slope.BEND, None]
        position, change = self.position[:, None], np.log(np.maximum(prices / self.price[:, None], 1e-9))
        return slope * bend(position, curvature), slope * bend(position + change, curvature)

    def _moves(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """(R,K) each: the share of its usual units that the row yields, its own log change, and its push on rivals."""
        slopes, share = self.slopes.T[..., None], self.share[:, None]
        before, after = self._curve(prices)
        crowded = crowding(share, after + self.lift[:, None]) - crowding(share, before + self.lift[:, None])
        reach = self.reach[:, None] * (share > 0)
        yielded = reach * (won(before + self.lift[:, None]) - won(after + self.lift[:, None]))
        weight = slopes[Slope.LOST] * share + slopes[Slope.EVENNESS] * (1 / self.rivals[:, None] - share)
        return yielded, after - before, weight * yielded - reach * slopes[Slope.CROWDING] * crowded


_BY_ROW = (
    "base",
    "price",
    "position",
    "lift",
    "share",
    "reach",
    "rivals",
    "cut_scale",
    "slopes",
    "group",
    "category",
    "product",
)
