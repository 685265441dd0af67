"""What the tills record in a week, and the sales file that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.simulate.spec import Spec


@dataclass(frozen=True)
class SoldWeek:
    """One week's sales and what was on offer. Every array is (stores, products)."""

    day: date
    units: np.ndarray
    price: np.ndarray
    list_price: np.ndarray
    cost: np.ndarray
    deal: np.ndarray
    stock: np.ndarray
    facings: np.ndarray


def draw_demand(spec: Spec, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Negative-binomial units about their `expected` values."""
    mood = rng.gamma(spec.noise**-2, spec.noise**2, expected.shape) if spec.noise else 1.0
    return rng.poisson(expected * mood)


def draw_deliveries(spec: Spec, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Units on hand: ample, but for the short deliveries. They do not depend on the week's own shock."""
    short = rng.random(expected.shape) < spec.stockouts
    cover = rng.random(expected.shape)
    return np.where(short, np.floor(expected * (0.2 + 0.6 * cover)), np.ceil(expected * (3 + 2 * cover) + 12))


def sales_frame(spec: Spec, weeks: Sequence[SoldWeek], stores: Sequence[str], products: pd.DataFrame) -> pd.DataFrame:
    """Rows in order of date, store and product. A product with no facings is not listed, and has no row."""

    def column(name: str) -> np.ndarray:
        return np.concatenate([getattr(week, name).ravel() for week in weeks])

    count = len(products)
    product = np.tile(np.arange(count), len(weeks) * len(stores))
    store = np.tile(np.repeat(np.arange(len(stores)), count), len(weeks))
    frame = pd.DataFrame(
        {
            "date": np.repeat(np.array([week.day for week in weeks], "datetime64[ns]"), len(stores) * count),
            "store": pd.Series(stores).array.take(store),
            "sku": products["sku"].array.take(product),
            "units": column("units").astype(float),
            "price": column("price"),
            "cost": column("cost"),
            "promo": (column("deal") > 0).astype(float),
            "list_price": column("list_price"),
            "stock": column("stock").astype(float),
            "facings": column("facings"),
            "category": products["category"].array.take(product),
        }
    )
    hidden = [name for name in ("list_price", "facings") if not getattr(spec, name)]
    return frame[frame["facings"] > 0].drop(columns=hidden).reset_index(drop=True)
