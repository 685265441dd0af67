"""Multi-start annealing, one product's level at a time.

A plan may break limits and forbidden pairs on its way, at a fine that rises while it does and falls while it does not.
That lets one product take another's place under a tight limit. Only feasible plans are kept.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets import progress
from retail_assets.pricing.problem import Floats, Ints, Problem, best_of, evaluate, sum_by
from retail_assets.solving import Deadline

THOROUGH, QUICK = 6e8, 1e7  # table entries that a search may read
CALL_WORK = 3e7  # between looks at the deadline
FEWEST_SWEEPS, MOST_SWEEPS, SETTLING_SWEEPS = 25, 400, 60
MOST_STARTS = 24
HEATS = (0.1, 0.5, 0.03)  # first temperatures, as shares of the usual spread of a product's values
COLD = 2e-3


def search(
    problem: Problem, deadline: Deadline, seed: int, start: Ints | None = None, work: float = THOROUGH
) -> Ints | None:
    """The best feasible choice met, which is no worse than `start`. `problem` is simplified."""
    if not problem.allowed.any(axis=1).all():
        return None
    best = best_of(problem, start, problem.single.argmax(axis=1))
    first = problem.single.argmax(axis=1) if start is None else start
    random, neighbours = np.random.default_rng(seed), _neighbours(problem)
    sweep_work = problem.single.size * (4 + len(problem.limits)) + len(problem.pairs) * problem.single.shape[1]
    sweeps = int(np.clip(work / sweep_work / len(HEATS), FEWEST_SWEEPS, MOST_SWEEPS))
    starts = int(np.clip(work / sweep_work / sweeps, 1, MOST_STARTS * work / THOROUGH + 2))
    for attempt in range(starts):
        if deadline.expired:
            break
        walk = Walk.of(problem, first)
        cooling = np.geomspace(HEATS[attempt % len(HEATS)], COLD, sweeps) * walk.spread
        walk.run(problem, neighbours, cooling, random, deadline, sweep_work)
        best = best_of(problem, best, walk.best)
    if best is not None and not deadline.expired:
        walk = Walk.of(problem, best)
        walk.fines[0] *= 1e9
        walk.run(problem, neighbours, np.empty(0), random, deadline, sweep_work)
        best = best_of(problem, best, walk.best)
    return best


def marginal_values(problem: Problem, choice: Ints) -> tuple[Floats, Floats]:
    """Each level's value, and how many forbidden pairs it is in, while the other products stay at `choice`."""
    (first, second), each = problem.pairs.T, np.arange(len(problem.pairs))
    slices = np.concatenate([problem.tables[each, :, choice[second]], problem.tables[each, choice[first]]])
    owners, forbidden = np.concatenate([first, second]), np.isinf(slices)
    values = problem.single + sum_by(owners, np.where(forbidden, 0, slices), len(choice))
    return values, sum_by(owners, forbidden.astype(float), len(choice))


@dataclass(frozen=True, eq=False)
class Walk:
    """The state of one run.

    `field` and `conflicts` are `marginal_values`. `excess` is each limit's load less its upper. `fines` has a column
    for each limit and a last for forbidden pairs; its rows are the fine, its log step and its least. `score` is the
    gain over the start, the best feasible gain, and the number of forbidden pairs chosen.
    """

    choice: Ints
    best: Ints
    field: Floats
    conflicts: Floats
    excess: Floats
    fines: Floats
    score: Floats
    spread: float

    @classmethod
    def of(cls, problem: Problem, start: Ints) -> "Walk":
        products = np.arange(len(start))
        choice = np.where(problem.allowed[products, start], start, problem.single.argmax(axis=1))
        field, conflicts = marginal_values(problem, choice)
        spreads = field.max(axis=1) - np.where(problem.allowed, field, np.inf).min(axis=1)
        spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
        fine = spread / np.append(problem.limit_scales, 1.0)
        fines = np.array([fine, np.full(len(fine), 0.3), fine * 1e-4])
        excess = problem.weights[:, products, choice].sum(axis=1) - problem.uppers
        record = 0.0 if evaluate(problem, choice) > -np.inf else -np.inf
        score = np.array([0.0, record, conflicts[products, choice].sum() / 2])
        return cls(choice, choice.copy(), field, conflicts, excess, fines, score, spread)

    def run(
        self,
        problem: Problem,
        neighbours: tuple[Ints, Ints],
        cooling: Floats,
        random: np.random.Generator,
        deadline: Deadline,
        sweep_work: float,
    ) -> None:
        from retail_assets.pricing.methods.kernels import anneal

        if not anneal.signatures:
            progress.report("compiling the price search")
        temperatures, step = np.append(cooling, np.zeros(SETTLING_SWEEPS)), max(1, int(CALL_WORK / sweep_work))
        for begin in range(0, len(temperatures), step):
            part = temperatures[begin : begin + step]
            draws = random.random((np.count_nonzero(part), len(self.choice)))
            anneal(
                *(self.field, self.conflicts, *neighbours, problem.tables, problem.weights, self.excess),
                *(self.fines, self.choice, self.best, self.score, part, draws),
            )
            if deadline.expired:
                return


def _neighbours(problem: Problem) -> tuple[Ints, Ints]:
    """Rows starts[i] to starts[i + 1] of the links are product i's pairs: which, with whom, and whether i is first."""
    owners, count = problem.pairs.T.ravel(), len(problem.pairs)
    links = np.column_stack([np.tile(np.arange(count), 2), problem.pairs.T[::-1].ravel(), np.repeat([1, 0], count)])
    order = np.argsort(owners, kind="stable")
    return np.searchsorted(owners[order], np.arange(len(problem.single) + 1)), np.ascontiguousarray(links[order])
