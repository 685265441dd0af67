"""Every way in which each product may stand in a fixture. Rules about one product end here, as a shorter list."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.sales import demand_at_slope, expected_sales
from retail_assets.assortment.shelving.fixture import NO_SHELF, Fixture, Layout

ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Placements:
    """The P ways in which a fixture's products may stand: a `product`, `shelf` and count of `facings` (P,) each.

    They are sorted by product, and a choice (N,) takes one for each. The limits that products share are each shelf's
    length, then each shelf's load, then the number of changes. Placement p takes `use[p, c]` of the limit `rows[p, c]`,
    where c is one of those three.
    """

    fixture: Fixture
    product: Counts
    shelf: Counts
    facings: Counts

    @cached_property
    def first(self) -> Counts:
        """(N+1,): where each product's placements start."""
        return np.searchsorted(self.product, np.arange(len(self.fixture.products.width) + 1))

    @cached_property
    def limits(self) -> Floats:
        """(2S+1,): the size of each shared limit; infinite where there is none."""
        shelves, changes = self.fixture.shelves, self.fixture.max_changes
        limits = np.concatenate([shelves.length, shelves.max_load, [np.nan if changes is None else changes]])
        return np.where(np.isnan(limits), np.inf, limits * (1 + ROUNDING))

    @cached_property
    def rows(self) -> Counts:
        """(P, 3): the limits that each placement draws on."""
        shelves, shelf = len(self.fixture.shelves.length), np.maximum(self.shelf, 0)
        return np.column_stack([shelf, shelves + shelf, np.full(len(shelf), 2 * shelves)])

    @cached_property
    def use(self) -> Floats:
        """(P, 3): the length, the weight and the changes that each placement takes."""
        products = self.fixture.products
        units = self.fixture.capacity(self.product, self.shelf, self.facings)
        # With no depth to go by, only the front row can be weighed.
        units = np.where(np.isfinite(units), units, self.facings * self.fixture.stack[self.product, self.shelf])
        load = units * np.nan_to_num(products.weight)[self.product]
        return np.column_stack([products.width[self.product] * self.facings, load, self.changed])

    @cached_property
    def changed(self) -> np.ndarray:
        """(P,): whether a placement differs from what is known of today's."""
        return self.fixture.changed(self.product, self.shelf, self.facings)

    def profit(self, inherited: Floats) -> Floats:
        """(..., P): each placement's profit after any reset, if the products inherit this demand (..., N)."""
        sales = self.fixture.sales(self.product, self.shelf, self.facings, inherited[..., self.product])
        return self.fixture.products.margin[self.product] * sales - self.fixture.reset_cost * self.changed

    @cached_property
    def alone(self) -> Floats:
        """(P,): each placement's profit with nothing inherited."""
        return self.profit(np.zeros(len(self.first) - 1))

    @cached_property
    def may_go(self) -> np.ndarray:
        """(N,): whether a product may be left out."""
        return np.bincount(self.product, self.facings == 0, len(self.first) - 1) > 0

    def intercept(self, slope: float) -> Floats:
        """(P,): a number such that each placement's extra sales ≤ number + slope × the demand that it inherits."""
        fixture = self.fixture
        capacity, effect = fixture.saleable(self.product, self.shelf, self.facings)
        alone = fixture.sales(self.product, self.shelf, self.facings, np.zeros(len(effect)))
        # Inherited demand lowers the stock on show, so holding that stock still can only overstate the extra sales.
        left = np.where(np.isfinite(capacity), capacity - alone, 0)
        demand = fixture.drawn(self.product, self.facings) * np.exp(np.minimum(effect * left, 200))
        spread, most = fixture.products.spread[self.product], fixture.inherited(self.may_go)[self.product]
        inherited = np.clip(demand_at_slope(capacity, spread, slope) - demand, 0, most)
        extra = expected_sales(demand + inherited, capacity, spread) - expected_sales(demand, capacity, spread)
        return extra - slope * inherited

    def where(self, keep: np.ndarray) -> "Placements":
        """The placements that `keep` marks or lists."""
        return replace(self, product=self.product[keep], shelf=self.shelf[keep], facings=self.facings[keep])

    def best_of_each(self, score: Floats) -> Counts:
        """(N,): each product's first placement with its highest score."""
        top = np.flatnonzero(score == np.maximum.reduceat(score, self.first[:-1])[self.product])
        return top[np.diff(self.product[top], prepend=-1) > 0]

    def ranks(self, score: Floats) -> Counts:
        """(P,): how many of its product's placements have a higher score. The earlier wins a tie."""
        place = np.arange(len(score)) - self.first[self.product]
        table = np.full((len(self.first) - 1, place.max() + 1), np.inf)
        table[self.product, place] = -score
        ranks = np.empty(table.shape, np.int64)
        np.put_along_axis(ranks, table.argsort(axis=1, stable=True), np.arange(table.shape[1]), axis=1)
        return ranks[self.product, place]

    def layout(self, choice: Counts) -> Layout:
        """The layout of a choice (N,)."""
        return Layout(self.shelf[choice], self.facings[choice])

    def find(self, layout: Layout) -> Counts | None:
        """The placements that make up a layout, or None if one is not allowed."""
        same = (self.facings == layout.facings[self.product]) & (self.shelf == layout.shelf[self.product])
        return np.flatnonzero(same) if same.sum() == len(layout.facings) else None

    def slack(self, choice: Counts) -> Floats:
        """(2S+1,): what a choice leaves of each limit."""
        return self.limits - np.bincount(self.rows[choice].ravel(), self.use[choice].ravel(), len(self.limits))

    def within_limits(self, choice: Counts) -> bool:
        """Whether a choice keeps every shared limit."""
        return bool((self.slack(choice) >= 0).all())


def allowed_placements(fixture: Fixture) -> Placements:
    """Every placement that keeps the rules about its own product: size, weight, facings and supply."""
    products = fixture.products
    in_a_row = np.floor(fixture.shelves.length.max() / np.maximum(products.width, 1e-12)) + 1
    counts = np.arange(int(np.minimum(products.max_facings, in_a_row).max(initial=0)) + 1)
    free = (products.pinned == 0) | (products.today_shelf == NO_SHELF)
    open_shelves = free[:, None] | (products.today_shelf[:, None] == np.arange(len(fixture.shelves.length)))
    possible = (
        (fixture.fits & open_shelves)[:, :, None]
        & (counts >= np.maximum(products.min_facings, 1)[:, None, None])
        & (counts <= products.max_facings[:, None, None])
        & (products.width[:, None, None] * counts <= fixture.shelves.length[:, None] * (1 + ROUNDING))
    )
    allowed = possible & _well_supplied(fixture, possible, counts)
    if fixture.max_changes is not None:
        # Otherwise a layout that breaks the rules of supply in many places could never be mended a little at a time.
        allowed |= possible & (counts == products.today[:, None, None])
    allowed[:, 0, 0] = products.min_facings == 0
    product, shelf, facings = np.nonzero(allowed)
    return Placements(fixture, product, np.where(facings > 0, shelf, NO_SHELF), facings)


def _well_supplied(fixture: Fixture, possible: np.ndarray, counts: Counts) -> np.ndarray:
    """(N, S, F+1): least ≤ units held ≤ most. The least wins a conflict, and yields to what the product can reach."""
    products, limited = fixture.products, np.isfinite(fixture.holds)[:, :, None]
    held = np.where(limited, fixture.holds[:, :, None], 0) * counts
    least = np.fmax(fixture.min_supply * products.demand, fixture.min_cases * products.case_pack)
    reach = np.where(possible, np.where(limited, held, np.inf), 0).max(axis=(1, 2), initial=0)
    enough = ~limited | (held >= np.minimum(least, reach)[:, None, None] - 1e-9)
    if fixture.max_supply is None:
        return enough
    fewest = counts == (possible & enough).argmax(axis=2)[:, :, None]
    return enough & (fewest | (held <= fixture.max_supply * products.demand[:, None, None] + 1e-9))


def evaluate_layout(fixture: Fixture, layout: Layout) -> float:
    """The profit of a layout, or -inf where it breaks a rule."""
    placements = allowed_placements(fixture)
    choice = placements.find(layout)
    return fixture.profit(layout) if choice is not None and placements.within_limits(choice) else -np.inf
