"""The markdown problem in plain loops, and the best plan by trying them all. It shares no code with the solver."""

import itertools
import math

import numpy as np

from retail_assets.markdown import Budget, DiscountRate, MarkdownProblem, Revenue, SellThrough


def sell(problem, n, paths):
    """(C, T) units that article n is expected to sell for good."""
    _, markets, weeks = problem.demand.shape
    scenarios = np.ones((1, weeks)) if problem.scenarios is None else problem.scenarios[n]
    units = np.zeros((len(scenarios), markets, weeks))
    shared = problem.stock.ndim == 1
    for s, group in itertools.product(range(len(units)), [range(markets)] if shared else [[c] for c in range(markets)]):
        where = n if shared else (n, group[0])
        left = problem.stock[where]
        coming = [0] * weeks if problem.deliveries is None else list(problem.deliveries[where])
        for t in range(problem.weeks[n]):
            left += coming[t]
            wanted = [
                scenarios[s, t] * problem.demand[n, c, t] * (1 - paths[c][t]) ** problem.elasticity[n, c] for c in group
            ]
            share = min(1, max(left, 0) / sum(wanted)) if sum(wanted) else 0
            units[s, list(group), t] = [share * want for want in wanted]
            left -= share * sum(wanted)
            if t + problem.return_weeks[n] < weeks:
                coming[t + problem.return_weeks[n]] += problem.return_rate[n] * share * sum(wanted)
    weights = np.ones(len(units)) if problem.weights is None else problem.weights
    return (units.T @ weights).T / weights.sum() * (1 - problem.return_rate[n])


def supply(problem, n):
    return problem.stock[n] + (0 if problem.deliveries is None else problem.deliveries[n].T[: problem.weeks[n]].sum(0))


def keeps_rules(problem, n, c, path):
    before, last_step = problem.current[n, c], -problem.weeks_since_step[n, c]
    for t, discount in enumerate(path):
        if discount != before:
            if not 0 < discount - before <= problem.max_step[n] + 1e-9 or t - last_step < problem.step_weeks[n]:
                return False
            if problem.price[n, c] * (1 - discount) < problem.floor[n, c] or t >= problem.weeks[n]:
                return False
            before, last_step = discount, t
    return True


def ledger(problem, n, paths):
    """The article's profit, then for each target the numerator and the denominator of its measure."""
    units, paths = sell(problem, n, paths), np.asarray(paths)
    value = units * (problem.price[n] / (1 + problem.tax_rate[n]))[:, None]
    revenue = value * (1 - paths)
    entries = [revenue.sum() + problem.salvage[n] * (supply(problem, n).sum() - units.sum())]
    for target in problem.targets:
        inside = np.isin(problem.market[n], problem.market[n] if target.market is None else target.market)
        inside &= target.articles is None or n in target.articles
        stock = supply(problem, n) * inside.any() if problem.stock.ndim == 1 else supply(problem, n)[inside].sum()
        entries += {
            DiscountRate: [(value - revenue)[inside, 0].sum(), value[inside, 0].sum()],
            Revenue: [revenue[inside, 0].sum(), n == 0],
            Budget: [(value - revenue)[inside].sum(), n == 0],
            SellThrough: [units[inside].sum(), stock],
        }[type(target)]
    return np.array(entries, float)


def meets_targets(problem, ledgers):
    met = np.ones(ledgers.shape[:-1], bool)
    for k, target in enumerate(problem.targets):
        above, below = ledgers[..., 1 + 2 * k], ledgers[..., 2 + 2 * k]
        if getattr(target, "low", None) is not None:
            met &= above >= target.low * below - 1e-6
        if getattr(target, "high", None) is not None:
            met &= above <= target.high * below + 1e-6
    return met


def article_ledgers(problem, n):
    _, markets, weeks = problem.demand.shape
    paths = list(itertools.combinations_with_replacement(problem.discounts, weeks))
    allowed = [[path for path in paths if keeps_rules(problem, n, c, path)] for c in range(markets)]
    return np.array([ledger(problem, n, plan) for plan in itertools.product(*allowed)])


def all_ledgers(problem):
    """One row for every plan of the whole problem."""
    total = np.zeros((1, 1 + 2 * len(problem.targets)))
    for n in range(len(problem.demand)):
        total = (total[:, None] + article_ledgers(problem, n)).reshape(-1, total.shape[1])
    return total


def optimum(problem):
    """The best objective, or None where no plan meets the targets."""
    if not problem.targets:
        return sum(article_ledgers(problem, n).max() for n in range(len(problem.demand)))
    total = all_ledgers(problem)
    return max(total[meets_targets(problem, total), 0], default=None)


def assert_sound(problem, result):
    """The plan keeps every rule and target, and earns what the result says."""
    count, markets, _ = problem.demand.shape
    assert all(keeps_rules(problem, n, c, result.discount[n, c]) for n in range(count) for c in range(markets))
    assert np.isin(result.discount, problem.discounts).all()
    total = sum(ledger(problem, n, result.discount[n]) for n in range(count))
    assert meets_targets(problem, total)
    assert math.isclose(total[0], result.objective, rel_tol=1e-9, abs_tol=1e-9)


def awkward(seed, articles, markets, weeks, rungs, *, rules=False, targets=0):
    """Stock from nothing to plenty, weeks with no demand, salvage above some prices, and weak or odd elasticities."""
    rng = np.random.default_rng(seed)
    both = (articles, markets)
    demand = rng.lognormal(0, 1, (*both, weeks)) * (rng.random((*both, weeks)) > 0.1)
    discounts = np.array([0, *np.sort(rng.choice(np.arange(1, 8), rungs - 1, replace=False)) / 10])
    cover = rng.choice([0, 0.05, 0.3, 1, 1.5, 2.5, 5], both, p=[0.04, 0.16, 0.15, 0.15, 0.2, 0.2, 0.1]) * demand.sum(2)
    price = rng.lognormal(3, 0.5, both)
    given = {}
    if rules:
        given = {
            "weeks": rng.integers(max(weeks - 2, 0), weeks + 1, articles),
            "current": discounts[rng.choice(2, both, p=[0.7, 0.3]) % rungs],
            "max_step": rng.choice([0.2, 0.3, 1], articles),
            "step_weeks": rng.integers(1, 4, articles),
            "weeks_since_step": rng.integers(1, 5, both),
            "floor": price * rng.choice([0, 0.45], both),
            "tax_rate": np.random.default_rng([seed, 1]).choice([0, 0.07, 0.25], both),
        }
    revenue = (demand[:, :, 0] * price).sum() / markets

    def target():
        market, low = rng.choice([None, *range(markets)]), rng.uniform(0, 0.4)
        group = rng.choice(articles, max(articles - 1, 1), replace=False).tolist() if rng.random() < 0.3 else None
        return [
            DiscountRate(market, low, low + rng.uniform(0.03, 0.2), articles=group),
            Revenue(market, revenue * rng.uniform(0.3, 1.3), articles=group),
            Budget(market, revenue * rng.uniform(0, 2), articles=group),
            SellThrough(market, rng.uniform(0.3, 1) / (1 if market is None else markets), articles=group),
        ][rng.choice(4, p=[0.4, 0.2, 0.2, 0.2])]

    return MarkdownProblem(
        demand=demand,
        elasticity=rng.uniform(-4, 0.3, both),
        price=price,
        stock=cover if rng.random() < 0.2 else cover[:, 0] * demand.sum((1, 2)) / np.maximum(demand[:, 0].sum(1), 0.5),
        salvage=price.mean(axis=1) * rng.choice([-0.1, 0, 0.1, 0.8], articles),
        discounts=discounts,
        targets=[target() for _ in range(targets)],
        **given,
    )
