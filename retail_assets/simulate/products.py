"""The products of a simulated retailer."""

import numpy as np
import pandas as pd

from retail_assets.simulate.spec import Spec

BRANDS = 3


def draw_products(spec: Spec, rng: np.random.Generator) -> pd.DataFrame:
    """One row a product, categories together, with its usual `price` and the weekly `units` it then sells a store."""
    count = spec.products
    number = np.arange(count)
    category = number * spec.categories // count
    brand = number % BRANDS
    price = np.exp(rng.normal(1.4, 0.3, spec.categories)[category] + 0.15 * brand + rng.normal(0, 0.15, count))
    digits = max(3, len(str(count)))
    return pd.DataFrame(
        {
            "sku": [f"P{i + 1:0{digits}}" for i in number],
            "name": [f"Product {i + 1}" for i in number],
            "category": [f"C{c + 1:0{len(str(spec.categories))}}" for c in category],
            "brand": [f"B{b + 1}" for b in brand],
            "price": price.round(2),
            "units": spec.units * rng.lognormal(0, 0.6, count),
            "elasticity": rng.uniform(*spec.elasticity, count),
            "season": rng.permutation(count) % spec.mixed_seasons if spec.mixed_seasons else category,
            "width": rng.integers(6, 16, count).astype(float),
            "depth": rng.integers(6, 14, count).astype(float),
            "height": rng.integers(12, 30, count).astype(float),
        }
    )
