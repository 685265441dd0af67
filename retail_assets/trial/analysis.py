"""A trial's effects on every measure, with a forecast that the arms cannot have reached."""

import pandas as pd

from retail_assets.demand.arrays import Indices
from retail_assets.trial.design import Crossover
from retail_assets.trial.inference import MEASURES, ArmEffect, Comparison

# Prices follow the arms if an interval of this probability shows it, and they differ by this share.
BALANCED, LEAST_IMBALANCE = 0.998, 0.005
# So that one mistyped price cannot decide that.
HIGHEST_MULTIPLE = 2.0
# Of the width of a first week's 95% interval: about the edge of its 80% one.
STANDS_OUT = 1 / 3


class Analysis:
    """The comparisons for `rows` as `rows.numbered` gives them. Only their forecasts are read here."""

    def __init__(self, rows: pd.DataFrame, design: Crossover) -> None:
        self._rows, self._design = rows, design
        self._comparisons: dict[tuple[bool, int], Comparison] = {}

    def effects(self, sold: pd.DataFrame, arms: Indices) -> tuple[dict[str, list[ArmEffect]], bool]:
        """Each measure's effects in the same rows as `sold`, and whether the merchant's own prices followed the arms.

        A forecast that knew such prices would explain their effect away, so the blind one is used then.
        """
        rows = self._rows
        basket = rows["blind_revenue"] * (rows["own_price"] / rows["price_before"]).clip(upper=HIGHEST_MULTIPLE)
        blind = self._comparison(blind=True, carried_weeks=1)
        gaps = blind.effects("revenue", basket.to_numpy(), rows["blind_units"].to_numpy(), arms, BALANCED)
        unbalanced = any(
            gap.lasting.low * gap.lasting.high > 0 and abs(gap.lasting.effect) > LEAST_IMBALANCE for gap in gaps
        )
        return {name: self._lasting(name, sold, arms, blind=unbalanced) for name in MEASURES}, unbalanced

    def _lasting(self, measure: str, sold: pd.DataFrame, arms: Indices, *, blind: bool) -> list[ArmEffect]:
        """Where the first week of a turn stands out, the second is set apart too. Doing so always would cost power."""
        for carried_weeks in (1, 2):
            comparison = self._comparison(blind=blind, carried_weeks=carried_weeks)
            found = comparison.effects(measure, sold[measure].to_numpy(), sold["units"].to_numpy(), arms)
            firsts = [effect.first_week for effect in found if effect.first_week]
            if not any(abs(first.effect) > STANDS_OUT * (first.high - first.low) for first in firsts):
                break
        return found

    def _comparison(self, *, blind: bool, carried_weeks: int) -> Comparison:
        if (blind, carried_weeks) not in self._comparisons:
            forecasts = {f"forecast_{name}": self._rows[f"blind_{name}"] for name in MEASURES if blind}
            self._comparisons[blind, carried_weeks] = Comparison(
                self._rows.assign(**forecasts), self._design, carried_weeks
            )
        return self._comparisons[blind, carried_weeks]
