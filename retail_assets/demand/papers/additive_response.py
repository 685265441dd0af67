"""The price response of the additive model: a sum of curves in p, p² and 1/p, one for each product's price."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.response import find_links, links_within, strongest, summed

TYPICAL_CUT = 0.75


def transforms(relative_price: Floats) -> Floats:
    """The f_d of (1), as chosen under (49), on a last axis, each zero at the usual price."""
    return np.stack([relative_price, relative_price**2, 1 / relative_price], axis=-1) - 1


@dataclass(frozen=True)
class AdditiveResponse:
    """A `PriceResponse`. Each link says how its row's units move with the transforms of its mover's price.

    Every row has a link to itself. A link's `slopes` (E,3) are `scale` times those of the regression at `line`, and
    `errors` (B, lines, 3) are bootstrap errors of the latter.
    """

    base: Floats
    price: Floats
    usual_price: Floats
    link_rows: Indices
    link_movers: Indices
    slopes: Floats
    scale: Floats
    line: Indices
    errors: Floats
    additive: bool = True

    @classmethod
    def joined(cls, parts: list[Self], places: list[Indices]) -> Self:
        order = np.argsort(np.concatenate(places))
        lines = np.cumsum([0] + [part.errors.shape[1] for part in parts])
        by_row: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])[order] for name in _BY_ROW
        }
        return cls(
            **by_row,
            link_rows=np.concatenate([place[part.link_rows] for part, place in zip(parts, places, strict=True)]),
            link_movers=np.concatenate([place[part.link_movers] for part, place in zip(parts, places, strict=True)]),
            slopes=np.concatenate([part.slopes for part in parts]),
            scale=np.concatenate([part.scale for part in parts]),
            line=np.concatenate([part.line + first for part, first in zip(parts, lines, strict=False)]),
            errors=np.concatenate([part.errors for part in parts], axis=1),
        )

    @property
    def elasticity(self) -> Floats:
        return self._own_change(self.price[:, None] * 1.0001)[:, 0] / self._divisor / 1e-4

    @property
    def cut_elasticity(self) -> Floats:
        """The paper has one curve for every kind of price change."""
        factor = 1 + self._own_change(self.price[:, None] * TYPICAL_CUT)[:, 0] / self._divisor
        return np.clip(np.log(np.maximum(factor, 1)) / np.log(TYPICAL_CUT), -8, 0)

    def units(self, prices: Floats) -> Floats:
        changes = summed(self.link_rows, self._changes(np.asarray(prices)[:, None]), len(self.base))
        return np.maximum(self.base + changes[:, 0], 0)

    def own(self, prices: Floats) -> Floats:
        return np.maximum(self.base[:, None] + self._own_change(prices), 0)

    def links(self, most: int) -> tuple[Indices, Indices]:
        strength = np.abs(self._changes(self.price[:, None] * 1.05)[:, 0]) * (self.link_rows != self.link_movers)
        return strongest(self.link_rows, self.link_movers, strength, most)

    def cross(self, rows: Indices, movers: Indices, prices: Floats) -> Floats:
        found = find_links((self.link_rows, self.link_movers), rows, movers, len(self.base))
        changes = self._changes(prices)[found] * ((found >= 0) & (rows != movers))[:, None]
        return np.maximum(1 + changes / self._divisor[rows, None], 0)

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        changes = np.maximum(self._changes(prices), -self.base[self.link_rows, None])
        earned = margins[self.link_rows] * (self.link_rows != self.link_movers)
        return summed(self.link_movers, earned[:, None] * changes, len(self.base))

    def at(self, prices: Floats) -> Self:
        return replace(self, base=self.units(prices), price=np.asarray(prices, dtype=np.float64))

    def scaled(self, factor: Floats) -> Self:
        by_link = factor[self.link_rows]
        return replace(self, base=self.base * factor, slopes=self.slopes * by_link[:, None], scale=self.scale * by_link)

    def take(self, indices: Indices) -> Self:
        indices = np.arange(len(self.base))[indices]
        kept, rows, movers = links_within((self.link_rows, self.link_movers), indices, len(self.base))
        lines, line = np.unique(self.line[kept], return_inverse=True)
        by_link: dict[str, Any] = {
            "link_rows": rows,
            "link_movers": movers,
            "slopes": self.slopes[kept],
            "scale": self.scale[kept],
        }
        by_row: dict[str, Any] = {name: getattr(self, name)[indices] for name in _BY_ROW}
        return replace(self, **by_row, **by_link, line=line, errors=self.errors[:, lines])

    def draws(self, n: int, seed: int = 0) -> list[Self]:
        mixes = np.random.default_rng(seed).standard_normal(((n + 1) // 2, len(self.errors)))
        errors = np.tensordot(mixes, self.errors, 1) / np.sqrt(len(self.errors))
        shifts = (error[self.line] * self.scale[:, None] for error in errors)
        return [replace(self, slopes=self.slopes + sign * shift) for shift in shifts for sign in (1, -1)][:n]

    @property
    def _divisor(self) -> Floats:
        return np.maximum(self.base, 1e-9)

    def _changes(self, prices: Floats) -> Floats:
        """(E,K) the change in each link's row when its mover takes each level."""
        usual = self.usual_price[:, None]
        moved = transforms(np.maximum(prices / usual, 1e-3)) - transforms(self.price[:, None] / usual)
        return np.einsum("ekd,ed->ek", moved[self.link_movers], self.slopes)

    def _own_change(self, prices: Floats) -> Floats:
        own = self.link_rows == self.link_movers
        return summed(self.link_rows[own], self._changes(prices)[own], len(self.base))


_BY_ROW = ("base", "price", "usual_price")
