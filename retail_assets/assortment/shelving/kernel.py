"""The inner loop of the search over layouts."""

import numba
import numpy as np

from retail_assets.assortment.problem import Counts, Floats


@numba.njit(cache=True, nogil=True, error_model="numpy")
def anneal_stage(
    first: Counts,
    rows: Counts,
    use: Floats,
    absent: np.ndarray,
    profit: Floats,
    per_level: Floats,
    substitutes: Counts,
    handed: Floats,
    penalties: Floats,
    temperature: float,
    draws: Floats,
    choice: Counts,
    slack: Floats,
    inherited: Floats,
    best: Counts,
    lead: float,
) -> float:
    """Anneals at one temperature: a move for each row of `draws`, made on `choice`, `slack` and `inherited`.

    A move gives one or two products another placement. `profit` (P, L) is tabulated at even levels of inherited demand,
    and `penalties` are charged for each unit by which a limit is overrun. `lead` is how far the profit of `choice` is
    above that of `best`, the best layout seen within the limits; the new lead is returned.
    """
    products, top = len(choice), profit.shape[1] - 2
    # Most fixtures limit only their shelves' lengths.
    kinds = 3 if np.isfinite(slack[len(slack) // 2 :]).any() else 1

    def earned(product: int, placement: int) -> float:
        level = inherited[product] * per_level[product]
        below = min(int(level), top)
        low = profit[placement, below]
        return low + (level - below) * (profit[placement, below + 1] - low)

    def pick(product: int, draw: float) -> int:
        return first[product] + int(draw * (first[product + 1] - first[product]))

    owed = 0.0
    for row in range(len(slack)):
        owed -= penalties[row] * min(slack[row], 0.0)
    for move in range(len(draws)):
        one, other = int(draws[move, 0] * products), int(draws[move, 2] * products)
        one_was, one_to = choice[one], pick(one, draws[move, 1])
        # Room on a full shelf has to come from a product that stands there.
        for _ in range(min(products, 12)):
            if rows[choice[other], 0] == rows[one_to, 0]:
                break
            other = other + 1 if other + 1 < products else 0
        other_was = choice[other]
        other_to = other_was if other == one or move % 4 == 0 else pick(other, draws[move, 3])
        # Most moves lose more than any relief from penalties could make up, which shows before anything is moved.
        if absent[one_was] == absent[one_to] and absent[other_was] == absent[other_to]:
            loss = earned(one, one_was) - earned(one, one_to) + earned(other, other_was) - earned(other, other_to)
            if loss - owed > temperature * draws[move, 4]:
                continue
        gain, penalty = 0.0, 0.0
        # Steps 0 and 1 make the move, and steps 2 and 3 take it back.
        for step in range(4):
            if step == 2 and penalty - gain <= temperature * draws[move, 4]:
                lead, owed = lead + gain, owed + penalty
                break
            product = one if step == 0 or step == 3 else other
            old, new = choice[product], (one_to, other_to, other_was, one_was)[step]
            if old == new or (product == one and 0 < step < 3):
                continue
            for kind in range(kinds):
                for placement, sign in ((old, 1.0), (new, -1.0)):
                    row = rows[placement, kind]
                    before = slack[row]
                    slack[row] = before + sign * use[placement, kind]
                    penalty += penalties[row] * (min(before, 0.0) - min(slack[row], 0.0))
            gain -= earned(product, old) if step < 2 else 0.0
            choice[product] = new
            gain += earned(product, new) if step < 2 else 0.0
            if absent[old] != absent[new]:
                for rank in range(substitutes.shape[1]):
                    receiver = substitutes[product, rank]
                    gain -= earned(receiver, choice[receiver]) if step < 2 else 0.0
                    inherited[receiver] += handed[product, rank] if absent[new] else -handed[product, rank]
                    gain += earned(receiver, choice[receiver]) if step < 2 else 0.0
        if lead > 0:
            overrun = False
            for row in range(len(slack)):
                overrun |= slack[row] < 0
            if not overrun:
                lead = 0.0
                for product in range(products):
                    best[product] = choice[product]
    return lead
