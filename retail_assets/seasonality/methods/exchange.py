"""Moves and swaps of single products, judged after refitting both clusters.

Lloyd's steps hold a product in its cluster because the fit has learnt its noise. Refitting removes that pull, which
matters most where series are thin and clusters small.
"""

import numpy as np

from retail_assets.seasonality.methods.lloyd import LEAST_GAIN
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

SWAP_CANDIDATES = 3


def marginal_errors(moments: Moments, labels: Labels) -> tuple[Floats, Floats]:
    """The error each entity adds to its own cluster (N,), and would add to every other (N,K), inf for its own."""
    totals = moments.totals(labels)
    errors = moments.errors(totals)
    staying = errors[labels] - moments.errors(totals[labels] - moments.rows)
    batches = np.array_split(totals, min(len(totals), 1 + moments.rows.size * len(totals) // 500_000))
    joining = np.hstack([moments.errors(moments.rows[:, None] + batch) for batch in batches]) - errors
    joining[np.arange(len(labels)), labels] = np.inf
    return staying, joining


def polish(moments: Moments, labels: Labels, deadline: Deadline) -> Labels:
    """Labels (N,) that no move, and none of the likeliest swaps, can improve."""
    while not deadline.expired:
        staying, joining = marginal_errors(moments, labels)
        change = joining - staying[:, None]
        better = _move(moments, labels, change)
        better = _swap(moments, labels, change) if better is None else better
        if better is None:
            break
        labels = better
    return labels


def _move(moments: Moments, labels: Labels, change: Floats) -> Labels | None:
    """Makes all the gainful moves at once, or the better half of them, and so on down to the best one."""
    least = LEAST_GAIN * len(labels)
    gain = np.where(moments.sizes(labels)[labels] > moments.min_size, -change.min(1), 0)
    movers = np.argsort(-gain, kind="stable")[: (gain > least).sum()]
    to_beat = moments.error(labels) - least if len(movers) else 0.0
    while len(movers):
        moved = labels.copy()
        moved[movers] = change[movers].argmin(1)
        if moments.sizes(moved).min() >= moments.min_size and moments.error(moved) < to_beat:
            return moved
        movers = movers[: len(movers) // 2]
    return None


def _swap(moments: Moments, labels: Labels, change: Floats) -> Labels | None:
    """Makes the best swap among the few products of each cluster that are keenest on each other cluster."""
    count = moments.clusters
    keenest = np.empty((count, count, SWAP_CANDIDATES), np.int64)
    for cluster in range(count):
        members = np.flatnonzero(labels == cluster)
        ranks = np.argsort(change[members], axis=0, kind="stable")[np.arange(SWAP_CANDIDATES) % len(members)]
        keenest[cluster] = members[ranks].T
    low, high = np.nonzero(np.arange(count)[:, None] < np.arange(count))
    first = np.repeat(keenest[low, high], SWAP_CANDIDATES, axis=1).ravel()
    second = np.tile(keenest[high, low], SWAP_CANDIDATES).ravel()
    totals, shift = moments.totals(labels), moments.rows[second] - moments.rows[first]
    errors = moments.errors(totals)
    gain = errors[labels[first]] + errors[labels[second]]
    gain -= moments.errors(totals[labels[first]] + shift) + moments.errors(totals[labels[second]] - shift)
    if not len(gain) or gain.max() <= LEAST_GAIN * len(labels):
        return None
    pair = np.array([first[gain.argmax()], second[gain.argmax()]])
    swapped = labels.copy()
    swapped[pair] = labels[pair[::-1]]
    return swapped
