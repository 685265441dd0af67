"""Slow sellers: shops whose true pace is known, and a real gift shop, beside statsforecast."""

import numpy as np
import pandas as pd


def till_lines(
    seed: int,
    products: int = 1200,
    per_year: float = 3.0,
    *,
    weeks: int = 156,
    stores: int = 1,
    season: float = 0.0,
    categories: int = 3,
) -> tuple[pd.DataFrame, pd.Series]:
    """A till's lines, and each product's true units in the week after them, which is the peak of any `season`.

    Products differ in pace, order size and price. Nearly half of the lines have a discount, which moves no demand.
    """
    random = np.random.default_rng(seed)
    rate, size = per_year / 52 * random.gamma(3, 1 / 3, products), 1 + random.gamma(2, 1.2, products)
    price, skus = np.round(np.exp(random.normal(3, 1, products)), 2), np.array([f"P{n:04}" for n in range(products)])
    factor = np.exp(season * np.cos(2 * np.pi * (np.arange(weeks + 1) - weeks) / 52.18))
    orders = random.poisson(rate[:, None, None] * factor[:weeks] * np.ones((stores, 1)))
    product, store, week = (np.repeat(each, orders[orders > 0]) for each in np.nonzero(orders))
    units = 1 + random.poisson(size[product] - 1)
    paid = price[product] * random.choice([1, 0.8, 0.3, 0.2], len(units), p=[0.55, 0.35, 0.05, 0.05])
    lines = {
        "date": pd.Timestamp("2022-01-03") + pd.to_timedelta(7 * week + random.integers(0, 7, len(units)), unit="D"),
        "store": [f"S{number}" for number in store],
        "sku": skus[product],
        "category": [f"c{number % categories}" for number in product],
        "units": units,
        "revenue": np.round(units * paid, 2),
    }
    return pd.DataFrame(lines).sort_values("date"), pd.Series(rate * size * factor[-1] * stores, skus)
