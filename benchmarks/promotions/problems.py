"""Random calendars to choose, and their worth worked out product by product."""

from itertools import product as combinations

import numpy as np
from scipy import sparse

from retail_assets.promotions import PromotionProblem
from retail_assets.promotions.problem import members


def random_problem(seed, products=3, weeks=3, depths=2, at_once=2, per_product=2, rest=0, least=0, lags=2):
    """Funded deals that lift sales by 40% to 250%, and take a fifth to two thirds of that from rivals."""
    rng = np.random.default_rng(seed)
    season = np.exp(0.25 * np.sin(np.arange(weeks + lags) / 3 + rng.uniform(0, 6, (products, 1))))
    profit = rng.lognormal(4, 0.6, (products, 1)) * season
    product, week, level = (axis.ravel() for axis in np.indices((products, weeks, depths)))
    depth = 0.1 + 0.2 * level / max(depths - 1, 1)
    lift = 1.2 * (1 - depth) ** -rng.uniform(1.5, 3, products)[product]
    stake = profit[product, week]
    own = stake * (lift * (1 - depth * rng.uniform(0.2, 2.2, products)[product]) - 1)
    push = rng.uniform(0.2, 0.65, products)[product] * np.log(lift) * stake / profit.sum(axis=0)[week]
    dipped = (rng.uniform(0.1, 0.8, products)[product] * depth)[:, None] * 0.3 ** np.arange(lags)
    dip = dipped * profit[product[:, None], week[:, None] + 1 + np.arange(lags)]
    later, earlier = (members(product).T @ members(product)).nonzero()
    apart = week[later] - week[earlier]
    later, earlier, apart = (each[(apart > rest) & (apart <= lags)] for each in (later, earlier, apart))
    lifted = (stake + own) * np.exp(push) - stake
    overlap = sparse.csr_array((-lifted[later] * dipped[earlier, apart - 1], (later, earlier)), (len(own),) * 2)
    windows = [members(product, products, 1.0 * ((week >= first) & (week <= first + rest))) for first in range(weeks)]
    return PromotionProblem(
        base=profit.sum(axis=0)[None],
        at_once=np.full((1, weeks), at_once),
        category=0 * product,
        product=product,
        week=week,
        stake=stake,
        own=own,
        push=push,
        dip=dip,
        overlap=overlap,
        optimism=0.01 * stake,
        rules=sparse.vstack([members(product), *windows, -np.ones((1, len(own)))]),
        most=np.concatenate([np.full(products, per_product), np.ones(products * weeks), [-least]]),
    )


def every_calendar(problem):
    """(calendars, N) all that keep the rules and the limit on deals at once."""
    cells = sorted(set(zip(problem.product, problem.week, strict=True)))
    choices = [[-1, *np.flatnonzero((problem.product == p) & (problem.week == t))] for p, t in cells]
    picks = np.array(list(combinations(*choices)))
    chosen = np.zeros((len(picks), len(problem.own) + 1))
    chosen[np.arange(len(picks))[:, None], picks] = 1
    chosen = chosen[:, :-1]
    at_once = chosen @ (problem.week[:, None] == np.arange(problem.at_once.shape[1]))
    return chosen[(chosen @ problem.rules.T <= problem.most).all(axis=1) & (at_once <= problem.at_once).all(axis=1)]


def worth(problem, chosen):
    """(calendars,) week by week: the products left alone feel every push, and one on a deal all but its own."""
    total = -chosen @ problem.optimism - problem.base.sum()
    for week, base in enumerate(problem.base[0]):
        now, ago = chosen * (problem.week == week), week - problem.week - 1
        felt = (ago >= 0) & (ago < problem.dip.shape[1])
        dips = chosen[:, felt] @ problem.dip[felt, ago[felt]]
        pushed = now @ problem.push
        total += (base - now @ problem.stake - dips + (now * (chosen @ problem.overlap.T)).sum(axis=1)) / np.exp(pushed)
        total += (now * (problem.stake + problem.own) / np.exp(pushed[:, None] - problem.push)).sum(axis=1)
    return total
