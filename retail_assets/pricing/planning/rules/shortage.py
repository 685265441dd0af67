"""What a shortage of stock asks of a price. A regular price outlasts the shortage, so it is no means of rationing."""

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.rules.clauses import LAST
from retail_assets.pricing.planning.rules.single import PriceBound
from retail_assets.pricing.planning.scenario import Measure, PriceScenario
from retail_assets.pricing.problem import sum_by

RISES = np.append(np.linspace(1, 1.3, 16), [1.5, 2.0])
HOLDS = "it is out of stock, or will sell out this week"


def bounds(listings: pd.DataFrame, today: PriceScenario, measure: Measure) -> list[PriceBound]:
    """The weakest of rules, on the decisions of which some listing will sell out at today's prices.

    Such a price rises no further than it would with ample stock. It is not cut where most of its demand is in stores
    that sell out, and it stays where there is nothing to sell.
    """
    ample, decision = today.with_ample_stock(), listings["decision"].to_numpy()
    sold, wanted = today.first_week().sold().units, ample.first_week().sold().units
    short = sold < wanted
    if not short.any():
        return []
    price = today.prices
    best_rise = RISES[sum_by(decision, ample.changes(measure, price[:, None] * RISES), decision.max() + 1).argmax(1)]
    in_short_stores, demand, sales = (np.bincount(decision, units) for units in (wanted * short, wanted, sold))
    low = np.where(in_short_stores > demand / 2, 1.0, 0.0)[decision] * price
    high = np.where(sales > 0, best_rise, 1.0)[decision] * price
    rows = np.flatnonzero((in_short_stores > 0)[decision])
    return [PriceBound("stock", LAST, rows, price[rows], low[rows], high[rows], holds=HOLDS)]
