"""Lagrangian decomposition: Algorithm 1 of Streeck and others.

Each pass solves every article at the master's multipliers, which gives a bound and a cut. Between passes, cheap cuts
are put together from plans already known (§5). Our articles are not solved exactly, so the proven bound is kept apart
from the value that their plans reach, and the stopping test uses the latter.
"""

import itertools
from dataclasses import replace

import numpy as np

from retail_assets import progress
from retail_assets.markdown.articles import Articles, Floats
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.master import CuttingPlaneMaster
from retail_assets.markdown.methods.pool import Indices, PlanPool
from retail_assets.markdown.methods.primal import PrimalHeuristic
from retail_assets.markdown.methods.relaxation import ArticleRelaxation, Offers
from retail_assets.markdown.methods.result import Iteration, MarkdownMethodResult
from retail_assets.markdown.methods.search import DecompositionOptions
from retail_assets.markdown.methods.single import FREE
from retail_assets.markdown.methods.trust_region import TrustRegion
from retail_assets.solving import Deadline

_SAMPLE_SHARE = 10
_LEAST_SAMPLE = 400
_FEW_ARTICLES = 150
_MANY_ARTICLES, _GAP_OF_MANY = 200_000, 1e-3
_USUAL_OWN_GAP = 5e-4
_PROBES = 20
_SHARE_OF_OWN_GAP = 0.1


def decompose(
    articles: Articles, linking: LinkingConstraints, search: DecompositionOptions, deadline: Deadline, seed: int
) -> MarkdownMethodResult:
    """A plan by Algorithm 1 and then the primal heuristic (5), with the least dual bound met."""
    searching = deadline.share(0.8)
    descent = LagrangianDescent(articles, linking, search, searching, seed)
    large = search.stabilised and len(linking) and len(articles) >= _MANY_ARTICLES
    if large and (found := descent.settle_by_some(articles, searching, seed)):
        return found
    pool, multipliers = descent.pool, descent.run(searching)
    selection = pool.best(multipliers)
    if linking.broken(pool.total_usage(selection)).any() or multipliers.any():
        if search.stabilised and len(articles) <= _FEW_ARTICLES:
            descent.probe(multipliers, searching)
        selection = descent.primal.select(multipliers, deadline.share(0.8))
    infeasible = linking.broken(pool.total_usage(selection)).any() and descent.disproves(multipliers, deadline)
    return MarkdownMethodResult(pool.level(selection), descent.bound, bool(infeasible), tuple(descent.iterations))


class LagrangianDescent:
    """The cutting-plane search for multipliers, Algorithm 1. It makes its first pass when it is built."""

    def __init__(
        self,
        articles: Articles,
        linking: LinkingConstraints,
        search: DecompositionOptions,
        deadline: Deadline,
        seed: int,
        region: TrustRegion | None = None,
    ) -> None:
        self._linking, self._search, self._rng = linking, search, np.random.default_rng(seed)
        self._region = region or _first_region(articles, linking, search, deadline, seed)
        self._relaxation = ArticleRelaxation(articles, linking)
        self._shape = articles.price.shape[1], len(articles.discounts)
        self.iterations: list[Iteration] = []
        self._tried: list[Floats] = []
        self.bound = self._least_value = np.inf
        self.pool = PlanPool(self._pass(self._region.centre, deadline))
        self.primal = PrimalHeuristic(self.pool, linking, search.largest_multiplier, seed)
        self._master = CuttingPlaneMaster(linking, len(articles), search.groups, self._rng)

    def run(self, deadline: Deadline) -> Floats:
        """The outer loop, lines 2 to 17. Returns the master's last multipliers (L,)."""
        master = self._master
        while True:
            self._recentre()
            master.confine(*self._region.box)
            master.add(master.cut(self.pool, self.pool.found[:, -1]))
            master.solve(deadline)
            cuts = self._add_heuristic_cuts(deadline)
            norm = float(np.linalg.norm(master.multipliers))
            self.iterations.append(Iteration(self.bound, self._least_value, master.value, norm, cuts, deadline.elapsed))
            held_back = self._region.widen(master.multipliers)
            if (self._converged() and not held_back) or len(self.iterations) == self._search.passes or deadline.expired:
                return master.multipliers
            self.pool.add(self._pass(master.multipliers, deadline))

    def settle_by_some(self, articles: Articles, deadline: Deadline, seed: int) -> MarkdownMethodResult | None:
        """A plan in which a tenth of the articles, large or far from their own bounds, change to meet the targets.

        With very many articles the sample's multipliers are so near the best that further passes over all of them add
        little. None unless the targets are met and the first pass's bound proves the plan within `_GAP_OF_MANY`.
        """
        linking, pool, multipliers = self._linking, self.pool, self._region.centre
        first = pool.found[:, 0]
        promise = self._gaps + _USUAL_OWN_GAP * np.abs(pool.profit[first])
        some = np.sort(np.argsort(-promise, stable=True)[: len(articles) // _SAMPLE_SHARE])
        kept = np.delete(first, some)
        rest = replace(linking, limit=linking.limit - pool.total_usage(kept))
        region = TrustRegion.warm(multipliers, self._search.largest_multiplier)
        descent = LagrangianDescent(articles.take(some), rest, self._search, deadline, seed, region)
        selection = descent.primal.select(descent.run(deadline), deadline)
        earned = pool.profit[kept].sum() + descent.pool.profit[selection].sum()
        proven = self.bound - earned <= _GAP_OF_MANY * abs(earned)
        if rest.broken(descent.pool.total_usage(selection)).any() or not proven:
            return None
        level = pool.level(first)
        level[some] = descent.pool.level(selection)
        value = float(pool.value(multipliers) + multipliers @ linking.limit)
        passed = Iteration(self.bound, value, float(earned), float(np.linalg.norm(multipliers)), 0, deadline.elapsed)
        return MarkdownMethodResult(level, self.bound, False, (passed,))

    def probe(self, multipliers: Floats, deadline: Deadline) -> None:
        """Adds plans to the pool from multipliers nearby, and from first weeks that no multipliers would choose.

        With few articles, meeting a narrow band takes more plans to choose from than the descent has met.
        """
        rng, typical = self._rng, max(multipliers.max(), 0.1)
        for spread in np.geomspace(0.03, 2, _PROBES):
            noise = rng.normal(0, spread, (2, len(multipliers)))
            nearby = multipliers * np.exp(noise[0]) + typical * np.maximum(noise[1], 0) / 2
            self.pool.add(self._relaxation.solve(nearby, deadline).offers)
        markets, rungs = self._shape
        if markets <= 2:
            openings = rng.permutation(list(itertools.product(range(rungs), repeat=markets)))[: 4 * _PROBES]
        else:
            openings = np.where(
                rng.random((_PROBES, markets)) < 2 / markets, rng.integers(rungs, size=(_PROBES, markets)), FREE
            )
        for opening in openings:
            self.pool.add(self._relaxation.solve(multipliers, deadline, opening=opening).offers)

    def disproves(self, multipliers: Floats, deadline: Deadline) -> bool:
        """Whether every plan breaks this weighted sum of the rows."""
        bound = self._relaxation.solve(multipliers, deadline, profit_counts=False).bound
        return bool(bound < -1e-7 * multipliers @ self._linking.size)

    def _pass(self, multipliers: Floats, deadline: Deadline) -> Offers:
        progress.report(f"markdown: pass {len(self.iterations) + 1} over the articles")
        passed = self._relaxation.solve(multipliers, deadline)
        self.bound, self._gaps = min(self.bound, passed.bound), passed.gaps
        self._tried.append(multipliers)
        return passed.offers

    def _recentre(self) -> None:
        """A later pass may find a better plan for earlier multipliers, so all those tried are valued again."""
        values = [self.pool.value(multipliers) + multipliers @ self._linking.limit for multipliers in self._tried]
        self._least_value, self._region.centre = float(min(values)), self._tried[np.argmin(values)]

    def _add_heuristic_cuts(self, deadline: Deadline) -> int:
        """The inner loop, with the three stopping tests of the paper's line 9."""
        master, search, count = self._master, self._search, 0
        while search.cuts != "none" and count < search.rounds and len(self._linking) and not deadline.expired:
            cut, before, count = master.cut(self.pool, self._heuristic(deadline)), master.multipliers, count + 1
            violation = master.violation(cut)
            master.add(cut, only_violated=search.groups > 1)
            master.solve(deadline)
            # Cuts that deepen by less than the tolerance are not worth a look through the pool, whatever the currency.
            shallow = max(search.efficacy * np.linalg.norm(before), 0.1 * search.tolerance * self._linking.money)
            closed = self._converged() and not search.stabilised
            if closed or np.array_equal(before, master.multipliers) or violation < shallow:
                break
        return count

    def _heuristic(self, deadline: Deadline) -> Indices:
        multipliers = self._master.multipliers
        if self._search.cuts == "feasibility":
            return self.primal.select(multipliers, deadline)
        return self.pool.random(self._rng) if self._search.cuts == "random" else self.pool.best(multipliers)

    def _converged(self) -> bool:
        enough = max(self._search.tolerance, 1e-12) * self._linking.money
        if self._search.stabilised:
            # The articles' own gaps stay in the proven gap, whatever the multipliers.
            enough = max(enough, min(_SHARE_OF_OWN_GAP * (self.bound - self._least_value), 10 * enough))
        return self._least_value - self._master.value <= enough


def _first_region(
    articles: Articles, linking: LinkingConstraints, search: DecompositionOptions, deadline: Deadline, seed: int
) -> TrustRegion:
    """Multipliers are prices per unit of money, so those that suit a tenth of the articles nearly suit them all."""
    count = len(articles) // _SAMPLE_SHARE
    if not search.stabilised:
        return TrustRegion.everywhere(len(linking), search.largest_multiplier)
    if count < _LEAST_SAMPLE or not len(linking):
        return TrustRegion.cold(len(linking), search.largest_multiplier)
    sample = articles.take(np.sort(np.random.default_rng(seed).choice(len(articles), count, replace=False)))
    sampling = deadline.share(0.4)
    multipliers = LagrangianDescent(sample, linking.scaled_to(sample), search, sampling, seed).run(sampling)
    return TrustRegion.warm(multipliers, search.largest_multiplier)
