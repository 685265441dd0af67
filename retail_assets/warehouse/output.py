"""What a step of the pipeline hands to the warehouse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from retail_assets.gain import Gain
from retail_assets.warehouse.table import Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Summary:
    """An optimiser's entry in `summary.json`. Gains are fractions of what changing nothing would earn."""

    status: str
    method: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    expected_gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Output:
    """One asset's tables for one week, its own table first.

    `figures` are further named results, shown in Dagster's metadata and in `summary.json`. `warnings` are whole
    sentences for the merchant. A plan's `gain` is written into its summary as shares, and into its figures as money.
    """

    tables: Mapping[Table, pd.DataFrame]
    summary: Summary | None = None
    figures: Mapping[str, float | int | str | None] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    gain: Gain | None = None

    def __post_init__(self) -> None:
        if (gain := self.gain) is None:
            return
        if self.summary is None:
            raise ValueError("an output with a gain needs a summary")
        expected, low, high = map(gain.share, (gain.amount, *gain.interval))
        money = {"gain_amount": float(gain.amount), "gain_base": float(gain.base), "gain_weeks": gain.weeks}
        money |= {"gain_amount_low": float(gain.interval[0]), "gain_amount_high": float(gain.interval[1])}
        object.__setattr__(self, "summary", replace(self.summary, expected_gain=expected, gain_low=low, gain_high=high))
        object.__setattr__(self, "figures", {**self.figures, **money, "gain_probability": gain.probability})

    @property
    def objective(self) -> float | None:
        return self.summary.objective if self.summary else None

    @classmethod
    def skipped(cls, *tables: Table, reason: str) -> Output:
        """Empty tables, where `reason` names the input to add."""
        return cls({table: table.empty() for table in tables}, Summary(status="skipped", reason=reason))
