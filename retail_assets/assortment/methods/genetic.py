"""The genetic algorithm of Appendix B: roulette selection, one-point crossover, mutation and repair.

The paper prints Algorithm 4 in the place of Algorithm 3, so the next population follows the prose of B.3. It gives no
parameters. Ours keep the population fixed where it would grow with the products, which it could not afford.
"""

import numpy as np

from retail_assets.assortment.methods.genes import Genes
from retail_assets.assortment.problem import Counts, Floats, ShelfProblem
from retail_assets.solving import Deadline

POPULATION = 40
GENERATIONS = 400
STALL = 60
MUTATIONS = 3
MUTATION_SIZE = 0.5


def evolve(problem: ShelfProblem, deadline: Deadline, seed: int) -> Counts:
    """The facings (N,) of the fittest member of the last population."""
    random, genes = np.random.default_rng(seed), Genes(problem)
    population = genes.repaired(random.random((POPULATION, len(problem.width))))
    fitness = genes.profit(population)
    stalled = 0
    for _ in range(GENERATIONS):
        if stalled == STALL or deadline.expired:
            break
        children = genes.repaired(_mutated(_offspring(population, fitness, random), random))
        pool, scores = np.vstack([population, children]), np.append(fitness, genes.profit(children))
        stalled = 0 if scores.max() > fitness.max() else stalled + 1
        survivors = np.argsort(-scores, stable=True)[:POPULATION]
        population, fitness = pool[survivors], scores[survivors]
    return genes.facings(population)[fitness.argmax()]


def _offspring(population: Floats, fitness: Floats, random: np.random.Generator) -> Floats:
    # Profits may be negative, so the wheel is weighted by the lead over the worst member.
    weight = fitness - fitness.min() + (np.ptp(fitness) / POPULATION or 1.0)
    mothers, fathers = population[random.choice(POPULATION, (2, POPULATION // 2), p=weight / weight.sum())]
    products = population.shape[1]
    head = np.arange(products) < random.integers(0, products, (POPULATION // 2, 1), endpoint=True)
    return np.vstack([np.where(head, mothers, fathers), np.where(head, fathers, mothers)])


def _mutated(children: Floats, random: np.random.Generator) -> Floats:
    """Algorithm 2, on a few genes of each child."""
    at = np.arange(POPULATION)[:, None], random.integers(0, children.shape[1], (POPULATION, MUTATIONS))
    children[at] = np.clip(children[at] + MUTATION_SIZE * random.uniform(-1, 1, (POPULATION, MUTATIONS)), 0, 1)
    return children
