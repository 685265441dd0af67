"""A proven lower bound at any size, which the paper lacks.

In each period, a sum of squares around the mean of n products is the sum of their squared differences over n. Letting
every pair choose its own slopes can only lower that, so a cluster's error is at least Σ_ij distance[i,j] / 2n. That is
the objective of k-means, which its semidefinite relaxation bounds. Splitting the products into blocks, each
with clusters of its own, can again only lower the error, so memory and time stay linear in the products.
"""

import numpy as np

from retail_assets.seasonality.methods.moments import Moments, eliminate
from retail_assets.seasonality.problem import Floats
from retail_assets.solving import Deadline

BLOCK = 256
MOST_ITERATIONS = 50
# ADMM's penalty, as a share of the centred costs' norm.
STEP = 0.6
# The eigendecompositions of all blocks together, in units of block size cubed: a few seconds.
WORK = 6e9
# In any further block, each product counts only the error of its own fit.
MOST_BLOCKS = 200


def lower_bound(moments: Moments, deadline: Deadline) -> float:
    """A bound on the error of any partition, in the units of `moments`.

    Products are dealt into blocks like cards, since a block that holds every season gives the tightest bound.
    """
    count = -(-len(moments) // BLOCK)
    order = np.arange(len(moments))
    iterations = min(MOST_ITERATIONS, int(WORK / count / (len(moments) / count) ** 3))
    relaxed = sum(
        _block_bound(moments.take(order[start::count]), iterations, deadline) for start in range(count)[:MOST_BLOCKS]
    )
    return relaxed + float(moments.errors(moments.rows[order % count >= MOST_BLOCKS]).sum())


def _block_bound(block: Moments, iterations: int, deadline: Deadline) -> float:
    alone = float(block.errors(block.rows).sum())
    if deadline.expired or len(block) <= block.clusters:
        return alone
    return max(alone, _semidefinite_bound(distances(block) / 2, block.clusters, iterations, deadline))


def distances(block: Moments) -> Floats:
    """(N,N) for each pair, the least over one slope of their errors around their own seasons plus the gap between.

    A period's gap carries the smaller of the pair's weights, which keeps the bound valid under missing weeks.
    """
    weights = block.parts(block.rows)[0]
    means, within, floor = block.centred(block.rows)
    result = np.zeros((len(block), len(block)))
    for i in range(len(block)):
        gaps = means[i:] - means[i]
        between = (gaps * np.minimum(weights[i:], weights[i])[:, None]) @ gaps.transpose(0, 2, 1)
        result[i, i:] = result[i:, i] = eliminate(between + within[i:] + within[i], floor[i:] + floor[i])
    return result


def _semidefinite_bound(cost: Floats, clusters: int, iterations: int, deadline: Deadline) -> float:
    """Bounds min ⟨cost, X⟩ over 0 ≼ X ≼ I, X1 = 1, trace X = K, X ≥ 0.

    ADMM only searches for multipliers of X ≥ 0. Any that are not negative give a valid bound, so it may stop anywhere.
    """
    size = len(cost)
    basis = np.linalg.qr(np.ones((size, 1)), mode="complete")[0][:, 1:]
    step = np.linalg.norm(basis.T @ cost @ basis) * STEP
    positive, negative = np.full_like(cost, 1 / size), np.zeros_like(cost)
    for _ in range(iterations if step > 0 else 0):
        if deadline.expired:
            break
        values, vectors = np.linalg.eigh(basis.T @ (positive - negative - cost / step) @ basis)
        values = _capped_simplex(values, clusters - 1)
        vectors = basis @ vectors[:, values > 0]
        shifted = 1 / size + (vectors * values[values > 0]) @ vectors.T + negative
        positive, negative = np.maximum(shifted, 0), np.minimum(shifted, 0)
    return max(
        float(penalised.sum() / size + np.linalg.eigvalsh(basis.T @ penalised @ basis)[: clusters - 1].sum())
        for penalised in (cost, cost + step * negative)
    )


def _capped_simplex(values: Floats, total: int) -> Floats:
    """The nearest vector with entries in [0, 1] that add up to `total`."""
    shifts = np.sort(np.concatenate([values, values - 1]))[::-1]
    sums = np.clip(values - shifts[:, None], 0, 1).sum(1)
    return np.clip(values - np.interp(total, sums, shifts), 0, 1)
