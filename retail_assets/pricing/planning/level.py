"""The level of prices, which is the merchant's decision: what moving them all would do, and how far a plan has."""

import numpy as np
import pandas as pd

from retail_assets.demand.drawn import drawn_units
from retail_assets.owner import Owner
from retail_assets.pricing.planning.charges import wider_margin
from retail_assets.pricing.planning.curves import BAND
from retail_assets.pricing.planning.parts import PricingPart
from retail_assets.pricing.planning.scenario import DemandBlock, Measure, net_value
from retail_assets.pricing.problem import Flags, Floats
from retail_assets.settings.pricing import SAFEGUARDS
from retail_assets.warehouse.tables.pricing import PRICE_FRONTIER

LEVELS = np.linspace(-0.1, 0.1, 9).round(3)
DRAWS = 48


def frontier(chain: PricingPart, drawn: Floats) -> pd.DataFrame:
    """The rows of `price_frontier`. Every regular price that the plan owns moves, held or not, with ample stock.

    `drawn` is the sum of its parts' `drawn_changes`. The line is their mean by the track record, and the band reaches
    over the model's own line too. Changes are shares of today's totals, or NaN where one is not positive.
    """
    today = chain.today.with_ample_stock()
    base = np.array([today.total(measure) for measure in _measures(chain.listings)])
    modelled, mean = drawn.mean(axis=1)
    reach = np.hypot(BAND * drawn[1].std(axis=0), mean - modelled)
    today_is = np.where(base > 0, base, np.nan)
    (units, revenue, profits, _), (units_reach, _, profit_reach, _) = (mean / today_is).T, (reach / today_is).T
    # An assumed margin is anywhere in its range. It moves today's profit too, but not to nothing.
    shifts = 0.8 * (chain.settings.margin_doubt or SAFEGUARDS["margin_doubt"]) * np.array([[-1], [1]])
    at_ends = (mean[:, 2] + shifts * mean[:, 3]) / np.maximum(today_is[2] + shifts * base[3], today_is[2] / 4) - profits
    below, above = (np.hypot(profit_reach, np.maximum(sign * at_ends, 0).max(axis=0)) for sign in (-1, 1))
    bands = [profits - below, profits + above, units - units_reach, units + units_reach]
    return pd.DataFrame(dict(zip(PRICE_FRONTIER.names, [LEVELS, units, revenue, profits, *bands], strict=True)))


def drawn_changes(part: PricingPart, response_scale: float) -> Floats:
    """(2, DRAWS, levels, measures) what each level changes, by the model and by its track record.

    A poor track record scales log units by `response_scale`.
    """
    measures, regular = _measures(part.listings), part.listings["regular"].to_numpy()
    owned = (part.listings["owner"] == Owner.PRICING).to_numpy()
    drawn = np.zeros((2, DRAWS, len(LEVELS), len(measures)))
    for block in part.today.with_ample_stock().blocks:
        drawn += _changes(block, owned[block.rows] & (block.charged == regular[block.rows]), measures, response_scale)
    return drawn


def _measures(listings: pd.DataFrame) -> list[Measure]:
    """Units, revenue, profit, and what wider margins would add."""
    nothing = np.zeros(len(listings))
    return [Measure(nothing, nothing + 1), net_value(listings, 0.0), net_value(listings, 1.0), wider_margin(listings)]


def _changes(block: DemandBlock, moving: Flags, measures: list[Measure], scale: float) -> Floats:
    def margins(prices: Floats) -> Floats:
        return np.hstack([block.margins(measure, prices[:, None]) for measure in measures])

    # One seed for all categories, so that the error which they share does not average out over them.
    base, moved = block.response.base, np.flatnonzero(LEVELS)
    prices = block.charged * (1 + moving * LEVELS[moved, None])
    after, before = np.array([margins(each) for each in prices]), base @ margins(block.charged)
    changes = np.zeros((2, DRAWS, len(LEVELS), len(measures)))
    for draw, units in enumerate(drawn_units(block.response, DRAWS, 0, prices)):
        changes[:, draw, moved] = (units[:, None] @ after)[:, 0] - before
        if scale != 1:
            units = base * (units / np.maximum(base, 1e-12).astype(units.dtype)) ** scale
            changes[1, draw, moved] = (units[:, None] @ after)[:, 0] - before
    return changes


def basket_change(prices: pd.DataFrame) -> float:
    """How much more today's basket of regular prices costs under the plan's rows, as a share."""
    rows = prices[prices["owner"].isin([Owner.PRICING, Owner.OVERRIDE])]
    spend = rows["baseline_units"] @ rows["current_price"]
    return float(rows["baseline_units"] @ (rows["price"] - rows["current_price"]) / spend) if spend > 0 else 0.0


def gain_from_level(chain: PricingPart, prices: pd.DataFrame) -> float:
    """What the plan would gain, in money, had it moved its own prices' basket as far by one share on all of them."""
    today, measure = chain.today, chain.measure
    movable = np.zeros(len(today.prices), dtype=bool)
    for block in today.first_week().blocks:
        movable[block.rows] = block.movable
    spend, own = today.sold().revenue @ movable, prices[prices["owner"] == Owner.PRICING]
    if spend <= 0:
        return 0.0
    share = own["baseline_units"] @ (own["price"] - own["current_price"]) / spend
    moved = today.at(today.prices * (1 + share * movable))
    return moved.total(measure) - today.total(measure)
