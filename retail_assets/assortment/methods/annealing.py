"""Simulated annealing as in Appendix C: every gene is nudged (Algorithm 7), and the plan is repaired and judged.

Algorithm 8 as printed always accepts a worse plan and returns the last one. We accept as a maximiser should, and
return the best.
"""

import numpy as np

from retail_assets.assortment.methods.genes import Genes
from retail_assets.assortment.problem import Counts, ShelfProblem
from retail_assets.solving import Deadline

STEPS = 4000
COOLING = 1e-3 ** (1 / STEPS)


def anneal(problem: ShelfProblem, deadline: Deadline, seed: int) -> Counts:
    """The best facings (N,) that the annealing meets."""
    random, genes = np.random.default_rng(seed), Genes(problem)
    products = len(problem.width)
    # With larger nudges so many counts change at once that a step is almost never an improvement.
    nudge = min(0.5, 0.5 / np.sqrt(products))
    best = current = genes.repaired(random.random((1, products)))
    best_profit = profit = genes.profit(current)[0]
    temperature = 0.1 * np.abs(problem.profit[problem.allowed]).mean()
    for _ in range(STEPS):
        if deadline.expired:
            break
        neighbour = genes.repaired(np.clip(current + nudge * random.uniform(-1, 1, products), 0, 1))
        its_profit = genes.profit(neighbour)[0]
        if profit - its_profit <= temperature * random.exponential():
            current, profit = neighbour, its_profit
        if profit > best_profit:
            best, best_profit = current, profit
        temperature *= COOLING
    return genes.facings(best)[0]
