"""How one week's units answer new regular prices: what the optimisers ask of any demand model."""

from typing import Protocol, Self

import numpy as np

from retail_assets.demand.arrays import Floats, Indices


class PriceResponse(Protocol):
    """The demand of R rows of one week, as a function of their regular prices.

    New prices are set against the rows' own, and a row on promotion keeps its deal.
    """

    @property
    def base(self) -> Floats:
        """(R,) units at the rows' own prices."""

    @property
    def elasticity(self) -> Floats:
        """(R,) to the row's own regular price."""

    @property
    def cut_elasticity(self) -> Floats:
        """(R,) to a temporary cut or markdown of about a quarter, without advertising."""

    @property
    def additive(self) -> bool:
        """Whether the effects of several prices add up. Otherwise they multiply."""

    @classmethod
    def joined(cls, parts: list[Self], places: list[Indices]) -> Self:
        """One response from those of separate categories, with each part's rows at its `places`."""

    def units(self, prices: Floats) -> Floats:
        """(R,) units when all rows take these prices (R,)."""

    def own(self, prices: Floats) -> Floats:
        """(R,K) each row's units when its price alone takes each level of `prices` (R,K)."""

    def links(self, most: int) -> tuple[Indices, Indices]:
        """Rows (E,) and their movers (E,): for each row, the `most` rivals whose prices move it most."""

    def cross(self, rows: Indices, movers: Indices, prices: Floats) -> Floats:
        """(E,K) the factor on each row's units when its mover's price alone takes each level of `prices` (R,K)."""

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        """(R,K) the change in Σ margin × units over all other rows, when this row's price alone takes each level."""

    def at(self, prices: Floats) -> Self:
        """The same response about new prices (R,)."""

    def take(self, indices: Indices) -> Self:
        """The response of some rows, while the others keep their prices."""

    def draws(self, n: int, seed: int = 0) -> list[Self]:
        """Responses that the history also allows, in mirrored pairs, all with this `base`."""


def centre_of(response: PriceResponse) -> PriceResponse:
    """The response about which its draws lie. That is itself, but for a paper's model: see `papers.judged`."""
    return getattr(response, "centre", response)


def strongest(rows: Indices, movers: Indices, strength: Floats, most: int) -> tuple[Indices, Indices]:
    """Of these links, each row's `most` strongest."""
    order = np.lexsort((movers, -np.round(strength, 12), rows))
    order = order[strength[order] > 0]
    rows, movers = rows[order], movers[order]
    kept = np.arange(len(rows)) - np.searchsorted(rows, rows) < most
    return rows[kept], movers[kept]


def members(group: Indices, candidates: Indices) -> tuple[Indices, Indices]:
    """Every row paired with each other row among `candidates` that is in its group, sorted by row."""
    candidates = candidates[np.argsort(group[candidates], kind="stable")]
    first, end = (np.searchsorted(group[candidates], group, side=side) for side in ("left", "right"))
    count = end - first
    rows = np.repeat(np.arange(len(group)), count)
    movers = candidates[np.arange(len(rows)) + np.repeat(end - count.cumsum(), count)]
    return rows[rows != movers], movers[rows != movers]


def find_links(links: tuple[Indices, Indices], rows: Indices, movers: Indices, size: int) -> Indices:
    """The position of each (row, mover) among `links`, or -1."""
    keys = links[0] * size + links[1]
    order = np.append(np.argsort(keys, kind="stable"), -1)
    wanted = np.asarray(rows, dtype=np.int64) * size + movers
    found = order[np.searchsorted(keys, wanted, sorter=order[:-1])]
    return np.where(np.append(keys, -1)[found] == wanted, found, -1)


def links_within(links: tuple[Indices, Indices], indices: Indices, size: int) -> tuple[Indices, Indices, Indices]:
    """Which links join two of `indices`, and their ends renumbered."""
    renumbered = np.full(size, -1)
    renumbered[indices] = np.arange(len(indices))
    rows, movers = renumbered[links[0]], renumbered[links[1]]
    kept = np.flatnonzero((rows >= 0) & (movers >= 0))
    return kept, rows[kept], movers[kept]


def summed(index: Indices, values: Floats, size: int) -> Floats:
    """(size,K) the rows of `values` (E,K) added up by `index`."""
    return np.stack([np.bincount(index, column, minlength=size) for column in values.T], axis=1)
