"""The two inner loops: annealing, and the messages that tighten the linear bound."""

import numpy as np
from numba import njit

from retail_assets.pricing.problem import Floats, Ints

NEGLIGIBLE = 14.0  # temperatures below the best level, where a level's chance is under one in a million


@njit(cache=True, nogil=True, error_model="numpy")
def anneal(
    field: Floats,
    conflicts: Floats,
    starts: Ints,
    links: Ints,
    tables: Floats,
    weights: Floats,
    excess: Floats,
    penalties: Floats,
    choice: Ints,
    best: Ints,
    score: Floats,
    temperatures: Floats,
    draws: Floats,
) -> None:
    """One heat-bath sweep for each temperature, in place. `local_search.AnnealingRun` describes the arrays."""
    products, levels = field.shape
    limits = len(excess)
    chance = np.empty(levels)
    # `best` lags `choice` only at the products in `stale`, so a new best plan costs no full copy.
    stale, listed, count = np.empty(products, np.int64), np.empty(products, np.int64), products
    for product in range(products):
        stale[product], listed[product] = product, 1
    for sweep in range(len(temperatures)):
        temperature, moved = temperatures[sweep], False
        for product in range(products):
            old = new = choice[product]
            for level in range(levels):
                value = field[product, level] - penalties[0, limits] * conflicts[product, level]
                for limit in range(limits):
                    over = excess[limit] + weights[limit, product, level] - weights[limit, product, old]
                    if over > 0:
                        value -= penalties[0, limit] * over
                chance[level] = value
            for level in range(levels):
                if chance[level] > chance[new]:
                    new = level
            if temperature > 0:
                top, total = chance[new], 0.0
                for level in range(levels):
                    below = (top - chance[level]) / temperature
                    if below < NEGLIGIBLE:
                        total += np.exp(-below)
                    chance[level] = total
                new, drawn = 0, draws[sweep, product] * total
                while chance[new] <= drawn and chance[new] < total:
                    new += 1
            if new == old:
                continue
            moved, choice[product] = True, new
            score[0] += field[product, new] - field[product, old]
            score[2] += conflicts[product, new] - conflicts[product, old]
            for link in range(starts[product], starts[product + 1]):
                pair, other, first = links[link, 0], links[link, 1], links[link, 2]
                for level in range(levels):
                    before = tables[pair, old, level] if first else tables[pair, level, old]
                    after = tables[pair, new, level] if first else tables[pair, level, new]
                    if before == -np.inf:
                        conflicts[other, level] -= 1
                        before = 0.0
                    if after == -np.inf:
                        conflicts[other, level] += 1
                        after = 0.0
                    field[other, level] += after - before
            feasible = score[2] == 0
            for limit in range(limits):
                excess[limit] += weights[limit, product, new] - weights[limit, product, old]
                feasible = feasible and excess[limit] <= 0
            if not listed[product]:
                stale[count], listed[product] = product, 1
                count += 1
            if feasible and score[0] > score[1]:
                score[1] = score[0]
                for place in range(count):
                    best[stale[place]], listed[stale[place]] = choice[stale[place]], 0
                count = 0
        settled = not moved and temperature == 0
        for limit in range(limits + 1):
            broken = (excess[limit] if limit < limits else score[2]) > 0
            settled = settled and not broken
            if broken or temperature > 0:
                # The penalty's step grows while it pushes one way, and halves when it turns.
                step = penalties[1, limit]
                size = abs(step) * (1.3 if broken == (step > 0) else 0.5)
                size = 0.05 if size < 0.05 else 0.7 if size > 0.7 else size
                penalties[1, limit] = size if broken else -size
                penalty = penalties[0, limit] * np.exp(penalties[1, limit])
                if penalties[2, limit] < penalty < 1e15 * penalties[2, limit]:
                    penalties[0, limit] = penalty
        if settled:
            return


@njit(cache=True, nogil=True, error_model="numpy")
def pass_messages(beliefs: Floats, pairs: Ints, tables: Floats, floors: Floats, messages: Floats, sweeps: int) -> None:
    """Moves each pair's best value for each level onto its two products, half each, in place.

    Afterwards tables[e, k, l] ≤ messages[e, 0, k] + messages[e, 1, l]. A forbidden entry counts as floors[e].
    """
    levels = beliefs.shape[1]
    left, right, best_right = np.empty(levels), np.empty(levels), np.empty(levels)
    for _ in range(sweeps):
        for pair in range(len(pairs)):
            first, second, floor = pairs[pair, 0], pairs[pair, 1], floors[pair]
            for level in range(levels):
                left[level] = beliefs[first, level] - messages[pair, 0, level]
                right[level] = beliefs[second, level] - messages[pair, 1, level]
                best_right[level] = -np.inf
            for level in range(levels):
                own, best = left[level], -np.inf
                if own == -np.inf:
                    continue
                for other in range(levels):
                    entry = tables[pair, level, other]
                    entry = (floor if entry == -np.inf else entry) + own + right[other]
                    best = entry if entry > best else best
                    best_right[other] = entry if entry > best_right[other] else best_right[other]
                beliefs[first, level], messages[pair, 0, level] = best / 2, best / 2 - own
            for level in range(levels):
                if right[level] > -np.inf:
                    beliefs[second, level] = best_right[level] / 2
                    messages[pair, 1, level] = best_right[level] / 2 - right[level]
