"""A trial's effects on every measure, with a forecast that the arms cannot have reached."""

from functools import cached_property

import pandas as pd

from retail_assets.demand.arrays import Indices
from retail_assets.trial.design import Crossover
from retail_assets.trial.inference import MEASURES, ArmEffect, Comparison

# Prices follow the arms if an interval of this probability shows it, and they differ by this share.
BALANCED, LEAST_IMBALANCE = 0.998, 0.005
# So that one mistyped price cannot decide that.
HIGHEST_MULTIPLE = 2.0


class Analysis:
    """The comparisons for `rows` as `rows.numbered` gives them. Only their forecasts are read here."""

    def __init__(self, rows: pd.DataFrame, design: Crossover) -> None:
        self._rows, self._design = rows, design
        self._blind = Comparison(
            rows.assign(**{f"forecast_{name}": rows[f"blind_{name}"] for name in MEASURES}), design
        )

    @cached_property
    def _informed(self) -> Comparison:
        return Comparison(self._rows, self._design)

    def effects(self, sold: pd.DataFrame, arms: Indices) -> tuple[dict[str, list[ArmEffect]], bool]:
        """Each measure's effects in the same rows as `sold`, and whether the merchant's own prices followed the arms.

        A forecast that knew such prices would explain their effect away, so the blind one is used then.
        """
        rows = self._rows
        basket = rows["blind_revenue"] * (rows["own_price"] / rows["price_before"]).clip(upper=HIGHEST_MULTIPLE)
        gaps = self._blind.effects("revenue", basket.to_numpy(), rows["blind_units"].to_numpy(), arms, BALANCED)
        unbalanced = any(
            gap.lasting.low * gap.lasting.high > 0 and abs(gap.lasting.effect) > LEAST_IMBALANCE for gap in gaps
        )
        comparison, units = self._blind if unbalanced else self._informed, sold["units"].to_numpy()
        return {name: comparison.effects(name, sold[name].to_numpy(), units, arms) for name in MEASURES}, unbalanced
