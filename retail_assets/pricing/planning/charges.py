"""What a move must earn before it is made: its labour, and allowances for what is not known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.pricing.planning import slopes
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.scenario import Measure, PriceScenario
from retail_assets.pricing.planning.search import PriceSearch
from retail_assets.pricing.problem import Floats
from retail_assets.settings.pricing import PricingSettings, RuleForm

UNCERTAINTY = "uncertainty"


@dataclass(frozen=True, eq=False)
class MoveCharges:
    """What the objective takes off for each level (D,K), in money.

    `response` is caution about the response to price. `margin` is how much less the move earns at the worse end of an
    assumed margin's range. `labour` is the cost of changing the prices, which alone is really paid.
    """

    response: Floats
    margin: Floats
    labour: Floats

    @property
    def total(self) -> Floats:
        """All three, (D,K)."""
        return self.response + self.margin + self.labour

    @property
    def by_name(self) -> dict[str, Floats]:
        """Each under the name that `binding_rule` gives it."""
        return {UNCERTAINTY: self.response, "margin_doubt": self.margin, "change_cost": self.labour}


def of_levels(listings: pd.DataFrame, search: PriceSearch, settings: PricingSettings) -> MoveCharges:
    """The charges on every level of a search."""
    ladders, doubt = search.ladders, settings.cost_weight * (settings.margin_doubt or 0)
    margin = np.zeros(search.allowed.shape)
    if doubt and listings["cost_assumed"].any():
        alone, together = margin_stakes(listings, search.today, ladders)
        margin = doubt * np.maximum(np.abs(search.by_decision(alone)), np.abs(search.by_decision(together)))
    return MoveCharges(
        settings.caution * slopes.gain_sd_of_levels(listings, ladders),
        margin,
        search.by_decision(change_costs(listings, settings)[:, None] * (ladders != ladders[:, :1])),
    )


def change_costs(listings: pd.DataFrame, settings: PricingSettings) -> Floats:
    """(R,) what it costs to change each listing's price."""
    costs = np.zeros(len(listings))
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.kind.form is RuleForm.CHARGE:
            costs += clause.value * covered
    return costs


def wider_margin(listings: pd.DataFrame) -> Measure:
    """The profit that is added if every assumed margin is wider by the whole of today's net price."""
    net_price = net_of_tax(listings["price"].to_numpy(), listings["tax_rate"].to_numpy())
    return Measure(np.zeros(len(listings)), net_price * listings["cost_assumed"].to_numpy())


def margin_stakes(listings: pd.DataFrame, today: PriceScenario, prices: Floats) -> tuple[Floats, Floats]:
    """(R,K) each: how the gain of moving to `prices` (R,K) changes with assumed margins, for each unit of margin.

    The first is for the listing's own margin alone, and the second for its rivals' too.
    """
    wider, units = wider_margin(listings), np.zeros(prices.shape)
    for block in today.blocks:
        charged = block.charging(prices)
        moved = charged != block.charged[:, None]
        units[block.rows] += moved * (block.response.own(charged) - block.response.base[:, None])
    return wider.per_unit[:, None] * units, today.changes(wider, prices)
