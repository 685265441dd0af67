"""The encoding that the genetic algorithm and simulated annealing share (Appendix B), with Algorithm 6's repair.

A gene in [0, 1] picks among a product's allowed counts. The paper has a second gene for remaining stock; (8f) fixes
that stock once the facings are known, so here it is already inside the profit table.
"""

import numpy as np

from retail_assets.assortment.problem import Counts, Floats, ShelfProblem


class Genes:
    """The map from genes (P, N) in [0, 1] to P plans for one shelf."""

    def __init__(self, problem: ShelfProblem) -> None:
        self._problem = problem
        self._products = np.arange(len(problem.width))
        self._choices = problem.allowed.sum(axis=1)
        self._count_at = np.argsort(~problem.allowed, axis=1, stable=True)
        self._rank_below = np.cumsum(problem.allowed, axis=1) - 1
        self._drop_order = np.argsort(_profit_density(problem), stable=True)

    def facings(self, genes: Floats) -> Counts:
        """(P, N): the plan of each row of genes."""
        return self._count_at[self._products, self._ranks(genes)]

    def profit(self, genes: Floats) -> Floats:
        """(P,): the profit of each row of genes."""
        return self._problem.earned(self.facings(genes)).sum(axis=1)

    def repaired(self, genes: Floats) -> Floats:
        """The genes after Algorithm 6: the least promising products lose facings until the shelf holds the rest."""
        problem, order = self._problem, self._drop_order
        facings = self.facings(genes)
        excess = facings @ problem.width - problem.length
        spare = ((facings - problem.fewest) * problem.width)[:, order]
        shed = np.empty_like(spare)
        shed[:, order] = np.clip(excess[:, None] - (spare.cumsum(axis=1) - spare), 0, spare)
        plans, products = np.nonzero(shed)
        fewer = facings[plans, products] - np.ceil(shed[plans, products] / problem.width[products]).astype(np.int64)
        rank = self._rank_below[products, np.maximum(fewer, problem.fewest[products])]
        mended = genes.copy()
        mended[plans, products] = (rank + 0.5) / self._choices[products]
        return mended

    def _ranks(self, genes: Floats) -> Counts:
        return np.minimum((genes * self._choices).astype(np.int64), self._choices - 1)


def _profit_density(problem: ShelfProblem) -> Floats:
    """The most that a unit of length earns with each product. The paper's price over width needs a price."""
    extra = problem.space - (problem.width * problem.fewest)[:, None]
    gain = problem.profit - problem.earned(problem.fewest)[:, None]
    return np.where(extra > 0, gain / np.where(extra > 0, extra, 1.0), -np.inf).max(axis=1)
