"""Each product's demand and profit curves, for the report."""

from itertools import chain

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from retail_assets.demand.drawn import drawn_singly
from retail_assets.pricing.planning.scenario import DemandBlock, Measure, PriceScenario, net_value
from retail_assets.pricing.problem import Floats, Ints

CHANGES = np.linspace(-0.2, 0.2, 9).round(2)
DRAWS = 16
BAND = 1.2816  # standard deviations to each side of an 80% band


def curves(listings: pd.DataFrame, planned: PriceScenario) -> pd.DataFrame:
    """The rows of `price_curves`. A product on promotion keeps its deal, so its curve moves the price charged."""
    product, skus = pd.factorize(listings["sku"])
    profit = net_value(listings, cost_weight=1.0)
    week, charged = planned.first_week(), listings["unplanned"].to_numpy()
    prices, sold = charged[:, None] * (1 + CHANGES), week.sold()
    traced = np.zeros((1 + DRAWS, 2, len(skus), len(CHANGES)))
    traced[:, 1] += np.bincount(product, profit.per_price * sold.revenue + profit.per_unit * sold.units)[:, None]
    for block in week.blocks:
        _trace(block, profit, prices[block.rows], product[block.rows], traced)
    centre, reach = traced[0], BAND * np.sqrt(((traced[1:] - traced[0]) ** 2).mean(axis=0))
    weights = sold.units + 1e-9
    table = {
        "sku": np.repeat(skus, len(CHANGES)),
        "change": np.tile(CHANGES, len(skus)),
        "price": np.outer(np.bincount(product, weights * charged) / np.bincount(product, weights), 1 + CHANGES).ravel(),
    }
    for place, name in enumerate(("units", "profit")):
        line, band = centre[place].ravel(), reach[place].ravel()
        table |= {name: line, f"{name}_low": line - band, f"{name}_high": line + band}
    return pd.DataFrame(table).assign(units_low=lambda curve: curve["units_low"].clip(lower=0))


def _trace(block: DemandBlock, profit: Measure, prices: Floats, product: Ints, traced: Floats) -> None:
    """Adds to `traced` (1 + DRAWS, 2, products, K) the units and the change in profit, by the model and by each draw.

    These are `DemandBlock.changes` at `prices` (n,K), with what the draws share worked out once.
    """
    rows = np.arange(len(product))
    by_product = csr_array((np.ones(len(rows)), (product, rows)), shape=(traced.shape[2], len(rows)))
    margin, margins = block.margins(profit, block.charged[:, None]), block.margins(profit, prices)
    earned, moved = margin * block.response.base[:, None], prices != block.charged[:, None]
    modelled = block.response.own(prices), block.response.spill(prices, margin[:, 0])
    drawn = drawn_singly(block.response, DRAWS, block.seed, prices, margin[:, 0])
    for (own, spill), (units, profits) in zip(chain([modelled], drawn), traced, strict=True):
        units += by_product @ own
        profits += by_product @ np.where(moved, margins * own - earned + spill, 0)
