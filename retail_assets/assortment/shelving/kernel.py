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

    A move gives one or two products another placement. Those of a product start at `first` (N, S+1) for each shelf.
    `profit` (P, L) is tabulated at even levels of inherited demand, and `penalties` are charged for each unit by which
    a limit is overrun. `lead` is how far the profit of `choice` is above that of `best`, the best layout seen within
    the limits; the new lead is returned.
    """
    products, top = len(choice), profit.shape[1] - 2
    # Most fixtures limit only their shelves' lengths.
    kinds = 3 if np.isfinite(slack[len(slack) // 2 :]).any() else 1
    # Each product's profit and shelf as it stands.
    earning, shelf = np.empty(products), np.empty(products, np.int64)

    def earned(product: int, placement: int) -> float:
        level = inherited[product] * per_level[product]
        below = min(int(level), top)
        low = profit[placement, below]
        return low + (level - below) * (profit[placement, below + 1] - low)

    def pick(product: int, draw: float) -> int:
        return first[product, 0] + int(draw * (first[product, -1] - first[product, 0]))

    def pick_on(on: int, product: int, draw: float) -> int:
        count = first[product, on + 1] - first[product, on]
        return first[product, on] + int(draw * count) if count else pick(product, draw)

    def shift(old: int, new: int) -> float:
        """Takes the room of one placement in place of another's, and returns the rise in the penalty."""
        rise = 0.0
        for kind in range(kinds):
            row = rows[old, kind]
            before = slack[row]
            slack[row] = after = before + use[old, kind]
            rise += penalties[row] * (min(before, 0.0) - min(after, 0.0))
            row = rows[new, kind]
            before = slack[row]
            slack[row] = after = before - use[new, kind]
            rise += penalties[row] * (min(before, 0.0) - min(after, 0.0))
        return rise

    def put(product: int, new: int) -> float:
        """Gives a product a placement, hands its demand on or takes it back, and returns the gain."""
        old, gain = choice[product], -earning[product]
        choice[product], shelf[product], earning[product] = new, rows[new, 0], earned(product, new)
        gain += earning[product]
        if absent[old] != absent[new]:
            for rank in range(substitutes.shape[1]):
                receiver = substitutes[product, rank]
                inherited[receiver] += handed[product, rank] if absent[new] else -handed[product, rank]
                gain -= earning[receiver]
                earning[receiver] = earned(receiver, choice[receiver])
                gain += earning[receiver]
        return gain

    for product in range(products):
        earning[product], shelf[product] = earned(product, choice[product]), rows[choice[product], 0]
    owed = 0.0
    for row in range(len(slack)):
        owed -= penalties[row] * min(slack[row], 0.0)
    for move in range(len(draws)):
        one, other = int(draws[move, 0] * products), int(draws[move, 2] * products)
        one_was, one_to, let_pass = choice[one], pick(one, draws[move, 1]), temperature * draws[move, 4]
        # Room on a full shelf has to come from a product that stands there.
        for _ in range(min(products, 12) if move % 4 else 0):
            if shelf[other] == rows[one_to, 0]:
                break
            other = other + 1 if other + 1 < products else 0
        other_was = choice[other]
        paired = other != one and move % 4 != 0
        # It takes the room that the first leaves, since no other shelf is likely to have any.
        other_to = pick_on(shelf[one], other, draws[move, 3]) if paired else other_was
        # Unless a product comes or goes, the gain shows before anything is moved.
        foreseen = absent[one_was] == absent[one_to] and absent[other_was] == absent[other_to]
        if foreseen:
            gain = earned(one, one_to) - earning[one] + (earned(other, other_to) - earning[other] if paired else 0.0)
            if -gain - owed > let_pass:
                continue
        else:
            gain = put(one, one_to) + (put(other, other_to) if paired else 0.0)
        penalty = shift(one_was, one_to) + (shift(other_was, other_to) if paired else 0.0)
        if penalty - gain > let_pass:
            if paired:
                shift(other_to, other_was)
            shift(one_to, one_was)
            if not foreseen:
                put(other, other_was)
                put(one, one_was)
            continue
        if foreseen:
            put(other, other_to)
            put(one, one_to)
        lead, owed = lead + gain, owed + penalty
        if lead > 0:
            overrun = False
            for row in range(len(slack)):
                overrun |= slack[row] < 0
            if not overrun:
                lead = 0.0
                for product in range(products):
                    best[product] = choice[product]
    return lead
