"""The price response of a model whose effects multiply.

Row i's log units move by its own curve, by `exposure[i]` times the push of every other row in its store and
category, and by a coefficient on the units yielded by each rival that it answers singly. One push serves all the rivals
of a row, so nothing here grows with the square of a category.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.curves import STEEPEST, bend, bend_rise, crowding, crowding_rise, won, won_rise
from retail_assets.demand.response import find_links, links_within, members, strongest

SERIES_TERMS, SERIES_ERROR = 9, 1e-14
# Categories borrow from each other, so they share about this much of the variance of their errors.
COMMON_ERROR = 0.3
_LARGEST_LOG = 1e4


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


class PresentTerms(NamedTuple):
    """What a response works out once for all new prices, each (R,).

    `own`, `won` and `crowded` are those curves at the present price. `weight` and `crowding` turn changes in the last
    two into a push on rivals, and `exposure` turns that into their log units.
    """

    slope: Floats
    curvature: Floats
    own: Floats
    won: Floats
    crowded: Floats
    reach: Floats
    weight: Floats
    crowding: Floats
    exposure: Floats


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
        """(R,) or (K,R), as `prices` is."""
        yielded, own, push = self._moves(np.asarray(prices))
        own += self._present.exposure * self._of_rivals(push)
        if len(self.link_rows):
            own += _added(self.link_rows, self.link_slopes * yielded.take(self.link_movers, axis=-1), len(self.base))
        return self.base * np.exp(own, out=own)

    def in_single_precision(self) -> Self:
        """The same response in half the bytes, and about half the time. Give it prices in single precision too."""
        numbers = (name for name in (*_BY_ROW, "link_slopes") if getattr(self, name).dtype.kind == "f")
        return replace(self, **{name: getattr(self, name).astype(np.float32) for name in numbers})

    def nudged(self, steps: Floats, margins: Floats) -> tuple[Floats, Floats]:
        """`own` less `base`, and `spill`, each (R,), for prices that rise by such small `steps` (R,) in their logs.

        It takes the curves' derivatives halfway, and so errs by about the square of a step. Unlike a difference of two
        nearly equal sales, it holds in single precision.
        """
        slopes, share, position = _turned(self.slopes), self.share, self.position + steps / 2
        own = slopes[Slope.REGULAR] * bend_rise(position, slopes[Slope.BEND]) * steps
        lifted = slopes[Slope.REGULAR] * bend(position, slopes[Slope.BEND]) + self.lift
        reached = own * self.reach * (share > 0)
        yielded = -reached * won_rise(lifted)
        push = self._weight(slopes) * yielded - slopes[Slope.CROWDING] * reached * crowding_rise(share, lifted)
        earned = margins * self.base
        spill = push * self._of_rivals(earned * (1 + slopes[Slope.EXPOSURE]))
        spill += yielded * _added(self.link_movers, earned[self.link_rows] * self.link_slopes, len(own))
        return self.base * np.expm1(own), spill

    def log_lifts(self, start: Floats, rows: Indices, prices: Floats, taken: Indices) -> Iterator[NDArray[np.float32]]:
        """(R,K) the log of `units` at each of K sets of prices over `units` at `start` (R,), for each of J cases.

        For sets that share most prices: `prices` (J,E) are the distinct ones of the `rows` (E,), and `taken` (R,K) is
        each row's among them, or E where it stays at its start. Only those E go through the curves.
        """
        from scipy.sparse import csr_array

        def placed(values: Floats) -> NDArray[np.float32]:
            return np.append(values.clip(-_LARGEST_LOG, _LARGEST_LOG), 0).astype(np.float32).take(taken)

        by_row: dict[str, Any] = {name: getattr(self, name).T.take(rows, axis=-1).T for name in _BY_ROW}
        by_row |= {"price": start[rows], "position": by_row["position"] + np.log(start[rows] / by_row["price"])}
        moved, size = replace(self, **by_row), len(self.base)
        groups = csr_array((np.ones(size, np.float32), self.group, np.arange(size + 1))).T
        links = csr_array((self.link_slopes, (self.link_rows, self.link_movers)), (size, size))
        for yielded, own, push in map(moved._moves, prices):
            logs = (groups @ placed(push)).take(self.group, axis=0)
            logs *= (1 + self.slopes[:, Slope.EXPOSURE, None]).astype(np.float32)
            logs += placed(own - moved._present.exposure * push.clip(-_LARGEST_LOG, _LARGEST_LOG))
            if links.nnz:
                logs += links @ placed(yielded)
            yield logs

    def own(self, prices: Floats) -> Floats:
        return _turned(self.base * np.exp(self._curve(_turned(prices)) - self._present.own))

    def links(self, most: int) -> tuple[Indices, Indices]:
        size = len(self.base)
        yielded, _, push = self._moves(self.price * 1.01)
        leaders = strongest(self.group, np.arange(size), np.abs(push), most + 1)[1]
        rows, movers = members(self.group, np.union1d(leaders, self.link_movers))
        return strongest(
            rows,
            movers,
            np.abs(self._present.exposure[rows] * push[movers] + self._singly(rows, movers) * yielded[movers]),
            most,
        )

    def cross(self, rows: Indices, movers: Indices, prices: Floats) -> Floats:
        yielded, _, push = (_turned(moved) for moved in self._moves(_turned(prices)))
        exposure = self._present.exposure[rows] * ((self.group[rows] == self.group[movers]) & (rows != movers))
        return np.exp(exposure[:, None] * push[movers] + self._singly(rows, movers)[:, None] * yielded[movers])

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        yielded, _, push = self._moves(_turned(prices))
        earned, spill = margins * self.base, np.zeros_like(push)
        # exp(exposure × push) − 1 as a power series, whose sums over a group are the same for all its movers.
        moments, exposure = [earned], self._present.exposure
        largest, left_out = np.abs(exposure).max(initial=0) * np.abs(push).max(initial=0), 1.0
        for power in range(1, SERIES_TERMS + 1):
            moments.append(moments[-1] * exposure / power)
            if (left_out := left_out * largest / (power + 1)) < max(SERIES_ERROR, np.finfo(push.dtype).eps):
                break
        for moment in moments[:0:-1]:
            spill += self._of_rivals(moment)
            spill *= push
        rows, movers = self.link_rows, self.link_movers
        earned, exposure = earned[rows], exposure[rows]
        for level in range(len(spill) if len(rows) else 0):
            pushed = earned * np.exp(exposure * push[level][movers])
            singly = np.expm1(self.link_slopes * yielded[level][movers])
            spill[level] += np.bincount(movers, pushed * singly, minlength=len(self.base))
        return _turned(spill)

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
        terms = max(posterior.own.shape[1] for posterior in self.posteriors.values())
        errors = np.zeros((terms, sum(sizes)), self.slopes.dtype)
        of_link = (len(Slope) + self.product[self.link_movers]) * sum(sizes) + line[self.link_rows]
        slopes = _turned(self.slopes)
        for draw in range((n + 1) // 2):
            for number, posterior in self.posteriors.items():
                found = posterior.errors(seed, draw)
                errors[: found.shape[1], first[number] : first[number] + len(found)] = found.T
            by_row, by_link = errors[: len(Slope)].take(line, axis=1), errors.take(of_link)
            drawn.append(self._with_slopes(slopes + by_row, self.link_slopes + by_link))
            drawn.append(self._with_slopes(slopes - by_row, self.link_slopes - by_link))
        return drawn[:n]

    @cached_property
    def _present(self) -> PresentTerms:
        slopes, share = _turned(self.slopes), self.share
        own = slopes[Slope.REGULAR] * bend(self.position, slopes[Slope.BEND])
        reach = self.reach * (share > 0)
        return PresentTerms(
            slope=slopes[Slope.REGULAR],
            curvature=slopes[Slope.BEND],
            own=own,
            won=won(own + self.lift),
            crowded=crowding(share, own + self.lift),
            reach=reach,
            weight=self._weight(slopes),
            crowding=reach * slopes[Slope.CROWDING],
            exposure=1 + slopes[Slope.EXPOSURE],
        )

    def _weight(self, slopes: Floats) -> Floats:
        return slopes[Slope.LOST] * self.share + slopes[Slope.EVENNESS] * (1 / self.rivals - self.share)

    def _with_slopes(self, slopes: Floats, link_slopes: Floats) -> Self:
        """`slopes` is (len(Slope), R), and is used up."""
        slopes[: Slope.BEND] = np.minimum(slopes[: Slope.BEND], 0)
        return replace(self, slopes=slopes.T, link_slopes=link_slopes)

    def _of_rivals(self, values: Floats) -> Floats:
        """The sum of `values`, (R,) or (K,R), over the other rows of each row's group."""
        return _added(self.group, values, self.group.max(initial=0) + 1).take(self.group, axis=-1) - values

    def _singly(self, rows: Indices, movers: Indices) -> Floats:
        found = find_links((self.link_rows, self.link_movers), rows, movers, len(self.base))
        return np.append(self.link_slopes, 0.0)[found]

    def _curve(self, prices: Floats) -> Floats:
        """Each row's log response to these prices, which are (R,) or (K,R)."""
        change = np.log(np.maximum(prices / self.price, 1e-9))
        return self._present.slope * bend(self.position + change, self._present.curvature)

    def _moves(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """The share of its usual units that each row yields, its own log change, and its push on rivals.

        Each is (R,) or (K,R), as `prices` is.
        """
        present, own = self._present, self._curve(prices)
        lifted = own + self.lift
        yielded = present.reach * (present.won - won(lifted))
        push = present.weight * yielded
        push -= present.crowding * (crowding(self.share, lifted) - present.crowded)
        own -= present.own
        return yielded, own, push


def _added(index: Indices, values: Floats, size: int) -> Floats:
    """(size,) or (K,size): `values`, (E,) or (K,E), added up by `index` (E,), in their own precision."""
    sums = np.array([np.bincount(index, each, size) for each in np.atleast_2d(values)], values.dtype)
    return sums.reshape(*values.shape[:-1], size)


def _turned(values: Floats) -> Floats:
    """The transpose, laid out anew. NumPy is several times faster along the many rows than along a few levels."""
    return np.ascontiguousarray(values.T)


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
