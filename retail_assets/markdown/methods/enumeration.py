"""The exact method for tiny problems: every plan of every article, and the MIP (5) over all of them."""

import itertools
import math

import numpy as np

from retail_assets.markdown.articles import Articles, Floats, Levels
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.result import MarkdownMethodResult
from retail_assets.markdown.methods.search import DecompositionOptions
from retail_assets.markdown.methods.selection import SelectionProgram
from retail_assets.solving import Deadline

MOST_ARTICLE_CELLS = 8_000_000
_MOST_CELLS = 30_000_000
_CELLS_OF_OVERHEAD = 30_000
_MOST_LINKED_ARTICLES = 40
_MOST_LINKED_PLANS = 20_000
_NODES = 20_000


def cells(articles: Articles) -> int:
    """The size of the array that holds every plan of one article."""
    _, markets, weeks = articles.demand.shape
    return math.comb(weeks + len(articles.discounts) - 1, weeks) ** markets * markets * weeks * len(articles.weights)


def is_tiny(articles: Articles, linking: LinkingConstraints) -> bool:
    """Whether enumerating the plans is quicker than decomposing."""
    _, markets, weeks = articles.demand.shape
    if cells(articles) > MOST_ARTICLE_CELLS or len(articles) * (cells(articles) + _CELLS_OF_OVERHEAD) > _MOST_CELLS:
        return False
    first_week_only = not linking.weights[:, 2:].any()
    plans = cells(articles) // (markets * weeks * len(articles.weights))
    distinct = len(articles.discounts) ** markets if first_week_only else plans
    return not len(linking) or (
        len(articles) <= _MOST_LINKED_ARTICLES and len(articles) * distinct <= _MOST_LINKED_PLANS
    )


def enumerate_plans(
    articles: Articles, linking: LinkingConstraints, deadline: Deadline, seed: int
) -> MarkdownMethodResult:
    """The best plan that meets the targets or, with a proof that there is none, the closest."""
    rungs, weeks = range(len(articles.discounts)), articles.demand.shape[2]
    paths = np.array(list(itertools.combinations_with_replacement(rungs, weeks)), np.int8)
    offers = []
    for number in range(len(articles)):
        if deadline.expired:
            return MarkdownMethodResult(articles.unchanged(), np.inf)
        offers.append(_distinct_plans(articles.take([number]), linking, paths))
    level, profit, usage = (np.concatenate(part) for part in zip(*offers, strict=True))
    owner = np.repeat(np.arange(len(articles)), [len(offer[1]) for offer in offers])
    best = np.unique(owner, return_index=True)[1]
    if not linking.broken(usage[best].sum(axis=0)).any():
        return MarkdownMethodResult(level[best], profit[best].sum())
    selection = SelectionProgram(
        owner, profit, usage, linking.limit, linking, DecompositionOptions().largest_multiplier
    )
    exact = selection.choose(np.zeros(len(linking), bool), 1e-10, _NODES, deadline.share(0.8), seed)
    if exact.share is not None:
        return MarkdownMethodResult(level[exact.share > 0.5], min(exact.bound, profit[best].sum()))
    closest = selection.choose(np.ones(len(linking), bool), 1e-10, _NODES, deadline, seed)
    return MarkdownMethodResult(
        level[best if closest.share is None else closest.share > 0.5], profit[best].sum(), exact.infeasible
    )


def _distinct_plans(article: Articles, linking: LinkingConstraints, paths: Levels) -> tuple[Levels, Floats, Floats]:
    """The most profitable plan for each usage, best first. Of equal plans, the one with the fewest steps is kept."""
    own = [paths[_keeps_rules(article, market, paths)] for market in range(article.price.shape[1])]
    picks = np.indices([len(market) for market in own]).reshape(len(own), -1)
    level = np.stack([market[pick] for market, pick in zip(own, picks, strict=True)], axis=1)
    profit, totals = article.outcome(level)
    usage = linking.usage(article, totals)
    order = np.argsort(-np.round(profit / linking.money, 13), kind="stable")
    signature = np.round((usage[order] / linking.size) @ np.random.default_rng(0).uniform(1, 2, len(linking)), 13)
    kept = order[np.sort(np.unique(signature, return_index=True)[1])]
    return level[kept], profit[kept], usage[kept]


def _keeps_rules(article: Articles, market: int, paths: Levels) -> np.ndarray:
    ladder = article.ladder()
    before = np.column_stack([np.full(len(paths), ladder.start[0, market]), paths[:, :-1]])
    steps = paths != before
    week = np.arange(paths.shape[1])
    fine = ladder.allowed[0, market][paths] & (before >= article.reach()[0][paths])
    fine &= ~steps | ((week >= article.first_step()[0, market]) & (week < article.weeks[0]))
    for apart in range(1, min(article.step_weeks[0], len(week))):
        fine[:, apart:] &= ~(steps[:, apart:] & steps[:, :-apart])
    return fine.all(axis=1)
