"""What the new layouts gain over today's, and the range that holds that gain four times in five.

Both layouts are sold in each of a number of scenarios. These differ in demand, by the residual clusters, and in the
three things that the plan takes as known: the space elasticities, how fast they fade, and how many shoppers switch.
The paper's exponential form never fades, which no history shows, so its range reaches down to a response that does.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from retail_assets.assortment.problem import Floats
from retail_assets.assortment.sales import expected_sales, space_factor
from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.residuals.scenarios import SCENARIOS, demand_scenarios
from retail_assets.settings.assortment import AssortmentSettings

SUBSTITUTION_RANGE = (0.0, 2.0)
# Products borrow their elasticities from each other, so they share this much of the variance of their errors.
SHARED_ERROR = 0.5
TAIL = (1 - USUAL_PROBABILITY) / 2


def gain(rows: pd.DataFrame, clusters: pd.DataFrame, settings: AssortmentSettings) -> Gain | None:
    """The gain of these `product_rows`, which are those of the fixtures that were planned."""
    if rows.empty:
        return None
    amount, base = float(rows["gain"].sum()), abs(float(rows["current_profit"].sum()))
    moved = rows[rows["expected_units"] != rows["current_units"]]
    drawn = _drawn_gains(moved, clusters, settings, settings.saturations)
    low, high = amount + np.quantile(drawn - drawn.mean(), [TAIL, 1 - TAIL], method="hazen")
    if settings.demand_form == "exponential":
        fading = _drawn_gains(moved, clusters, settings, (settings.saturation, settings.max_saturation))
        low = min(low, np.quantile(fading, TAIL, method="hazen") - rows["reset_cost"].sum())
    return Gain(amount=amount, base=base, weeks=1, interval=(float(low), float(high)))


def _drawn_gains(
    rows: pd.DataFrame, clusters: pd.DataFrame, settings: AssortmentSettings, saturations: tuple[float, float]
) -> Floats:
    """(S,): the change in these rows' profit in each scenario."""
    product, skus = pd.factorize(rows["sku"], sort=True)
    demand = demand_scenarios(clusters, skus.tolist(), weeks=1, first_weeks=1).multiplier[:, :, 0]
    random, even = np.random.default_rng(settings.seed), (np.arange(SCENARIOS) + 0.5) / SCENARIOS
    shared, fading, switching = (random.permutation(even) for _ in range(3))
    error = ((rows["high"] - rows["low"]) / (2 * ndtri(1 - TAIL))).to_numpy()
    claimable, gains = np.where(rows["doubt"] == "", np.inf, 0), np.empty(SCENARIOS)
    for scenario in range(SCENARIOS):
        own = random.standard_normal(len(skus))[product]
        score = np.sqrt(SHARED_ERROR) * ndtri(shared[scenario]) + np.sqrt(1 - SHARED_ERROR) * own
        saturation = float(np.interp(fading[scenario], (0, 1), saturations))
        faded = np.exp((settings.planned_saturation - saturation) * rows["extent"].to_numpy())
        truth = (
            demand[scenario % len(demand), product],
            np.maximum(rows["space_elasticity"].to_numpy() + error * score, 0) * faded,
            saturation,
            float(np.interp(switching[scenario], (0, 1), SUBSTITUTION_RANGE)),
        )
        change = _units(rows, "", *truth) - _units(rows, "current_", *truth)
        gains[scenario] = np.minimum(rows["margin"].to_numpy() * change, claimable).sum()
    return gains


def _units(
    rows: pd.DataFrame, when: str, demand: Floats, elasticity: Floats, saturation: float, switching: float
) -> Floats:
    """Today's sales already hold today's switching, so only the change in it is scaled."""
    ratio = (rows[f"{when}facings"] / rows["reference_facings"]).to_numpy()
    drawn = rows["own_demand"] * space_factor(ratio, elasticity, saturation)
    inherited = rows["current_inherited"] + switching * (rows[f"{when}inherited"] - rows["current_inherited"])
    most, effect = rows[f"{when}saleable"], rows[f"{when}unsold_effect"]
    return expected_sales(demand * drawn, most, rows["spread"], effect, demand * inherited.clip(lower=0))
