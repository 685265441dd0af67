"""An integer program that values no calendar below its true worth, so that its optimum is a bound.

Take one category and week, with base B, and the sums G of its deals' lifts and Z of their pushes. With any
c ≥ 1/2 + Z/12, and h = lift − c·B·push for each deal,

    (B + G)·exp(−Z) − B  ≤  G − B·Z − (1 − exp(−Z))·Σh.

For the deals with h > 0, (1 − exp(−Z))·Σh ≥ Z·Σh / (1 + c·Z) ≥ R² / (1 + c·Z) by Cauchy and Schwarz, where
R = Σ √(h·push). That is convex in R and Z, so its tangents are linear cuts. It is what deals of one week take from each
other, and it is nearly exact, since the deals worth running have similar ratios of h to push.

What is left are losses, which other deals' pushes make smaller: a deal's dips, its h where that is below zero, and its
overlaps. Each deal has one variable for them, which Glover's linearisation ties to the rest of the calendar.
"""

import numpy as np
from scipy import sparse

from retail_assets.promotions.problem import Flags, Floats, PromotionProblem, members
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import LinearProgram

TANGENTS = 24
# Local search supplies the calendars, so HiGHS's own searches for one, and its restarts, only cost time.
QUICK: dict[str, float | str] = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class CalendarRelaxation:
    """The program, with these columns: the deals, their contexts, and each cell's Z, R and what its deals share."""

    def __init__(self, problem: PromotionProblem) -> None:
        self._size, cells = len(problem.own), problem.base.size
        self._money = float(np.abs(problem.lift).mean()) or 1.0
        base, most_push = problem.base.ravel()[problem.cell], _most(problem, problem.push)
        c = 0.5 + most_push / 12
        h = (problem.lift - c[problem.cell] * base * problem.push) / self._money
        root = np.sqrt(h.clip(0) * problem.push)
        helped = problem.overlap.maximum(0).sum(axis=1)
        alone = problem.lift - base * problem.push - problem.dip.sum(axis=1) + helped - problem.optimism

        self._program = LinearProgram("the calendar's relaxation", maximise=True, **QUICK)
        self._program.add_columns(alone / self._money, high=1)
        self._program.add_columns(np.ones(self._size), low=-np.inf)
        self._program.add_columns(np.repeat([0.0, 0.0, -1.0], cells))
        self._program.make_integer(np.arange(self._size))
        self._widths = {"deals": self._size, "context": self._size, "push": cells, "root": cells, "shared": cells}
        rows, most = problem.limits
        self._add(most, deals=rows)
        self._add(0, low=0, deals=members(problem.cell, cells, problem.push), push=-sparse.eye_array(cells))
        self._add(0, low=0, deals=members(problem.cell, cells, root), root=-sparse.eye_array(cells))
        self._share(_most(problem, root), c)
        self._tie_contexts(problem, h, most_push)

    def solve(self, deadline: Deadline, start: Flags | None, gap: float, nodes: int) -> MethodResult[Flags]:
        """The best calendar as the relaxation sees it, and a bound on all that have not been ruled out."""
        found = self._program.solve(deadline, start=start, mip_rel_gap=gap, mip_abs_gap=1e-9, mip_max_nodes=nodes)
        chosen = None if found.values is None else found.values[: self._size] > 0.5
        return MethodResult(chosen, None if found.bound is None else found.bound * self._money, found.infeasible)

    def rule_out(self, chosen: Flags) -> None:
        """Cuts off one calendar, whose true worth is known."""
        self._add(chosen.sum() - 1, deals=sparse.csr_array(np.where(chosen, 1.0, -1.0)[None]))

    def _share(self, most_root: Floats, c: Floats) -> None:
        """shared ≥ 2ρ·R − ρ²·(1 + c·Z), for slopes ρ across the range of R."""
        used = np.flatnonzero(most_root > 0)
        cell = used.repeat(TANGENTS)
        slope = np.outer(most_root[used], np.linspace(0, 1, TANGENTS + 1)[1:] ** 1.5).ravel()
        terms = {"root": 2 * slope, "push": -c[cell] * slope**2, "shared": -np.ones(len(cell))}
        self._add(slope**2, **{name: members(cell, len(c), weights).T for name, weights in terms.items()})

    def _tie_contexts(self, problem: PromotionProblem, h: Floats, most_push: Floats) -> None:
        """context ≤ most × chosen, and context ≤ losses · Z − overlaps · deals + worst × (1 − chosen)."""
        losses = problem.dips / self._money + members(problem.cell, len(most_push), (-h).clip(0)).T
        kept = sparse.diags_array(np.exp(-most_push[problem.cell]) / self._money)
        overlaps = sparse.csr_array(kept @ (-problem.overlap).maximum(0))
        worst, each = _worst(overlaps, problem), sparse.eye_array(self._size)
        self._add(0, context=each, deals=-sparse.diags_array(losses @ -np.expm1(-most_push)))
        self._add(worst, context=each, push=-losses, deals=overlaps + sparse.diags_array(worst))

    def _add(self, high: Floats | float, low: float = -np.inf, **blocks: sparse.sparray) -> None:
        count = next(iter(blocks.values())).shape[0]
        whole = [blocks.get(name, sparse.csr_array((count, width))) for name, width in self._widths.items()]
        self._program.add_rows(sparse.hstack(whole), low, high)


def _most(problem: PromotionProblem, values: Floats) -> Floats:
    """(cells,) the greatest sum of `values` (N,) over as many products as may be on a deal at once."""
    order = np.lexsort((-values, problem.cell))
    order = order[np.sort(np.unique(problem.listing_week[order], return_index=True)[1])]
    cell = problem.cell[order]
    rank = np.arange(len(order)) - np.searchsorted(cell, cell)
    counts = rank < problem.at_once[problem.category[order], problem.week[order]]
    return np.bincount(cell, values[order] * counts, problem.base.size).astype(float)


def _worst(overlaps: sparse.csr_array, problem: PromotionProblem) -> Floats:
    """(N,) the greatest sum of each row, given that a product has one deal in a week."""
    entries, size = overlaps.tocoo(), len(problem.own)
    pairs, pair = np.unique(entries.row * np.int64(size) + problem.listing_week[entries.col], return_inverse=True)
    greatest = np.zeros(len(pairs))
    np.maximum.at(greatest, pair, entries.data)
    return np.bincount(pairs // size, greatest, size).astype(float)
