"""The typed rows of a sales file, and a sample of them against which its headers are tested."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from retail_assets.ingest.cells.column import Cells
from retail_assets.ingest.cells.shortcut import SAMPLE

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Lines:
    """A file's typed rows. `relation` is SQL with a column for each field, `_sku`, and `_fee` if it is no product."""

    cells: Cells
    relation: str

    def has(self, *fields: str) -> bool:
        return all(field in self.cells.sheet.columns for field in fields)

    def changed(self, values: Mapping[str, str]) -> Lines:
        """The same rows with these fields' values replaced."""
        if not values:
            return self
        replaced = ", ".join(f"{value} AS {name}" for name, value in values.items())
        return Lines(self.cells, f"(SELECT * REPLACE ({replaced}) FROM {self.relation})")

    def extended(self, values: Mapping[str, str]) -> Lines:
        """The same rows with further columns."""
        added = "".join(f", {value} AS {name}" for name, value in values.items())
        return Lines(self.cells, f"(SELECT *{added} FROM {self.relation})")

    def sample(self, values: Mapping[str, str], *, fees: bool = False) -> pd.DataFrame:
        """`sku`, `units` and these SQL values, for the sales among the first rows."""
        columns = "".join(f', {value} AS "{name}"' for name, value in values.items())
        return self.cells.connection.execute(f"""
            SELECT _sku AS sku, units{columns} FROM (FROM {self.relation} LIMIT {SAMPLE})
            WHERE units > 0 AND isfinite(units) AND ragged IS NULL AND ({fees} OR NOT _fee)""").df()

    def amounts(self) -> dict[str, str]:
        """SQL for the row's money after its own discount, by each column that shows it. The likeliest comes first."""
        off = " - abs(coalesce(discount, 0))" if self.has("discount") else ""
        by_field = {
            "revenue": "abs(revenue)",
            "gross": f"(abs(gross){off})",
            "price": f"(abs(price * units){off})",
            "other_revenue": "abs(other_revenue)",
            "other_price": f"(abs(other_price * units){off})",
        }
        return {field: amount for field, amount in by_field.items() if self.has(field)}
