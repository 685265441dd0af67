"""Each product's demand and profit curves, for the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.problem import Floats, sum_by

CHANGES = np.linspace(-0.2, 0.2, 9).round(2)
DRAWS = 16
BAND = 1.2816  # standard deviations to each side of an 80% band


def curves(listings: pd.DataFrame, planned: Outlook) -> pd.DataFrame:
    """A product on promotion keeps its deal, so its curve moves the price that is charged."""
    product, skus = pd.factorize(listings["sku"])
    profit = Measure(np.ones(len(listings)), -listings["cost"].to_numpy())
    week, held = planned.first_week(), listings["held"].to_numpy()
    week = replace(week, blocks=tuple(replace(block, movable=np.ones_like(block.movable)) for block in week.blocks))
    prices, sold = held[:, None] * (1 + CHANGES), week.sold()
    earned = sold.revenue + profit.per_unit * sold.units

    def traced(outlook: Outlook) -> Floats:
        units = np.zeros(prices.shape)
        for block in outlook.blocks:
            units[block.rows] = block.response.own(prices[block.rows])
        return sum_by(product, np.stack([units, earned[:, None] + outlook.changes(profit, prices)], axis=1), len(skus))

    centre = traced(week)
    reach = BAND * np.sqrt(sum(((traced(draw) - centre) ** 2 for draw in week.draws(DRAWS)), 0 * centre) / DRAWS)
    weights = sold.units + 1e-9
    table = {
        "sku": np.repeat(skus, len(CHANGES)),
        "change": np.tile(CHANGES, len(skus)),
        "price": np.outer(np.bincount(product, weights * held) / np.bincount(product, weights), 1 + CHANGES).ravel(),
    }
    for place, name in enumerate(("units", "profit")):
        line, band = centre[:, place].ravel(), reach[:, place].ravel()
        table |= {name: line, f"{name}_low": line - band, f"{name}_high": line + band}
    return pd.DataFrame(table).assign(units_low=lambda curve: curve["units_low"].clip(lower=0))
