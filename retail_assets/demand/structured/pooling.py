"""Lets a category borrow from the others: its next prior is what they say about categories in this chain."""

from collections.abc import Sequence

import numpy as np

from retail_assets.demand.structured import hierarchy
from retail_assets.demand.structured.estimate import Estimate
from retail_assets.demand.structured.hierarchy import NormalEquations, Prior
from retail_assets.demand.structured.prior import BENDS, LOST, Hyperprior, moving
from retail_assets.demand.structured.terms import Term

# The share of the first hyperprior's variance that is taken to lie between categories, until they show otherwise.
BETWEEN = 0.15


def hyperpriors(first: Hyperprior, estimates: Sequence[Estimate]) -> list[Hyperprior]:
    """A hyperprior for each category, from all estimates but its own, so that its sales are not counted twice."""
    if len(estimates) < 2:
        return [first] * len(estimates)
    evidence = _evidence(first, estimates)
    prior = hierarchy.tune(evidence, _chain_prior(first), steps=8)
    marginals = hierarchy.marginal(evidence, prior)
    precision, score = marginals.precision.sum(axis=0), marginals.score.sum(axis=0)
    logs = np.array([estimate.logs for estimate in estimates])
    found = []
    for own_precision, own_score, own_logs in zip(marginals.precision, marginals.score, logs, strict=True):
        chain = hierarchy.combine(precision - own_precision, score - own_score, prior.mean, prior.shared())
        usual = (logs.sum(axis=0) - own_logs + first.usual_logs / 2) / (len(logs) - 0.5)
        found.append(Hyperprior(chain.mean, chain.covariance + prior.own(), usual, 0.7 * first.log_sd))
    return found


def _evidence(first: Hyperprior, estimates: Sequence[Estimate]) -> NormalEquations:
    """What each category's sales said, which is its posterior with the first hyperprior divided out."""
    size = len(first.mean)
    before = np.linalg.pinv(first.covariance, hermitian=True)
    after = np.linalg.pinv([estimate.shared.covariance[:size, :size] for estimate in estimates], 1e-13, hermitian=True)
    means = np.array([estimate.shared.mean[:size] for estimate in estimates])
    none = np.zeros_like(means)
    return NormalEquations(after - before, np.einsum("cij,cj->ci", after, means) - before @ first.mean, none, none)


def _chain_prior(first: Hyperprior) -> Prior:
    size = len(first.mean)
    prices, rivals = [Term.REGULAR, Term.CUT], [*LOST, Term.EVENNESS]
    others = [term for term in range(size) if term not in (*prices, *BENDS, *rivals)]
    kernels = [moving(size, {Term.REGULAR: 1.0, Term.CUT: 1.3})]
    kernels += [first.covariance * moving(size, dict.fromkeys(group, 1.0)) for group in (prices, BENDS, rivals, others)]
    kernels[1] = kernels[1] - kernels[0]
    usual = np.full(len(kernels) + 1, np.log(BETWEEN))
    return Prior(
        mean=first.mean,
        shared_fixed=(1 - BETWEEN) * first.covariance,
        own_fixed=np.zeros((size, size)),
        own_kernels=np.array(kernels),
        shared_kernels=np.zeros((0, size, size)),
        logs=usual,
        usual=usual,
        log_sd=np.full(len(usual), 1.3),
    )
