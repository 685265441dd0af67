"""Branching on one of many markets tightens an article's bound, and never cuts off its best plan."""

import itertools
from dataclasses import replace

import numpy as np

from benchmarks.markdown.generator import generate
from retail_assets.markdown.methods import single
from tests.markdown.reference import sell

ARTICLES, MARKETS, WEEKS = 30, 5, 3


def best_by_enumeration(problem, article, first, later):
    paths = list(itertools.combinations_with_replacement(range(len(problem.discounts)), WEEKS))
    earned = []
    for plan in map(np.array, itertools.product(paths, repeat=MARKETS)):
        worth = np.take_along_axis(later, plan, axis=1)
        worth[:, 0] = first[np.arange(MARKETS), plan[:, 0]]
        earned.append((worth * sell(problem, article, problem.discounts[plan])).sum())
    return max(earned)


def test_the_bound_with_many_markets_holds_and_is_tighter(monkeypatch):
    problem = replace(generate(ARTICLES, MARKETS, WEEKS, 2), discounts=np.array([0, 0.4]))
    later = problem.price[:, :, None] * (1 - problem.discounts)
    # A target on this week's discount pays for a deep first week, in some markets more than in others.
    first = later + np.random.default_rng(0).uniform(0, 2, (1, MARKETS, 1)) * (problem.price[:, :, None] - later)
    best = np.array([best_by_enumeration(problem, n, first[n], later[n]) for n in range(ARTICLES)])
    articles, slack = problem.articles(), []
    for loose in (np.inf, 1e-9):
        monkeypatch.setattr(single, "_LOOSE_IN_MANY_MARKETS", loose)
        solved = single.solve_each(articles, articles.ladder(), first, later, None)
        assert (solved.value <= best * (1 + 1e-9)).all() and (solved.bound >= best * (1 - 1e-9)).all()
        slack.append((solved.bound - best).sum())
    assert slack[1] < 0.8 * slack[0]
