"""CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

# Other systems join on these, so they stay exactly as the user wrote them.
IDENTIFIERS = {"sku", "store", "shelf", "zone", "market", "variant sku"}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = 4


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    columns = {name: _safe(name, values) for name, values in frame.items()}
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\r\n", date_format="%Y-%m-%d")


def _safe(name: str, values: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(values):
        return values.round(DECIMALS).where(values.abs() >= 0.01, values) + 0.0
    if name.lower() in IDENTIFIERS or not isinstance(values.dtype, pd.StringDtype):
        return values
    return values.mask(values.str.startswith(FORMULA_STARTS, na=False), "'" + values)
