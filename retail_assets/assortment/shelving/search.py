"""Anneals a layout under the true objective, substitution included.

Shelves are full, so few single moves fit. The search may therefore overrun a limit for a penalty, which starts at the
limit's multiplier in the relaxation and rises as the search cools, fastest where the limit stays overrun.
"""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from retail_assets import progress
from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.shelving.placements import Placements
from retail_assets.solving import Deadline

# In units of `facing_worth`.
TEMPERATURES = np.geomspace(0.06, 0.008, 12)
RISE_IF_KEPT, RISE_IF_OVERRUN = 1.2, 2.5
LEVELS = 4
# A few products pack less easily than many, so a small fixture gets as many moves as one of this size.
FEW_PRODUCTS = 60
MOST_MOVES_IN_A_STAGE, MOST_KEPT_MOVES = 1_000_000, 20_000


def facing_value(placements: Placements) -> float:
    """Roughly what one facing more or less is worth, where no multiplier says so."""
    profit = np.abs(placements.alone[placements.facings > 0])
    return 0.1 * float(profit.mean()) if profit.any() else 1.0


def facing_worth(placements: Placements, multipliers: Floats) -> float:
    """What one facing more or less is worth, at these multipliers."""
    return _scales(placements, multipliers)[0]


def search(
    placements: Placements,
    start: Counts,
    multipliers: Floats,
    preference: Floats,
    moves: int,
    deadline: Deadline,
    seed: int,
    strictness: float = 1.0,
) -> Counts:
    """The best choice (N,) that annealing sees within the limits, or else the last one.

    `multipliers` has one for each limit, and `preference` (P,) is added to profit. `moves` are tried for each product.
    A high `strictness` cares less for profit and more for fitting in.
    """
    from retail_assets.assortment.shelving.kernel import anneal_stage

    if not anneal_stage.signatures:
        progress.report("compiling the shelf search")
    fixture = placements.fixture
    absent = placements.facings == 0
    profit, per_level = _profit_by_level(placements)
    tables = (
        _first_on_shelf(placements),
        placements.rows,
        placements.use,
        absent,
        profit + preference[:, None],
        per_level,
    )
    # numba would compile again for a read-only array.
    step = partial(anneal_stage, *tables, np.array(fixture.substitutes), np.array(fixture.handed))
    worth, penalties = _scales(placements, multipliers)
    choice, best = start.copy(), start.copy()
    lead = 0.0 if placements.within_limits(start) else np.inf
    size = min(moves * max(len(start), FEW_PRODUCTS) // len(TEMPERATURES), MOST_MOVES_IN_A_STAGE)
    stages = _kept_draws(seed, size) if size <= MOST_KEPT_MOVES else _draws(seed, size)
    for temperature, draws in zip(strictness * worth * TEMPERATURES, stages, strict=True):
        if deadline.expired:
            break
        slack = placements.slack(choice)
        penalties = penalties * np.where(slack < 0, RISE_IF_OVERRUN, RISE_IF_KEPT)
        inherited = fixture.inherited(absent[choice])
        lead = step(strictness * penalties, temperature, draws, choice, slack, inherited, best, lead)
    return choice if lead == np.inf else best


def _first_on_shelf(placements: Placements) -> Counts:
    """(N, S+1): where each product's placements on each shelf start and end. Being left out counts to shelf 0."""
    shelves, products = len(placements.fixture.shelves.length), np.arange(len(placements.first) - 1)
    keys = placements.product * shelves + placements.rows[:, 0]
    return np.searchsorted(keys, products[:, None] * shelves + np.arange(shelves + 1))


def _draws(seed: int, moves: int) -> Iterator[Floats]:
    """For each temperature (moves, 5): what picks two products and their placements, and the loss that is let pass."""
    random = np.random.default_rng(seed)
    for _ in TEMPERATURES:
        draws = random.random((moves, 5))
        draws[:, 4] = random.standard_exponential(moves)
        yield draws


@lru_cache(maxsize=4)
def _kept_draws(seed: int, moves: int) -> list[Floats]:
    """A chain's fixtures share their seed, and many their size."""
    return list(_draws(seed, moves))


def _profit_by_level(placements: Placements) -> tuple[Floats, Floats]:
    """Profit (P, L) at even levels of inherited demand, and the levels in one unit of it (N,)."""
    most = placements.fixture.inherited(placements.may_go)
    if not most.any():
        return np.column_stack([placements.alone] * 2), most
    levels = np.linspace(0, 1, LEVELS)[1:, None] * most
    table = np.ascontiguousarray(np.column_stack([placements.alone, *placements.profit(levels)]))
    return table, np.divide(LEVELS - 1, most, out=np.zeros(len(most)), where=most > 0)


def _scales(placements: Placements, multipliers: Floats) -> tuple[float, Floats]:
    """What one facing is worth, and the first penalty for each unit of each limit."""
    shelves = len(placements.fixture.shelves.length)
    length, load = placements.use[:, :2].sum(axis=0) / max(placements.facings.sum(), 1)
    per_facing = np.repeat([length or 1.0, load or 1.0, 1.0], [shelves, shelves, 1])
    paid = (multipliers * per_facing)[:-1]
    worth = max(paid.sum() / max(np.count_nonzero(paid), 1), 0.1 * facing_value(placements))
    return float(worth), np.maximum(multipliers, 0.5 * worth / per_facing)
