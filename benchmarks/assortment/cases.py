"""The problems that the assortment benchmarks and tests solve."""

from itertools import product

import numpy as np
import pandas as pd

from retail_assets.assortment import Fixture, ShelfProblem, ShelfProducts, Shelves, profit_table

LENGTHS = {50: (250, 500, 750), 500: (2500, 5000, 7500), 5004: (12500, 25000, 37500)}
PLANOGRAMS = ("small", "medium", "large")


def paper_cases(size):
    """Table 6's fifteen combinations for one number of products, with the coefficients of equation (1)."""
    random = np.random.default_rng(size)
    width, pack_length = random.uniform(3, 15, size), random.uniform(4, 25, size)
    price, demand = random.lognormal(1.5, 0.7, size), random.lognormal(1.0, 1.1, size)
    profit = profit_table(
        margin=price,
        demand=demand,
        holds=60 // pack_length,
        max_facings=7,
        spread=0.8,
        facing_effect=0.013,
        stock_effect=0.009,
    )
    return [ShelfProblem(profit[:, : most + 1], width, length) for length, most in product(LENGTHS[size], range(3, 8))]


def planogram(folder, case, elasticity=0.15, spread=0.4, substitution=0.0):
    """One of the shelf-space cases, with a month as the period."""
    products, shelves = (pd.read_csv(folder / "shelf-space" / f"{case}_{part}.csv") for part in ("products", "shelves"))
    by_price = np.argsort(products.price.to_numpy(), stable=True)
    neighbours = by_price[(np.argsort(by_price)[:, None] + [-3, -2, -1, 1, 2, 3]) % len(products)]
    return Fixture(
        substitutes=neighbours,
        shares=np.full(neighbours.shape, substitution / 6),
        products=ShelfProducts(
            **{name: products[name] for name in ("width", "depth", "height", "weight", "max_stack")},
            margin=products.unit_margin,
            demand=products.monthly_demand,
            refills=30 / products.replenishment_interval,
            min_facings=products.min_facing,
            max_facings=products.max_facing,
            elasticity=elasticity,
            spread=spread,
        ),
        shelves=Shelves(
            length=shelves.total_width,
            depth=shelves.total_length,
            height=shelves.total_height,
            min_weight=shelves.product_min_unit_weight,
            max_weight=shelves.product_max_unit_weight,
        ),
    )
