"""What a step of the pipeline hands to the warehouse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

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
    sentences for the merchant.
    """

    tables: Mapping[Table, pd.DataFrame]
    summary: Summary | None = None
    figures: Mapping[str, float | int | str | None] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @classmethod
    def skipped(cls, *tables: Table, reason: str) -> Output:
        """Empty tables, where `reason` names the input to add."""
        return cls({table: table.empty() for table in tables}, Summary(status="skipped", reason=reason))
