"""One category's shelves in one store, and the products that could stand on them."""

# ruff: noqa: RUF009 (`_each` gives a dataclass field)
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.sales import expected_sales, space_factor, whole_packs
from retail_assets.solving.checks import checked

NO_SHELF = -1


def _each(default: float | None = None, *, whole: bool = False, at_least: float | None = 0) -> Any:
    """A field that takes an array, or one number for all. Where the default is NaN, a value may be unknown."""
    rule = {"dtype": np.int64 if whole else np.float64, "at_least": at_least, "allow_nan": default is np.nan}
    return field(metadata=rule) if default is None else field(default=default, metadata=rule)


def _freeze(columns: Any, first: str) -> None:
    size = len(checked(first, getattr(columns, first), (None,)))
    if not size:
        raise ValueError(f"{first} is empty; a fixture needs at least one shelf and one product")
    for column in fields(columns):
        given = getattr(columns, column.name)
        given = np.full(size, given) if np.ndim(given) == 0 else given
        object.__setattr__(columns, column.name, checked(column.name, given, (size,), **column.metadata))


@dataclass(frozen=True, kw_only=True, eq=False)
class Shelves:
    """The S shelves of a fixture, as arrays (S,) in the products' units of length and weight.

    NaN is no limit. `min_weight` and `max_weight` limit one pack, and `max_load` all that a full shelf bears.
    """

    length: Floats = _each()
    depth: Floats = _each(np.nan)
    height: Floats = _each(np.nan)
    min_weight: Floats = _each(np.nan)
    max_weight: Floats = _each(np.nan)
    max_load: Floats = _each(np.nan)

    def __post_init__(self) -> None:
        _freeze(self, "length")


@dataclass(frozen=True, kw_only=True, eq=False)
class ShelfProducts:
    """The N products that could stand in a fixture, as arrays (N,), where NaN is unknown.

    `margin` is what one unit earns, net of tax. `demand` is the mean in units for one period at `reference` facings,
    beside the products that are stocked today, and `spread` the standard deviation of its logarithm. The shelf is
    filled `refills` times in a period, from a `supply` of so many units. `today` is the present count of facings, and
    `today_shelf` the index of the present shelf, which a `pinned` product may not leave.
    """

    width: Floats = _each()
    margin: Floats = _each(at_least=None)
    demand: Floats = _each()
    reference: Floats = _each(1, at_least=1)
    elasticity: Floats = _each(0)
    spread: Floats = _each(0)
    refills: Floats = _each(1, at_least=1e-9)
    depth: Floats = _each(np.nan, at_least=1e-9)
    height: Floats = _each(np.nan, at_least=1e-9)
    weight: Floats = _each(np.nan)
    case_pack: Floats = _each(np.nan)
    max_stack: Counts = _each(1, whole=True, at_least=1)
    min_facings: Counts = _each(0, whole=True)
    max_facings: Counts = _each(12, whole=True)
    today: Floats = _each(np.nan)
    today_shelf: Counts = _each(NO_SHELF, whole=True, at_least=NO_SHELF)
    pinned: Counts = _each(0, whole=True)
    supply: Floats = _each(np.nan)

    def __post_init__(self) -> None:
        _freeze(self, "width")


@dataclass(frozen=True, eq=False)
class Layout:
    """A planogram: each product's shelf (N,) and facings (N,). One that is not stocked has 0 facings and shelf -1."""

    shelf: Counts
    facings: Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Fixture:
    """Shelves to lay out: maximise Σ margin × expected sales, with each product's facings together on one shelf.

    `substitutes` and `shares` are (N, K). A product that is not stocked hands `shares[i, k]` of its demand to the
    product `substitutes[i, k]`; what it hands to another that is not stocked is lost. A stocked product holds from
    `min_supply` to `max_supply` periods of its demand, and `min_cases` cases, or comes as near as its limits let it. At
    most `max_changes` products differ from today, in their count or in a shelf that is known, and each that does costs
    `reset_cost` in a period. The space elasticity at f facings is `elasticity * (reference / f) ** saturation`, so a
    `saturation` of -1 gives the paper's (8b), with β₄ = elasticity / reference.
    """

    products: ShelfProducts
    shelves: Shelves
    substitutes: Counts = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    shares: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    saturation: float = 0.0
    stock_effect: float = 0.0
    min_supply: float = 0.0
    max_supply: float | None = None
    min_cases: float = 0.0
    max_changes: int | None = None
    reset_cost: float = 0.0

    def __post_init__(self) -> None:
        size = len(self.products.width)
        given = [values if np.size(values) else np.zeros((size, 0)) for values in (self.substitutes, self.shares)]
        substitutes = checked("substitutes", given[0], (size, None), np.int64, at_least=0)
        shares = checked("shares", given[1], substitutes.shape, at_least=0)
        if (substitutes >= size).any() or shares[substitutes == np.arange(size)[:, None]].any():
            raise ValueError("substitutes must hold the indices of other products")
        if (shares.sum(axis=1) > 1 + 1e-9).any():
            raise ValueError("shares must add up to at most 1 for each product")
        if (self.products.today_shelf >= len(self.shelves.length)).any():
            raise ValueError("today_shelf must hold the indices of shelves, or -1")
        checked("saturation", self.saturation, (), at_least=-1)
        for name in "reset_cost", "stock_effect", "min_supply", "max_supply", "min_cases", "max_changes":
            checked(name, getattr(self, name) or 0, (), at_least=0)
        object.__setattr__(self, "substitutes", substitutes)
        object.__setattr__(self, "shares", shares)

    @cached_property
    def fits(self) -> np.ndarray:
        """(N, S): whether a pack may stand on a shelf."""
        products, shelves = self.products, self.shelves
        weight = products.weight[:, None]
        return ~(
            (whole_packs(shelves.depth, products.depth[:, None]) < 1)
            | (whole_packs(shelves.height, products.height[:, None]) < 1)
            | (weight > shelves.max_weight)
            | (weight < shelves.min_weight)
        )

    @cached_property
    def stack(self) -> Floats:
        """(N, S): packs on top of one another; 1 where a height is unknown."""
        high = whole_packs(self.shelves.height, self.products.height[:, None])
        return np.clip(np.nan_to_num(high, nan=1), 1, self.products.max_stack[:, None])

    @cached_property
    def holds(self) -> Floats:
        """(N, S): units behind one facing; without limit where a depth is unknown."""
        deep = whole_packs(self.shelves.depth, self.products.depth[:, None])
        return np.where(np.isnan(deep), np.inf, np.maximum(deep, 1) * self.stack)

    @cached_property
    def handed(self) -> Floats:
        """(N, K): the units that each substitute gains when a product is not stocked.

        Today's demand already holds what today's absent products hand on, and that can be at most half of it.
        """
        demand, absent = self.products.demand, self.products.today == 0
        units = self.shares * demand[:, None]
        received = self._received(units, absent)
        scale = np.minimum(1, np.divide(demand / 2, received, out=np.ones(len(demand)), where=received > 0))
        return np.where(absent[:, None], units * scale[self.substitutes], units)

    def inherited(self, absent: np.ndarray) -> Floats:
        """(N,): the demand that each product gains from these absent ones."""
        return self._received(self.handed, absent)

    def _received(self, units: Floats, absent: np.ndarray) -> Floats:
        return np.bincount(self.substitutes[absent].ravel(), units[absent].ravel(), len(absent)).astype(float)

    @cached_property
    def own_demand(self) -> Floats:
        """(N,): the demand at `reference` facings with every product stocked, before any effect of stock on show."""
        products = self.products
        own = products.demand - self.inherited(products.today == 0) * (products.today != 0)
        if not self.stock_effect:
            return own
        # The demand given was met with stock on show, which must not be counted twice.
        held = self.usual_holds * products.reference * products.refills
        most = np.fmin(held, products.supply)
        left = np.where(np.isfinite(held), most - expected_sales(products.demand, most, products.spread), 0)
        return own * np.exp(-self.stock_effect * left / products.refills)

    @property
    def usual_holds(self) -> Floats:
        """(N,): units behind one facing on today's shelf, or else on the roomiest that takes the product."""
        shelf = self.products.today_shelf
        roomiest = np.where(self.fits | ~self.fits.any(axis=1, keepdims=True), self.holds, 0).max(axis=1)
        return np.where(shelf == NO_SHELF, roomiest, self.holds[np.arange(len(shelf)), shelf])

    def capacity(self, product: Counts, shelf: Counts, facings: Counts) -> Floats:
        """The units that each of these placements holds when full."""
        return np.where(facings > 0, self.holds[product, shelf], 0) * facings

    def saleable(self, product: Counts, shelf: Counts, facings: Counts) -> tuple[Floats, Floats]:
        """The most units that each placement can sell in a period, and the effect on its demand of each one unsold."""
        refills = self.products.refills[product]
        held = self.capacity(product, shelf, facings) * refills
        return np.fmin(held, self.products.supply[product]), np.isfinite(held) * self.stock_effect / refills

    def changed(self, product: Counts, shelf: Counts, facings: Counts) -> np.ndarray:
        """Whether each of these placements differs from what is known of today's."""
        today, home = self.products.today[product], self.products.today_shelf[product]
        moved = (facings > 0) & (home != NO_SHELF) & (shelf != home)
        return ~np.isnan(today) & ((facings != today) | moved)

    def drawn(self, product: Counts, facings: Counts) -> Floats:
        """The mean demand of each of these products at these facings, in units, before it inherits any."""
        reference, elasticity = self.products.reference[product], self.products.elasticity[product]
        return self.own_demand[product] * space_factor(facings / reference, elasticity, self.saturation)

    def sales(self, product: Counts, shelf: Counts, facings: Counts, inherited: Floats) -> Floats:
        """Expected units of each placement in one period."""
        most, effect = self.saleable(product, shelf, facings)
        return expected_sales(self.drawn(product, facings), most, self.products.spread[product], effect, inherited)

    def units(self, layout: Layout) -> Floats:
        """(N,): expected units under a layout, with substitution."""
        everyone = np.arange(len(layout.facings))
        return self.sales(everyone, layout.shelf, layout.facings, self.inherited(layout.facings == 0))

    def profit(self, layout: Layout) -> float:
        """What a layout earns after the cost of its changes, whether or not it keeps the rules."""
        changes = self.changed(np.arange(len(layout.facings)), layout.shelf, layout.facings).sum()
        return float(self.products.margin @ self.units(layout) - self.reset_cost * changes)
