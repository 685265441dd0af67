"""Random markdown problems, and targets that bind on them."""

from dataclasses import replace

import numpy as np

from retail_assets.markdown import DiscountRate, MarkdownProblem, solve

_BY_ARTICLE = ("demand", "elasticity", "price", "stock", "salvage")


def generate(articles: int, markets: int = 14, weeks: int = 26, discounts: int = 8, seed: int = 0) -> MarkdownProblem:
    """Demand is lognormal(0, 1) by article × lognormal(0, 0.5) by market × a season that falls from 1.2 to 0.4.

    Each article draws its own factor, elasticity and price for each market.
    """
    rng = np.random.default_rng(seed)
    level = rng.lognormal(0, 1, (articles, 1)) * rng.lognormal(0, 0.5, (articles, markets))
    season = np.linspace(1.2, 0.4, weeks)
    price = rng.lognormal(3.6, 0.5, (articles, markets))
    return MarkdownProblem(
        demand=level[:, :, None] * season,
        elasticity=-rng.uniform(1.2, 3.5, (articles, markets)),
        price=price,
        stock=rng.uniform(0.7, 4, articles) * level.sum(axis=1) * season.sum(),
        salvage=0.1 * price.mean(axis=1),
        discounts=np.round(np.linspace(0, 0.7, discounts), 6),
    )


def with_binding_targets(problem: MarkdownProblem, groups: int = 10) -> MarkdownProblem:
    """A band two points wide on the discount rate of each market, and of each of `groups` groups of articles.

    The bands lie 3 to 5 points from where a sample of the articles goes with no targets: below it in every third
    market and in every third group, and above it in the others.
    """
    count, markets, _ = problem.demand.shape
    sample = MarkdownProblem(
        **{name: getattr(problem, name)[:2000] for name in _BY_ARTICLE},
        discounts=problem.discounts,
        targets=[DiscountRate(None)],
    )
    free = solve(sample, "decomposition").targets[0].reached
    places = [{"market": market} for market in range(markets)]
    places += [{"market": None, "articles": np.arange(count) % groups == group} for group in range(groups)]
    sides = [*(np.arange(markets) % 3 == 2), *(np.arange(groups) % 3 == 2)]
    lows = [free - 0.05 if below else free + 0.03 for below in sides]
    return replace(
        problem, targets=[DiscountRate(low=low, high=low + 0.02, **at) for low, at in zip(lows, places, strict=True)]
    )
