"""Each product's demand and profit curves, for the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.scenario import PriceScenario, net_value
from retail_assets.pricing.problem import Floats, sum_by

CHANGES = np.linspace(-0.2, 0.2, 9).round(2)
DRAWS = 16
BAND = 1.2816  # standard deviations to each side of an 80% band


def curves(listings: pd.DataFrame, planned: PriceScenario) -> pd.DataFrame:
    """The rows of `price_curves`. A product on promotion keeps its deal, so its curve moves the price charged."""
    product, skus = pd.factorize(listings["sku"])
    profit = net_value(listings, cost_weight=1.0)
    week, charged = planned.first_week(), listings["unplanned"].to_numpy()
    week = replace(week, blocks=tuple(replace(block, movable=np.ones_like(block.movable)) for block in week.blocks))
    prices, sold = charged[:, None] * (1 + CHANGES), week.sold()
    earned = profit.per_price * sold.revenue + profit.per_unit * sold.units

    def traced(scenario: PriceScenario) -> Floats:
        units = np.zeros(prices.shape)
        for block in scenario.blocks:
            units[block.rows] = block.response.own(prices[block.rows])
        return sum_by(product, np.stack([units, earned[:, None] + scenario.changes(profit, prices)], axis=1), len(skus))

    centre = traced(week)
    reach = BAND * np.sqrt(sum(((traced(draw) - centre) ** 2 for draw in week.draws(DRAWS)), 0 * centre) / DRAWS)
    weights = sold.units + 1e-9
    table = {
        "sku": np.repeat(skus, len(CHANGES)),
        "change": np.tile(CHANGES, len(skus)),
        "price": np.outer(np.bincount(product, weights * charged) / np.bincount(product, weights), 1 + CHANGES).ravel(),
    }
    for place, name in enumerate(("units", "profit")):
        line, band = centre[:, place].ravel(), reach[:, place].ravel()
        table |= {name: line, f"{name}_low": line - band, f"{name}_high": line + band}
    return pd.DataFrame(table).assign(units_low=lambda curve: curve["units_low"].clip(lower=0))
