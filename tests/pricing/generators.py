"""Pricing problems with known structure, for tests and benchmarks."""

import itertools

import numpy as np

from retail_assets.pricing import Limit, PricingProblem

LEVELS = np.linspace(0.8, 1.0, 5)


def interior(products, seed, neighbours=None, most_moved=None):
    """Linear demand whose best prices lie inside the ladder. `most_moved` limits the prices away from 0.9."""
    random = np.random.default_rng(seed)
    cost, size = random.uniform(0.45, 0.75, products), random.lognormal(0, 0.5, products)
    own = -random.uniform(0.8, 1.2, products) / (0.9 - cost)
    worth = (LEVELS - cost[:, None]) * size[:, None]
    count = products - 1 if neighbours is None else neighbours
    steps = np.array([random.choice(products - 1, count, replace=False) + 1 for _ in range(products)]).ravel()
    first = np.repeat(np.arange(products), count)
    cross = random.normal(0, 3 / np.sqrt(neighbours or products), len(first))
    return PricingProblem(
        single=worth * (1 + own[:, None] * (LEVELS - 0.9)),
        pairs=np.column_stack([first, (first + steps.astype(int)) % products]),
        tables=cross[:, None, None] * worth[first, :, None] * (LEVELS - 0.9),
        limits=[] if most_moved is None else [Limit(np.tile(np.arange(5) != 2, (products, 1)), most_moved)],
    )


def tangled(products, levels, seed):
    """Arbitrary tables, with repeated, reversed and self pairs, forbidden entries, and limits of both signs."""
    random = np.random.default_rng(seed)
    pairs = random.integers(products, size=(random.integers(3 * products), 2))
    single, tables = random.normal(size=(products, levels)), random.normal(size=(len(pairs), levels, levels))
    single[random.random(single.shape) < 0.1] = -np.inf
    tables[random.random(tables.shape) < random.choice([0, 0.1, 0.3])] = -np.inf
    limits = [Limit(random.integers(-2, 4, single.shape), random.integers(products)) for _ in range(random.integers(3))]
    scale = random.choice([1e-4, 1, 1e5])
    return PricingProblem(single=single * scale, pairs=pairs, tables=tables * scale, limits=limits)


def best_by_enumeration(problem):
    """The optimum, or -inf where nothing is feasible."""
    products, levels = problem.single.shape
    plans = np.array(list(itertools.product(range(levels), repeat=products)))
    values = problem.single[np.arange(products), plans].sum(axis=1)
    for (first, second), table in zip(problem.pairs, problem.tables, strict=True):
        values += table[plans[:, first], plans[:, second]]
    for limit in problem.limits:
        values[limit.weights[np.arange(products), plans].sum(axis=1) > limit.upper + 1e-9] = -np.inf
    return values.max()
