"""Problems for tests and benchmarks: Appendix C of Perakis, Sim, Tang and Xiong, and larger ones drawn like it."""

import numpy as np

from retail_assets import residuals
from retail_assets.production import ProductionProblem

A1 = np.array([56.32, 59.57, 57.10, 57.70, 58.04])
A2 = np.array([51.21, 54.32, 52.25, 52.63, 53.68])
COST = np.array([2.53, 1.87, 2.62, 1.84, 1.82])
B1 = np.array(
    [
        [-3.10, 0.10, 0.09, 0.19, 0.11],
        [0.11, -3.40, 0.04, 0.10, 0.02],
        [0.03, 0.09, -2.49, 0.18, 0.07],
        [0.10, 0.02, 0.10, -2.37, 0.17],
        [0.04, 0.03, 0.10, 0.11, -2.22],
    ]
)
B2 = np.array([-2.5, -2.3, -3.5, -2.6, -4.1])
FIRST_PRICE = np.array([12.51, 12.37, 10.05, 12.37, 9.73])


def three_peaks(paths, products, seed, shift=0.0, spread=1.0):
    """Errors around a weak, a usual or a strong season, whose second period follows its first.

    The paper does not give its mixture, so this one is ours.
    """
    random = np.random.default_rng(seed)
    peak = random.choice([-8.0, 0.0, 8.0], size=(paths, 1), p=[0.3, 0.4, 0.3])
    e1, e2 = random.normal(0, 3, (2, paths, products))
    return shift + spread * (peak + e1), shift + spread * (0.75 * peak + e2)


def appendix_c(products=5, clusters=(5, 4), paths=2000, seed=0, given=True, **changes):
    ladder = np.linspace(COST[:products], 15, 6, axis=1)
    arguments = {
        "a1": A1[:products],
        "b1": B1[:products, :products],
        "a2": A2[:products],
        "b2": np.diag(B2[:products]),
        "b21": np.zeros((products, products)),
        "first_prices": FIRST_PRICE[:products, None] if given else ladder,
        "second_prices": 0.9 * ladder,
        "cost": COST[:products],
        "capacity": np.full(products, 150.0),
        "ambiguity": residuals.cluster(*three_peaks(paths, products, seed), clusters=clusters, seed=seed),
    }
    return ProductionProblem(**arguments | changes)


def drawn(products, clusters=(5, 4), paths=2000, seed=0, steps=6, late_effects=False, **changes):
    """Coefficients from Appendix C's ranges, first prices to choose, and every product a rival of every other.

    A product's cross effects add up to what they do there. `late_effects` adds them to the second period, with
    complements among them, and from one period to the next.
    """
    random = np.random.default_rng(seed)

    def slopes(own, low, high):
        cross = random.uniform(low, high, (products, products)) * 4 / max(products - 1, 4)
        return np.where(np.eye(products, dtype=bool), random.uniform(*own, products), cross)

    cost = random.uniform(1.8, 2.7, products)
    ladder = np.linspace(cost, 15, steps, axis=1)
    arguments = {
        "a1": random.uniform(56, 60, products),
        "b1": slopes((-3.4, -2.2), 0.02, 0.19),
        "a2": random.uniform(51, 55, products),
        "b2": slopes((-4.1, -2.3), -0.05 * late_effects, 0.19 * late_effects),
        "b21": slopes((0, 0.4), -0.05, 0.05) * late_effects,
        "first_prices": ladder,
        "second_prices": 0.9 * ladder,
        "cost": cost,
        "capacity": np.full(products, 150.0),
        "ambiguity": residuals.cluster(*three_peaks(paths, products, seed), clusters=clusters, seed=seed),
    }
    return ProductionProblem(**arguments | changes)


def awkward(seed, products=2, lumpy=False):
    """A tiny problem with strong effects of both signs, skewed errors, stock, salvage and a budget that may bind."""
    random = np.random.default_rng(seed)
    shape = (products, products)
    own = np.eye(products, dtype=bool)
    e1 = random.gamma(2, 4, (30, products)) - 8 + random.normal(0, 3, (30, 1))
    e2 = 0.6 * e1 + random.normal(0, 4, e1.shape)
    first_prices = np.sort(random.uniform(6, 12, (products, 2)), axis=1)
    return ProductionProblem(
        a1=random.uniform(40, 60, products),
        b1=np.where(own, -3, random.uniform(-1, 1.5, shape)),
        a2=random.uniform(25, 50, products),
        b2=np.where(own, -3.5, random.uniform(-1, 1.5, shape)),
        b21=random.uniform(-0.5, 0.5, shape),
        first_prices=first_prices,
        second_prices=np.column_stack([random.uniform(4, 6, products), first_prices.mean(axis=1)]),
        cost=random.uniform(2, 5, products),
        capacity=random.uniform(30, 90, products),
        ambiguity=residuals.cluster(e1, e2, clusters=(2, 2), seed=0),
        stock=random.choice([0, 10, 70], products, p=[0.5, 0.4, 0.1]),
        salvage=random.choice([0, 1.5], products),
        case_pack=random.choice([12, 20], products) if lumpy else None,
        min_order=random.choice([0, 40], products) if lumpy else None,
        budget=random.choice([None, 90.0 * products]),
    )


def broken_rules(problem, quantity):
    """The limits on orders that these quantities break."""
    ordered = np.asarray(quantity, dtype=float)
    cases = ordered / np.where(problem.case_pack > 0, problem.case_pack, np.inf)
    broken = {
        "capacity": (ordered > problem.capacity * (1 + 1e-9) + 1e-9).any(),
        "case_pack": (np.abs(cases - cases.round()) > 1e-6).any(),
        "min_order": ((ordered > 0) & (ordered < problem.min_order * (1 - 1e-9))).any(),
        "budget": problem.budget is not None and problem.cost @ ordered > problem.budget * (1 + 1e-6) + 1e-6,
    }
    return [rule for rule, fault in broken.items() if fault]
