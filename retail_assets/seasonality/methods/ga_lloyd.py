"""GA-Lloyd (Algorithm 4): a genetic search whose chromosomes are the coefficients of all the clusters.

A child replaces the worst member when it is better; the paper prints that test the wrong way round. Coefficients are
measured from the pooled fit, so a mutation does not depend on the data's scale.
"""

import numpy as np

from retail_assets.seasonality.methods.lloyd import LEAST_GAIN, assign, random_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

# The paper's H, p and maxIter (§4).
POPULATION = 10
MUTATION_RATE = 0.01
PATIENCE = 50


def ga_lloyd(moments: Moments, rng: np.random.Generator, deadline: Deadline) -> Labels:
    """Labels (N,) by Algorithm 4, with the fitness (14)."""
    population = [random_partition(moments, rng) for _ in range(POPULATION)]
    errors = np.array([moments.error(labels) for labels in population])
    idle = 0
    while idle < PATIENCE and not deadline.expired:
        fitness = 1 / (errors + LEAST_GAIN)
        chosen = rng.choice(POPULATION, size=2, replace=False, p=fitness / fitness.sum())
        parents = [moments.coefficients(moments.totals(population[member])).ravel() for member in chosen]
        children = [_decoded(moments, _mutated(genes, rng)) for genes in _crossed(parents[0], parents[1], rng)]
        child = min(children, key=moments.error)
        error, worst = moments.error(child), errors.argmax()
        idle = 0 if error < errors.min() - LEAST_GAIN * len(moments) else idle + 1
        if error < errors[worst]:
            population[worst], errors[worst] = child, error
    return population[errors.argmin()]


def _crossed(first: Floats, second: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    left = np.arange(len(first)) < rng.integers(1, len(first))
    return np.where(left, first, second), np.where(left, second, first)


def _mutated(genes: Floats, rng: np.random.Generator) -> Floats:
    """Now and then one gene v becomes v ± 2δv, or ±2δ if it is zero, with δ uniform on (0, 1)."""
    if rng.random() < MUTATION_RATE:
        gene = rng.integers(len(genes))
        genes[gene] += rng.uniform(-2, 2) * (genes[gene] or 1)
    return genes


def _decoded(moments: Moments, genes: Floats) -> Labels:
    return assign(moments.errors_under(genes.reshape(moments.clusters, -1)), moments.min_size)
