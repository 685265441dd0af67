"""Chooses the methods for a fixture, and reports what they proved."""

from dataclasses import dataclass

import numpy as np

from retail_assets.assortment.methods.exact import solve_exactly
from retail_assets.assortment.methods.relaxation import relax
from retail_assets.assortment.problem import Counts, Floats, ShelfProblem
from retail_assets.assortment.shelving.fixture import NO_SHELF, Fixture, Layout
from retail_assets.assortment.shelving.placements import Placements, allowed_placements
from retail_assets.assortment.shelving.programme import FixtureRelaxation, branch, optimistic_profit, relax_fixture
from retail_assets.assortment.shelving.search import facing_value, facing_worth, search
from retail_assets.assortment.solve import solve
from retail_assets.solving import OPTIMAL_GAP, Deadline, Result, relative_gap
from retail_assets.solving.checks import known_method

SHELF_BY_SHELF = ("exact", "greedy", "genetic", "annealing")
METHODS = ("auto", "search", "milp", *SHELF_BY_SHELF)
# For each product: the moves and placements of a first search, and of the thorough one that may follow it.
QUICK_MOVES, QUICK_SHORTLIST = 400, 8
MOVES, SHORTLIST = 1200, 10
FEWEST_LISTED = 3
NODES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Arrangement(Result):
    """The layout that `arrange` found for a fixture, with its profit and its bound.

    `length_worth` (S,) is each shelf's multiplier in the relaxation: what one more unit of its length earns.
    """

    layout: Layout | None
    length_worth: Floats | None


def arrange(
    fixture: Fixture,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    *,
    gap: float = OPTIMAL_GAP,
    nodes: int = NODES,
    start: Layout | None = None,
) -> Arrangement:
    """The shelf and facings of each product. The objective and the bound both count substitution.

    "search" anneals from the relaxation, and "milp" is branch and bound for at most `nodes` nodes. "auto" searches,
    and branches if that ends further than `gap` from the bound. The other methods are those of `solve`: each fills one
    shelf after another, and is followed by the search only if that breaks a limit. The layout is no worse than a
    `start` that keeps the rules, and leaves products on the shelves they have there unless moving pays.
    """
    known_method(method, METHODS)
    deadline = Deadline(time_limit)
    incumbent = _FixtureIncumbent(allowed_placements(fixture), deadline, seed)
    preference = _staying_put(incumbent.placements, start)
    relaxed = relax_fixture(incumbent.placements, preference) if np.diff(incumbent.placements.first).all() else None
    if relaxed is None:
        return incumbent.result(None, infeasible=True)
    incumbent.bound = relaxed.bound
    incumbent.offer(None if start is None else incumbent.placements.find(start))
    filled = method in SHELF_BY_SHELF and incumbent.fill_each_shelf(relaxed, method)
    if method != "milp" and not filled:
        incumbent.search(relaxed, preference, gap / 2)
    # Only branching can tell a tight fit from none, so it also backs a search that found nothing.
    wanted = incumbent.choice is None or method == "milp" or (method == "auto" and not incumbent.within(gap))
    infeasible = wanted and not incumbent.deadline.expired and not incumbent.branch(gap, nodes)
    return incumbent.result(relaxed.multipliers[: len(fixture.shelves.length)], infeasible=infeasible)


def _staying_put(placements: Placements, start: Layout | None) -> Floats:
    """A slight preference for today's shelves, without which equal shelves would trade products for nothing."""
    home = placements.fixture.products.today_shelf if start is None else start.shelf
    return 0.01 * facing_value(placements) * (placements.shelf == home[placements.product])


class _FixtureIncumbent:
    """The best layout and the best bound so far."""

    def __init__(self, placements: Placements, deadline: Deadline, seed: int) -> None:
        self.placements, self.deadline, self.seed = placements, deadline, seed
        self.choice: Counts | None = None
        self.objective: float | None = None
        self.bound = np.inf
        self.methods: list[str] = []

    def offer(self, choice: Counts | None) -> None:
        if choice is not None and self.placements.within_limits(choice):
            profit = self.placements.fixture.profit(self.placements.layout(choice))
            if self.objective is None or profit > self.objective + 1e-12 * abs(profit):
                self.choice, self.objective = choice, profit

    def within(self, gap: float) -> bool:
        reached = relative_gap(self.objective, self.bound)
        return reached is not None and reached <= gap

    def search(self, relaxed: FixtureRelaxation, preference: Floats, gap: float) -> None:
        """Anneals among the placements nearest the relaxation, and then among more unless that ends within `gap`."""
        self.offer(relaxed.choice)
        start = self._fill_one_shelf() if np.isfinite(self.placements.limits).sum() == 1 else relaxed.choice
        if self.within(1e-9):
            return
        self.methods.append("search")
        placements, multipliers = self.placements, relaxed.multipliers

        def fits_among(keep: np.ndarray, moves: int, strictness: float = 1.0) -> bool:
            kept = np.union1d(np.flatnonzero(keep | _unchanged(placements)), start)
            few, first = placements.where(kept), np.searchsorted(kept, start)
            found = kept[search(few, first, multipliers, preference[kept], moves, self.deadline, self.seed, strictness)]
            self.offer(found)
            return placements.within_limits(found)

        rank = placements.ranks(-relaxed.reduced_cost)
        near = (rank < QUICK_SHORTLIST) & (relaxed.reduced_cost < facing_worth(placements, multipliers))
        fitted = fits_among(near | (rank < FEWEST_LISTED), QUICK_MOVES)
        if not self.within(gap) and not (fits_among((rank < SHORTLIST) | (placements.facings == 0), MOVES) or fitted):
            fits_among(rank >= 0, MOVES, strictness=30.0)

    def fill_each_shelf(self, relaxed: FixtureRelaxation, method: str) -> bool:
        """Solves the paper's problem for the products that the relaxation puts on each shelf. False if no layout."""
        placements, choice = self.placements, relaxed.choice.copy()
        self.methods.append(method)
        nearest = placements.best_of_each(np.where(placements.facings > 0, -relaxed.reduced_cost, -np.inf))
        home = placements.shelf[np.where(placements.facings[choice] > 0, choice, nearest)]
        for shelf in np.unique(home[home != NO_SHELF]):
            members = np.flatnonzero(home == shelf)
            problem, index = _knapsack(placements, members, shelf)
            facings = solve(problem, method, self.deadline.remaining, self.seed).facings
            if facings is None:
                return False
            choice[members] = index[np.arange(len(members)), facings]
        self.offer(choice)
        return placements.within_limits(choice)

    def _fill_one_shelf(self) -> Counts:
        """Where one length is the only limit, the knapsack is exact but for substitution, which it overstates."""
        placements = self.placements
        problem, index = _knapsack(placements, np.arange(len(placements.first) - 1), 0)
        if not problem.feasible:
            return placements.first[:-1]
        relaxed = relax(problem)
        facings, bound = solve_exactly(problem, relaxed, self.deadline)
        choice = index[np.arange(len(facings)), facings]
        self.methods.append("exact")
        self.bound = min(self.bound, relaxed.bound, bound)
        self.offer(choice)
        return choice

    def branch(self, gap: float, nodes: int) -> bool:
        """False where it proves that no layout keeps the rules."""
        branched = branch(self.placements, self.choice, gap / 2, nodes, self.deadline, self.seed)
        self.methods.append("milp")
        self.bound = min(self.bound, np.inf if branched.bound is None else branched.bound)
        self.offer(branched.solution)
        return not branched.infeasible

    def result(self, length_worth: Floats | None, *, infeasible: bool) -> Arrangement:
        products = self.placements.fixture.products
        return Arrangement.of(
            self.objective,
            self.bound,
            infeasible=infeasible,
            scale=float(np.abs(products.margin) @ products.demand),
            seconds=self.deadline.elapsed,
            method="+".join(self.methods) or "relaxation",
            layout=None if self.choice is None else self.placements.layout(self.choice),
            length_worth=None if infeasible else length_worth,
        )


def _knapsack(placements: Placements, members: Counts, shelf: int) -> tuple[ShelfProblem, Counts]:
    """The problem of these products (M,) on one shelf, and the placement (M, F+1) of each count, or -1."""
    fixture, here = placements.fixture, np.flatnonzero(np.isin(placements.shelf, (shelf, NO_SHELF)))
    index = np.full((len(fixture.products.width), placements.facings.max() + 1), -1)
    index[placements.product[here], placements.facings[here]] = here
    index = index[members]
    profit = np.where(index >= 0, optimistic_profit(placements)[index], -np.inf)
    return ShelfProblem(profit, fixture.products.width[members], fixture.shelves.length[shelf]), index


def _unchanged(placements: Placements) -> np.ndarray:
    """(P,): the placements with today's facings, where changes are limited or cost something."""
    fixture = placements.fixture
    counted = fixture.max_changes is not None or fixture.reset_cost > 0
    return (placements.facings == fixture.products.today[placements.product]) & counted
