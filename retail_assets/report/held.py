"""What becomes of the prices that the last gate refuses: they stay as they are, are named, and earn nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.warehouse.notes import Note
from retail_assets.wording import counted, some_of


def holding(prices: pd.DataFrame, objections: pd.Series) -> pd.DataFrame:
    """`prices`, with each row that has an objection back at today's price. What it was to sell no longer applies."""
    prices, rows = prices.copy(), objections.index
    prices.loc[rows, "price"] = prices.loc[rows, "current_price"]
    prices.loc[rows, "reason"] = "Held: " + objections
    prices.loc[rows, ["expected_units", "expected_profit"]] = np.nan
    prices.loc[rows, "binding_rule"] = ""
    prices.loc[rows, "gain"] = 0.0
    return prices


def warnings(refused: pd.DataFrame) -> list[str]:
    """One warning that names the products of the refused rows, or none."""
    if refused.empty:
        return []
    skus = refused["sku"].unique()
    warning = (
        f"The new prices of {counted(len(skus), 'product')} are far from what shoppers have paid, and are held in "
        f"prices.csv: {some_of(skus)}. Each row's reason has the figures. Check today's price, or set one in "
        "input/overrides.csv."
    )
    if (refused["owner"] != Owner.PRICING).any():
        warning += " The plans' other files still rest on the refused prices, so do not use them for these products."
    return [warning]


def without_gain_of(refused: pd.DataFrame, note: Note, title: str) -> Note:
    """A plan's note, less what its refused rows were to earn. Where they do not say, the plan claims no gain at all."""
    assert note.summary is not None
    summary, amount = note.summary, note.figures.get("gain_amount")
    figures, warnings = {**note.figures, "prices_held": len(refused)}, note.warnings
    if amount is None or amount <= 0:
        return replace(note, figures=figures)
    if refused["gain"].isna().any():
        kept = None
        warnings += (f"{title}: no gain is claimed, since it rested on prices that are held.",)
    else:
        kept = max(1 - refused["gain"].clip(lower=0).sum() / amount, 0.0)
    expected, low, high, figures["gain_amount"] = (
        None if kept is None or value is None else float(kept * value)
        for value in (summary.expected_gain, summary.gain_low, summary.gain_high, amount)
    )
    summary = replace(summary, expected_gain=expected, gain_low=low, gain_high=high)
    return replace(note, summary=summary, figures=figures, warnings=warnings)
