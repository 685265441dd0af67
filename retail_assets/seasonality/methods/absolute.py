"""The variant of §4.1.4, which minimises absolute errors.

They have no sufficient statistics, so a cluster's error is an LP. `AbsoluteErrors` puts those behind the methods of
`Moments`, and every method runs on it unchanged: an entity's vector is simply a count of each product in it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from retail_assets.seasonality.methods.exchange import polish
from retail_assets.seasonality.methods.lloyd import descend
from retail_assets.seasonality.methods.moments import Moments, standardised
from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels, least_absolute
from retail_assets.solving import Deadline

# `auto` goes exact where it could list every subset at this pace.
LPS_PER_SECOND = 100
# Exchanges take an LP for each product and cluster, so they are tried on no more than this many.
POLISH_UP_TO = 200


class OutOfTimeError(Exception):
    """The time limit passed within one step of a method."""


@dataclass(frozen=True)
class AbsoluteErrors(Moments):
    """A problem's absolute errors, times `factor`, with the fits so far kept in `fits`.

    `z (N,J+1,T)`, `weight (N,T)` and `dummies (T,P)` are as `standardised` gives them.
    """

    z: Floats
    weight: Floats
    dummies: Floats
    deadline: Deadline
    fits: dict[bytes, tuple[float, Floats]]
    factor: float = 1.0

    @property
    def pooled(self) -> float:
        """The absolute error of one least-squares regression on all the products, which is near the least."""
        return self.factor * float((self.weight * np.abs(self.z[:, -1])).sum())

    def errors(self, totals: Floats) -> Floats:
        found = [self._fit(counts)[0] for counts in totals.reshape(-1, totals.shape[-1])]
        return self.factor * np.reshape(found, totals.shape[:-1])

    def coefficients(self, totals: Floats) -> Floats:
        return np.array([self._fit(counts)[1] for counts in totals])

    def errors_under(self, coefficients: Floats) -> Floats:
        season, slopes = coefficients[:, : self.periods], coefficients[:, self.periods :]
        residuals = self.z[:, -1:] - season @ self.dummies.T - slopes @ self.z[:, :-1]
        return self.factor * self.rows @ np.einsum("nkt,nt->nk", np.abs(residuals), self.weight)

    def magnified(self, factor: float) -> "AbsoluteErrors":
        return replace(self, factor=self.factor * factor, unit=self.unit / factor)

    def _fit(self, counts: Floats) -> tuple[float, Floats]:
        inside = np.flatnonzero(counts > 0)
        if (key := inside.tobytes()) not in self.fits:
            if self.deadline.expired:
                raise OutOfTimeError
            product, week = np.nonzero(self.weight[inside])
            rows = self.z[inside[product], :, week]
            design = np.hstack([self.dummies[week], rows[:, :-1]])
            self.fits[key] = least_absolute(design, rows[:, -1], self.weight[inside[product], week])
        return self.fits[key]


def errors_of(problem: ClusterwiseProblem, deadline: Deadline) -> AbsoluteErrors:
    """The problem with each product an entity. After the deadline, a new fit raises `OutOfTimeError`."""
    z, weight, dummies, unit = standardised(problem)
    each = np.eye(problem.products), np.ones(problem.products, np.int64)
    sizes = dummies.shape[1], z.shape[1], problem.clusters, problem.min_size
    return AbsoluteErrors(*each, *sizes, unit, z, weight, dummies, deadline, {})


def each_alone(errors: Moments, deadline: Deadline) -> float:
    """A bound on the error of any partition: that of a regression for each product, as far as time allows."""
    bound = 0.0
    with suppress(OutOfTimeError):
        for row in errors.rows:
            bound += 0.0 if deadline.expired else float(errors.errors(row))
    return bound


def refined(errors: Moments, labels: Labels, deadline: Deadline) -> Labels:
    """Labels (N,) after Lloyd's steps and, in a small problem, exchanges."""
    with suppress(OutOfTimeError):
        labels = descend(errors, labels, deadline)
        if len(errors) * errors.clusters <= POLISH_UP_TO:
            labels = polish(errors, labels, deadline)
    return labels
