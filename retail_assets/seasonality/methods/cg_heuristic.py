"""The column-generation heuristic (Algorithm 3): form small groups by Lloyd's steps, then join them optimally.

Groups of two or three products hardly leave their random start under Lloyd's steps, so we add exchanges to the paper's.
"""

from dataclasses import replace

import numpy as np

from retail_assets.seasonality.methods.exact import exact
from retail_assets.seasonality.methods.exchange import polish
from retail_assets.seasonality.methods.lloyd import descend, random_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.methods.subsets import SearchBudget
from retail_assets.seasonality.problem import Labels
from retail_assets.solving import Deadline

# The paper's largest R.
GROUPS = 10


def cg_heuristic(moments: Moments, rng: np.random.Generator, deadline: Deadline) -> Labels:
    """Labels (N,) by Algorithm 3."""
    loose = replace(moments, clusters=min(len(moments), max(GROUPS, moments.clusters + 2)), min_size=1)
    groups = polish(loose, descend(loose, random_partition(loose, rng), deadline), deadline)
    # The paper assumes that the groups can be joined into clusters that are large enough. Single products always can.
    while (start := _even_join(moments.grouped(groups))) is None:
        groups[np.flatnonzero(groups == np.bincount(groups).argmax())[::2]] = groups.max() + 1
    return exact(moments.grouped(groups), start, rng, SearchBudget(deadline)).labels[groups]


def _even_join(groups: Moments) -> Labels | None:
    """Gives each group, largest first, to the smallest cluster. None if a cluster stays too small."""
    labels, sizes = np.zeros(len(groups), np.int64), np.zeros(groups.clusters, np.int64)
    for group in np.argsort(-groups.members, kind="stable"):
        labels[group] = sizes.argmin()
        sizes[labels[group]] += groups.members[group]
    return labels if sizes.min() >= groups.min_size else None
