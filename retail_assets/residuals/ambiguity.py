"""The two-period K-means ambiguity set of Perakis, Sim, Tang and Xiong, section 2.

It holds every distribution of errors that gives each cluster its weight and mean, has no more than its mean absolute
deviation, and stays on its support (3): the part of the box of errors seen that is nearest to the cluster's mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Labels = NDArray[np.intp]


def nearest(points: Floats, means: Floats) -> Labels:
    """(H,) the index in `means` (K, I) closest to each of the `points` (H, I)."""
    return np.stack([np.square(points - mean).sum(axis=1) for mean in means]).argmin(axis=0)


@dataclass(frozen=True, eq=False)
class ResidualPartition:
    """K clusters of one period's errors: `weight` (K,), `mean` (K, I) is μ, `deviation` (K, I) is σ.

    `low` and `high` (I,) are the box that all K share, and `labels` gives the cluster of each row they were made from.
    """

    labels: Labels
    weight: Floats
    mean: Floats
    deviation: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, errors: Floats, labels: Labels) -> "ResidualPartition":
        """The clusters that `labels` (H,) make of `errors` (H, I), which are in units."""
        members = [errors[labels == label] for label in range(labels.max() + 1)]
        low, high = errors.min(axis=0), errors.max(axis=0)
        # The mean of equal numbers can be rounded to just outside their range.
        mean = np.array([rows.mean(axis=0).clip(rows.min(axis=0), rows.max(axis=0)) for rows in members])
        deviation = np.array([np.abs(rows - centre).mean(axis=0) for rows, centre in zip(members, mean, strict=True)])
        return cls(labels, np.bincount(labels) / len(labels), mean, deviation, low, high)

    def __len__(self) -> int:
        return len(self.weight)

    def faces(self, label: int) -> Floats:
        """(K − 1, I) the half-spaces of the support (3): `faces @ (error − mean[label]) ≤ 1`."""
        towards = np.delete(self.mean, label, axis=0) - self.mean[label]
        return 2 * towards / np.square(towards).sum(axis=1, keepdims=True)

    def reach(self, label: int) -> tuple[Floats, Floats]:
        """How far below and above its mean (I,) the support can go: a box around it, exact for one product."""
        below, above = self.mean[label] - self.low, self.high - self.mean[label]
        for face in self.faces(label):
            relief = np.maximum(face * below, -face * above)
            limit = (1 + relief.sum() - relief) / np.maximum(np.abs(face), 1e-150)
            above = np.where(face > 0, np.minimum(above, limit), above)
            below = np.where(face < 0, np.minimum(below, limit), below)
        return below, above


@dataclass(frozen=True, eq=False)
class ResidualCell:
    """A second-period cluster within first-period cluster `parent`, over both periods' errors side by side (2I,).

    Its support is `−below ≤ error − mean ≤ above` with `faces @ (error − mean) ≤ 1`. `weight` is q_jk.
    """

    parent: int
    weight: float
    mean: Floats
    deviation: Floats
    below: Floats
    above: Floats
    faces: Floats


@dataclass(frozen=True, eq=False)
class AmbiguitySet:
    """The paper's set F: the distributions of two periods' residuals that agree with their clusters.

    It holds the sample paths `e1` and `e2` (H, I), in units, their `first` clusters, and the `second` clusters within
    each of those.
    """

    e1: Floats
    e2: Floats
    first: ResidualPartition
    second: tuple[ResidualPartition, ...]

    @classmethod
    def of(cls, e1: Floats, e2: Floats, first: NDArray[Any], second: NDArray[Any]) -> "AmbiguitySet":
        """The set for paths (H, I) and their K-means labels (H,) in each period."""
        within = (ResidualPartition.of(e2[first == label], second[first == label]) for label in range(first.max() + 1))
        return cls(e1, e2, ResidualPartition.of(e1, first), tuple(within))

    @property
    def products(self) -> int:
        """I, the number of products."""
        return self.e1.shape[1]

    @property
    def clusters(self) -> tuple[int, int]:
        """The counts (K1, K2), which are below those asked for where there are too few distinct paths."""
        return len(self.first), max(len(partition) for partition in self.second)

    @property
    def second_labels(self) -> Labels:
        """(H,) each path's second-period cluster, within its first."""
        labels = np.empty_like(self.first.labels)
        for parent, partition in enumerate(self.second):
            labels[self.first.labels == parent] = partition.labels
        return labels

    def assign(self, e1: ArrayLike) -> Labels:
        """The first-period cluster of each row of `e1` (N, I), also of rows outside the box."""
        return nearest(checked("e1", np.atleast_2d(e1), (None, self.products)), self.first.mean)

    def cells(self) -> Iterator[ResidualCell]:
        """Every pair of a first-period cluster and a second-period one within it."""
        for parent, partition in enumerate(self.second):
            early, (early_below, early_above) = self.first.faces(parent), self.first.reach(parent)
            for label in range(len(partition)):
                late, (late_below, late_above) = partition.faces(label), partition.reach(label)
                yield ResidualCell(
                    parent=parent,
                    weight=float(self.first.weight[parent] * partition.weight[label]),
                    mean=np.r_[self.first.mean[parent], partition.mean[label]],
                    deviation=np.r_[self.first.deviation[parent], partition.deviation[label]],
                    below=np.r_[early_below, late_below],
                    above=np.r_[early_above, late_above],
                    faces=np.block([[early, np.zeros_like(early)], [np.zeros_like(late), late]]),
                )
