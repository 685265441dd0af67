"""Cuts the gain that a price plan claims when the demand model's past forecasts of price changes were poor."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.gain import Gain

WHY_HELD = "The model's forecasts of past price changes were poor, and by that record the best plan would lose money"


def by_track_record(gain: Gain, prices: pd.DataFrame, scale: float, cost_weight: float) -> Gain:
    """The gain to claim, where past changes moved log units `scale` times as much as was forecast.

    `prices` are the rows of the price plan. The claim is the lesser of the model's own, cut by as many times as its
    forecasts were off, and what the plan earns if shoppers react as they did. The interval reaches to both.
    """
    if scale == 1:
        return gain
    rows = prices[(prices["plan_units"] > 0) & (prices["baseline_units"] > 0)]
    earned = rows["plan_revenue"] - cost_weight * rows["plan_cost"]
    correction = float((earned * np.expm1((scale - 1) * np.log(rows["plan_units"] / rows["baseline_units"]))).sum())
    amount = min(gain.amount, gain.amount * min(scale, 1 / max(scale, 1)), gain.amount + correction)
    low, high = gain.interval
    return replace(gain, amount=amount, interval=(low + amount - gain.amount, high + max(correction, 0)))
