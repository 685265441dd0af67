"""Multi-start annealing, one product's level at a time.

A plan may break limits and forbidden pairs on its way, at a penalty that rises while it does and falls while it does
not. That lets one product take another's place under a tight limit. Only feasible plans are kept.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from retail_assets import progress
from retail_assets.pricing.problem import Floats, Ints, PricingProblem, best_of, evaluate, sum_by
from retail_assets.solving import Deadline

THOROUGH, QUICK = 6e8, 1e7  # table entries that a search may read
CALL_WORK = 3e7  # between looks at the deadline
FEWEST_SWEEPS, MOST_SWEEPS, SETTLING_SWEEPS = 25, 400, 60
MOST_STARTS = 24
HEATS = (0.1, 0.5, 0.03)  # first temperatures, as shares of the usual spread of a product's values
COLD = 2e-3


def search(
    problem: PricingProblem, deadline: Deadline, seed: int, start: Ints | None = None, work: float = THOROUGH
) -> Ints | None:
    """The best feasible choice (M,) met, which is no worse than `start`. `problem` is simplified."""
    if not problem.allowed.any(axis=1).all():
        return None
    best = best_of(problem, start, problem.single.argmax(axis=1))
    if not len(problem.pairs) and not problem.limits:
        return best  # Nothing joins the products, so each takes its best level.
    first = problem.single.argmax(axis=1) if start is None else start
    random, neighbours = np.random.default_rng(seed), _neighbours(problem)
    sweep_work = problem.single.size * (4 + len(problem.limits)) + len(problem.pairs) * problem.single.shape[1]
    sweeps = int(np.clip(work / sweep_work / len(HEATS), FEWEST_SWEEPS, MOST_SWEEPS))
    starts = int(np.clip(work / sweep_work / sweeps, 1, MOST_STARTS * work / THOROUGH + 2))
    for attempt in range(starts):
        if deadline.expired:
            break
        annealing = AnnealingRun.of(problem, first)
        cooling = np.geomspace(HEATS[attempt % len(HEATS)], COLD, sweeps) * annealing.spread
        annealing.run(problem, neighbours, cooling, random, deadline, sweep_work)
        best = best_of(problem, best, annealing.best)
    if best is not None and not deadline.expired:
        annealing = AnnealingRun.of(problem, best)
        annealing.penalties[0] *= 1e9
        annealing.run(problem, neighbours, np.empty(0), random, deadline, sweep_work)
        best = best_of(problem, best, annealing.best)
    return best


def marginal_values(problem: PricingProblem, choice: Ints) -> tuple[Floats, Floats]:
    """Each level's value (M,K), and how many forbidden pairs it is in (M,K), while the others stay at `choice`."""
    (first, second), each = problem.pairs.T, np.arange(len(problem.pairs))
    slices = np.concatenate([problem.tables[each, :, choice[second]], problem.tables[each, choice[first]]])
    owners, forbidden = np.concatenate([first, second]), np.isinf(slices)
    values = problem.single + sum_by(owners, np.where(forbidden, 0, slices), len(choice))
    return values, sum_by(owners, forbidden.astype(float), len(choice))


@dataclass(frozen=True, eq=False)
class AnnealingRun:
    """The state of one run of annealing, as the arrays that its kernel changes.

    `choice` and `best` are (M,). `field` and `conflicts` (M,K) are the `marginal_values`. `excess` (L,) is each limit's
    load less its upper. `penalties` (3,L+1) has a column for each limit and a last for forbidden pairs; its rows are
    the penalty, its log step and its least. `score` (3,) is the gain over the start, the best feasible gain, and the
    number of forbidden pairs chosen. `spread` is the usual range of a product's values.
    """

    choice: Ints
    best: Ints
    field: Floats
    conflicts: Floats
    excess: Floats
    penalties: Floats
    score: Floats
    spread: float

    @classmethod
    def of(cls, problem: PricingProblem, start: Ints) -> "AnnealingRun":
        """A run that begins at `start` (M,)."""
        products = np.arange(len(start))
        choice = np.where(problem.allowed[products, start], start, problem.single.argmax(axis=1))
        field, conflicts = marginal_values(problem, choice)
        spreads = field.max(axis=1) - np.where(problem.allowed, field, np.inf).min(axis=1)
        spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
        penalty = spread / np.append(problem.limit_scales, 1.0)
        penalties = np.array([penalty, np.full(len(penalty), 0.3), penalty * 1e-4])
        excess = problem.weights[:, products, choice].sum(axis=1) - problem.uppers
        record = 0.0 if evaluate(problem, choice) > -np.inf else -np.inf
        score = np.array([0.0, record, conflicts[products, choice].sum() / 2])
        return cls(choice, choice.copy(), field, conflicts, excess, penalties, score, spread)

    def run(
        self,
        problem: PricingProblem,
        neighbours: tuple[Ints, Ints],
        cooling: Floats,
        random: np.random.Generator,
        deadline: Deadline,
        sweep_work: float,
    ) -> None:
        """Sweeps once at each temperature of `cooling`, and then greedily until the plan settles."""
        from retail_assets.pricing.methods.kernels import anneal

        if not anneal.signatures:
            progress.report("compiling the price search")
        temperatures, step = np.append(cooling, np.zeros(SETTLING_SWEEPS)), max(1, int(CALL_WORK / sweep_work))
        for begin in range(0, len(temperatures), step):
            part = temperatures[begin : begin + step]
            draws = random.random((np.count_nonzero(part), len(self.choice)))
            anneal(
                *(self.field, self.conflicts, *neighbours, problem.tables, problem.weights, self.excess),
                *(self.penalties, self.choice, self.best, self.score, part, draws),
            )
            if deadline.expired:
                return


def _neighbours(problem: PricingProblem) -> tuple[Ints, Ints]:
    """Rows starts[i] to starts[i + 1] of the links are product i's pairs: which, with whom, and whether i is first."""
    owners, count = problem.pairs.T.ravel(), len(problem.pairs)
    links = np.column_stack([np.tile(np.arange(count), 2), problem.pairs.T[::-1].ravel(), np.repeat([1, 0], count)])
    order = np.argsort(owners, kind="stable")
    return np.searchsorted(owners[order], np.arange(len(problem.single) + 1)), np.ascontiguousarray(links[order])


@cache
def load_kernels() -> None:
    """Has Numba load the search's kernel, for a caller with time to spare before its first problem."""
    search(PricingProblem(np.eye(2), np.array([[0, 1]]), np.eye(2)[None]), Deadline(np.inf), 0, work=1)
