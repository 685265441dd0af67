"""The compiled inner loop of `subsets.cheapest`."""

import numpy as np
from numba import njit

from retail_assets.seasonality.methods.moments import NO_WEIGHT, PIVOT
from retail_assets.seasonality.problem import Floats, Labels


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def search(
    entities: tuple[Floats, Floats, Floats, Labels, Floats],
    stack: tuple[Floats, Floats, Floats, Labels, Floats],
    scratch: tuple[Floats, Floats, Floats],
    state: Labels,
    path: Labels,
    value: Floats,
    best: Floats,
    found: np.ndarray,
    found_value: Floats,
    below: float,
    min_size: int,
    nodes: int,
) -> int:
    """Visits subsets depth first, until `nodes` are spent, `found` is full or none is left. Returns the nodes spent.

    `entities` holds weights, sums, products, members and multipliers; `stack` their totals along `path`. `state` is the
    subsets' first entity, the depth, the next entity to try and the count found, so that a later call can go on.
    """
    weights, sums, products, members, multipliers = entities
    path_weights, path_sums, path_products, path_members, path_multipliers = stack
    inverse, scatter, floor = scratch
    count, variables, periods = sums.shape
    first, depth, entity, kept = state[0], state[1], state[2], state[3]
    spent = 0
    while spent < nodes and kept < len(found_value):
        if depth == 0:
            first -= 1
            if first < 0:
                break
            best[first] = best[first + 1]
            entity = first
        elif entity == count or (value[depth] + best[entity] >= below and value[depth] + best[entity] >= best[first]):
            depth -= 1
            entity = path[depth] + 1
            continue
        path[depth] = entity
        top = depth + 1
        weight = 1.0
        for p in range(periods):
            total = path_weights[depth, p] + weights[entity, p]
            path_weights[top, p] = total
            inverse[p] = 1 / total if total > NO_WEIGHT else 0.0
            weight += total
        for a in range(variables):
            for p in range(periods):
                path_sums[top, a, p] = path_sums[depth, a, p] + sums[entity, a, p]
            for b in range(a + 1):
                explained = 0.0
                for p in range(periods):
                    explained += path_sums[top, a, p] * path_sums[top, b, p] * inverse[p]
                path_products[top, a, b] = path_products[depth, a, b] + products[entity, a, b]
                scatter[a, b] = path_products[top, a, b] - explained
            floor[a] = PIVOT * (path_products[top, a, a] + weight)
        for j in range(variables - 1):
            if scatter[j, j] > floor[j]:
                for a in range(j + 1, variables):
                    factor = scatter[a, j] / scatter[j, j]
                    for b in range(j + 1, a + 1):
                        scatter[a, b] -= factor * scatter[b, j]
        path_members[top] = path_members[depth] + members[entity]
        path_multipliers[top] = path_multipliers[depth] + multipliers[entity]
        value[top] = scatter[variables - 1, variables - 1] - path_multipliers[top]
        if value[top] < best[first]:
            best[first] = value[top]
        if value[top] < below and path_members[top] >= min_size:
            for level in range(top):
                found[kept, path[level]] = True
            found_value[kept] = value[top]
            kept += 1
        depth, entity, spent = top, entity + 1, spent + 1
    state[0], state[1], state[2], state[3] = first, depth, entity, kept
    return spent
