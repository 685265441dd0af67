"""A two-level Gaussian model, which pools products in a category and categories in a chain.

Member p's coefficients are `shared + own[p]`, both normal, and its data enter as a precision H and a score b. With
the prior covariance D of `own`, what they say about `shared` is A = (I + H D)⁻¹ H and a = (I + H D)⁻¹ b. Each prior
covariance is a weighted sum of kernels, and the weights are fitted by average-information REML.
"""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.demand.arrays import Floats

LARGEST_STEP = 1.5


@dataclass(frozen=True)
class NormalEquations:
    """What P members' data say of their n coefficients: `precision` (P,n,n) and `score` (P,n).

    Two diagonals (P,n) add to a member's own prior covariance: `scaled_diagonal` times a fitted weight, and
    `fixed_diagonal` as it is.
    """

    precision: Floats
    score: Floats
    scaled_diagonal: Floats
    fixed_diagonal: Floats

    def of(self, members: np.ndarray) -> "NormalEquations":
        if np.array_equal(members, np.arange(len(self.score))):
            return self
        return NormalEquations(
            self.precision[members], self.score[members], self.scaled_diagonal[members], self.fixed_diagonal[members]
        )

    def diagonal(self, prior: "Prior") -> Floats:
        return prior.weights()[2] * self.scaled_diagonal + self.fixed_diagonal


@dataclass(frozen=True)
class Prior:
    """The normal prior of n coefficients: their `mean` (n,), and covariances that are fixed parts (n,n) plus
    weighted kernels (kernels,n,n).

    The weights are exp(`logs`): first those of `own_kernels`, then of `shared_kernels`, last the scaled diagonal's.
    Each log weight is itself normal about `usual`, with deviation `log_sd`.
    """

    mean: Floats
    shared_fixed: Floats
    own_fixed: Floats
    own_kernels: Floats
    shared_kernels: Floats
    logs: Floats
    usual: Floats
    log_sd: Floats

    def weights(self) -> tuple[Floats, Floats, float]:
        weights = np.exp(self.logs)
        return weights[: len(self.own_kernels)], weights[len(self.own_kernels) : -1], weights[-1]

    def own(self) -> Floats:
        return self.own_fixed + np.tensordot(self.weights()[0], self.own_kernels, 1)

    def shared(self) -> Floats:
        return self.shared_fixed + np.tensordot(self.weights()[1], self.shared_kernels, 1)


@dataclass(frozen=True)
class SharedPosterior:
    """The posterior of the shared coefficients. `dual` (n,) solves mean = prior mean + prior covariance @ dual."""

    mean: Floats
    covariance: Floats
    dual: Floats


def marginal(evidence: NormalEquations, prior: Prior) -> NormalEquations:
    """Each member's A and a: its evidence on the shared coefficients."""
    from retail_assets.demand.structured.elimination import solve_shifted

    solved = evidence.precision @ prior.own()
    score = solve_shifted(solved, evidence.precision, evidence.diagonal(prior), evidence.score)
    return NormalEquations(solved, score, evidence.scaled_diagonal, evidence.fixed_diagonal)


def combine(precision: Floats, score: Floats, mean: Floats, covariance: Floats) -> SharedPosterior:
    """The posterior under a normal prior, whose covariance may be singular."""
    inverse = np.linalg.inv(np.eye(len(mean)) + precision @ covariance)
    dual = inverse @ (score - precision @ mean)
    posterior = covariance @ inverse
    return SharedPosterior(mean + covariance @ dual, (posterior + posterior.T) / 2, dual)


def share(marginals: NormalEquations, prior: Prior) -> SharedPosterior:
    """The posterior of the shared coefficients, from all members' `marginal` equations."""
    return combine(marginals.precision.sum(axis=0), marginals.score.sum(axis=0), prior.mean, prior.shared())


def duals(marginals: NormalEquations, shared: SharedPosterior) -> Floats:
    """Each member's dual weights (P,n): its own coefficients are its prior covariance times them."""
    return marginals.score - marginals.precision @ shared.mean


def tune(evidence: NormalEquations, prior: Prior, steps: int) -> Prior:
    """Newton steps on the log weights, toward those that make the evidence most likely."""
    for _ in range(steps):
        slope, curvature = _derivatives(marginal(evidence, prior), prior)
        slope -= (prior.logs - prior.usual) / prior.log_sd**2
        step = np.linalg.solve(curvature + np.diag(prior.log_sd**-2), slope)
        prior = replace(prior, logs=prior.logs + step.clip(-LARGEST_STEP, LARGEST_STEP))
        if np.abs(step).max() < 0.2:
            break
    return prior


def _derivatives(marginals: NormalEquations, prior: Prior) -> tuple[Floats, Floats]:
    """The log likelihood's gradient in the log weights, and the average information."""
    shared = share(marginals, prior)
    precision, dual, size = marginals.precision, duals(marginals, shared), len(prior.mean)
    moves = np.concatenate(
        [
            np.tensordot(dual, prior.own_kernels, (1, 2)),
            np.broadcast_to(prior.shared_kernels @ shared.dual, (len(dual), len(prior.shared_kernels), size)),
            (marginals.scaled_diagonal * dual)[:, None],
        ],
        axis=1,
    )
    explained = shared.covariance @ precision
    total = precision.sum(axis=0)
    own_left = total - precision.reshape(-1, size).T @ explained.reshape(-1, size)
    diagonal_left = np.einsum("pii->pi", precision) - np.einsum("pji,pji->pi", precision, explained)
    expected = np.concatenate(
        [
            np.tensordot(prior.own_kernels, own_left, 2),
            np.tensordot(prior.shared_kernels, total - total @ shared.covariance @ total, 2),
            [np.sum(diagonal_left * marginals.scaled_diagonal)],
        ]
    )
    answered = moves @ precision
    summed = answered.sum(axis=0)
    information = np.tensordot(answered, moves, ([0, 2], [0, 2])) - summed @ shared.covariance @ summed.T
    weights = np.exp(prior.logs)
    slope = weights * (np.einsum("pjn,pn->j", moves, dual) - expected) / 2
    # Far above its best value a weight has a slope but no information; this keeps its step near one.
    return slope, information * np.outer(weights, weights) / 2 + np.diag(np.maximum(-slope, 0) / 2)
