"""Sufficient statistics: all that a product brings to a cluster's regression, as one vector that adds up.

With z = (x, y), the vector holds the weight in each period, Σ z in each period, and Σ z z'. The period dummies form a
diagonal block of the normal equations, so they are eliminated by division, which leaves a system of J unknowns.
"""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels

# A pivot this small beside its predictor's sum of squares is rounding: the cluster is rank-deficient there.
PIVOT = 1e-12
# Weights average 1, and what subtraction leaves of an emptied period is below this.
NO_WEIGHT = 1e-11


@dataclass(frozen=True)
class Moments:
    """A problem's sufficient statistics.

    `rows` (N,F) has a vector for each entity: a product, or a group of `members` products that moves as one. The data
    is rescaled; an error here times `unit` is an error of the problem. `variables` is J + 1.
    """

    rows: Floats
    members: Labels
    periods: int
    variables: int
    clusters: int
    min_size: int
    unit: float

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def pooled(self) -> float:
        """The error of one regression on all the entities."""
        return float(self.errors(self.rows.sum(0)))

    def parts(self, totals: Floats) -> tuple[Floats, Floats, Floats]:
        """Weights (…,P), sums (…,J+1,P) and products (…,J+1,J+1) of vectors (…,F)."""
        lead, split = totals.shape[:-1], self.periods * (self.variables + 1)
        sums = totals[..., self.periods : split].reshape(*lead, self.variables, self.periods)
        return totals[..., : self.periods], sums, totals[..., split:].reshape(*lead, self.variables, self.variables)

    def totals(self, labels: Labels, count: int | None = None) -> Floats:
        """(K,F): each cluster's vector."""
        return (labels == np.arange(count or self.clusters)[:, None]) @ self.rows

    def sizes(self, labels: Labels) -> Labels:
        """(K,): the products in each cluster."""
        return np.bincount(labels, self.members, self.clusters).astype(np.int64)

    def centred(self, totals: Floats) -> tuple[Floats, Floats, Floats]:
        """The period means of z, Σ z z' around those means, and the least pivot that counts."""
        weights, sums, products = self.parts(totals)
        means = sums * ((weights > NO_WEIGHT) / np.maximum(weights, NO_WEIGHT))[..., None, :]
        floor = PIVOT * (products.diagonal(axis1=-2, axis2=-1) + weights.sum(-1, keepdims=True) + 1)
        return means, products - np.einsum("...ap,...bp->...ab", means, sums), floor

    def errors(self, totals: Floats) -> Floats:
        """The least squared error of each vector in (…,F): the paper's c_S."""
        _, scatter, floor = self.centred(totals)
        return eliminate(scatter, floor)

    def error(self, labels: Labels) -> float:
        """The squared error of the partition `labels` (N,)."""
        return float(self.errors(self.totals(labels)).sum())

    def coefficients(self, totals: Floats) -> Floats:
        """(K,P+J): each cluster's season, then its slopes. What its data leaves open is as in the pooled fit."""
        means, scatter, floor = self.centred(totals)
        eliminate(scatter, floor)
        slopes = scatter[:, :-1, -1]
        return np.hstack([means[:, -1] - np.einsum("kj,kjp->kp", slopes, means[:, :-1]), slopes])

    def errors_under(self, coefficients: Floats) -> Floats:
        """(N,K): each entity's squared error under each cluster's coefficients, which is linear in its vector."""
        season, count = coefficients[:, : self.periods], len(coefficients)
        mix = np.hstack([-coefficients[:, self.periods :], np.ones((count, 1))])[:, :, None]
        on_sums, on_products = -2 * mix * season[:, None], mix * mix.transpose(0, 2, 1)
        return self.rows @ np.hstack([season**2, on_sums.reshape(count, -1), on_products.reshape(count, -1)]).T

    def magnified(self, factor: float) -> "Moments":
        """The same problem with every error `factor` times as large."""
        weights, sums, products = self.parts(self.rows)
        scale = np.append(np.ones(self.variables - 1), np.sqrt(factor))
        rows = _packed(weights, sums * scale[:, None], products * np.outer(scale, scale))
        return replace(self, rows=rows, unit=self.unit / factor)

    def take(self, entities: Labels) -> "Moments":
        """The same problem on some of the entities."""
        return replace(self, rows=self.rows[entities], members=self.members[entities])

    def grouped(self, groups: Labels) -> "Moments":
        """The same problem on groups, numbered from 0 with none empty."""
        members = np.bincount(groups, self.members).astype(np.int64)
        return replace(self, rows=self.totals(groups, len(members)), members=members)


def eliminate(scatter: Floats, floor: Floats) -> Floats:
    """Gauss-Jordan in place on (…,J+1,J+1). It returns the error, and leaves the slopes in the last column."""
    for j in range(scatter.shape[-1] - 1):
        pivot = scatter[..., j, j]
        row = scatter[..., j, :] * ((pivot > floor[..., j]) / np.maximum(pivot, floor[..., j]))[..., None]
        scatter -= scatter[..., :, j, None] * row[..., None, :]
        scatter[..., j, :] = row
    return np.maximum(scatter[..., -1, -1], 0)


def moments_of(problem: ClusterwiseProblem) -> Moments:
    """The problem's sufficient statistics, with each product an entity."""
    z, weight, dummies, unit = standardised(problem)
    weighted = z * weight[:, None]
    rows = _packed(weight @ dummies, weighted @ dummies, weighted @ z.transpose(0, 2, 1))
    members = np.ones(problem.products, np.int64)
    return Moments(rows, members, dummies.shape[1], z.shape[1], problem.clusters, problem.min_size, unit)


def _packed(*parts: Floats) -> Floats:
    return np.hstack([part.reshape(len(part), -1) for part in parts])


def standardised(problem: ClusterwiseProblem) -> tuple[Floats, Floats, Floats, float]:
    """z (N,J+1,T), weights (N,T), period dummies (T,P), and the unit of error.

    Every cluster can absorb the pooled fit and any change of basis in x, so neither alters an error. Removing the one
    and making the other orthonormal keeps sums of squares from cancelling, whatever the data's scale and offset.
    """
    seen = problem.observed
    mean_weight = problem.weight[seen].mean() if seen.any() else 1.0
    weight = np.where(seen, problem.weight / mean_weight, 0)
    dummies = (problem.period[:, None] == np.unique(problem.period)).astype(float)
    count, period_weight = max(weight.sum(), 1.0), np.maximum(weight.sum(0) @ dummies, NO_WEIGHT)
    columns: list[Floats] = []
    for given in [*np.moveaxis(problem.x, 2, 0), problem.y]:
        column = np.where(seen, given, 0)
        rounding = 1e-12 * np.sqrt((weight * column**2).sum() / count)
        column = column - dummies @ ((weight * column).sum(0) @ dummies / period_weight)
        for earlier in columns:
            column -= earlier * (weight * earlier * column).sum() / count
        size = np.sqrt((weight * column**2).sum() / count)
        columns.append(column / size if size > rounding else np.zeros_like(column))
    return (
        np.stack(columns, axis=1),
        weight,
        dummies,
        float(size ** (2 if problem.loss == "squared" else 1) * mean_weight),
    )
