"""Rounds the LP's mix of plans to whole ones, by a tabu search that swaps one article's plan at a time.

Broken rows are charged for, at a rate that rises while a row stays broken and falls once all are kept. The search so
moves to and fro across the targets' edge, where the best plans lie.
"""

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import TOLERANCE
from retail_assets.markdown.methods.selection import SelectionProgram
from retail_assets.solving import Deadline

_MOVES = 4_000
_PATIENCE = 400
_RISE, _FALL = 1.1, 0.8


def round_off(
    selection: SelectionProgram,
    share: Floats,
    multipliers: Floats,
    may_miss: NDArray[np.bool_],
    deadline: Deadline,
    seed: int,
) -> Floats:
    """(P,) 1 for each plan chosen, from the LP's `share (P,)` and `multipliers (L,)`.

    The best plans met win, and first of all those that break no row outside `may_miss (L,)`.
    """
    owner, profit, usage, rng = selection.owner, selection.profit, selection.usage, np.random.default_rng(seed)
    chosen = selection.favourites(share)
    rate, barred_until = 1.5 * multipliers + 0.05, np.zeros(len(profit), int)
    best, best_value, last_gain = chosen.copy(), (False, -np.inf), 0
    for move in range(min(_MOVES, 20 * len(profit))):
        excess = usage[chosen].sum(axis=0) - selection.room
        broken = (excess > 0.1 * TOLERANCE * selection.linking.size) & ~may_miss
        missed = np.maximum(excess, 0) @ (may_miss | broken)
        value = (not broken.any(), profit[chosen].sum() - selection.penalty * missed)
        if value > best_value:
            best, best_value, last_gain = chosen.copy(), value, move
        if deadline.expired or (best_value[0] and move > last_gain + _PATIENCE):
            break
        rate = np.where(broken, rate * _RISE, rate) if broken.any() else np.maximum(rate * _FALL, multipliers + 0.01)
        rate = np.where(may_miss, selection.penalty, np.minimum(rate, 1e3 * selection.penalty))
        score = profit - profit[chosen][owner] - np.maximum(usage + (excess - usage[chosen])[owner], 0) @ rate
        score[chosen], score[barred_until > move] = -np.inf, -np.inf
        plan = score.argmax()
        if score[plan] == -np.inf:
            continue
        barred_until[chosen[owner[plan]]] = move + rng.integers(5, 25)
        chosen[owner[plan]] = plan
    return np.bincount(best, minlength=len(profit)).astype(float)
