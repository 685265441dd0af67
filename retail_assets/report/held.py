"""What becomes of the prices that the last gate refuses: they stay as they are, are named, and earn nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.warehouse.notes import Note
from retail_assets.wording import counted, some_of

# Besides the expected figures, these follow from the planned price.
PLANNED = ("gain", "stock_left", "sell_out_chance")
AMOUNTS = ("gain_amount", "gain_amount_low", "gain_amount_high")


def holding(prices: pd.DataFrame, objections: pd.Series) -> pd.DataFrame:
    """`prices`, with each row that has an objection back at today's price. What it was to sell no longer applies."""
    if objections.empty:
        return prices.copy(deep=False)
    prices, rows = prices.copy(deep=False), objections.index
    prices.loc[rows, "price"] = prices.loc[rows, "current_price"]
    prices.loc[rows, "reason"] = "Held: " + objections
    prices.loc[rows, ["expected_units", "expected_profit"]] = np.nan
    prices.loc[rows, "binding_rule"] = ""
    prices.loc[rows, "gain"] = 0.0
    return prices


def in_file(rows: pd.DataFrame, refused: pd.DataFrame) -> pd.DataFrame:
    """A plan's own table, with the products of its `refused` rows at today's price in every week.

    Where either has no store, the product is held in all. An order stays, with a note to check it.
    """
    by_store = "store" in rows and (refused["store"] != "").all() and (rows["store"] != "").all()
    key = ["store", "sku"] if by_store else ["sku"]
    found = rows[key].merge(refused.drop_duplicates(key), on=key, how="left").set_axis(rows.index)
    held, today = found["objection"].notna(), found["current_price"]
    changes = dict.fromkeys((name for name in rows if name.startswith("expected_") or name in PLANNED), np.nan)
    changes |= {"price": today, "first_price": today, "held": found["objection"]}
    changes["reason"] = "Price held, so check the quantity: " + found["objection"].astype("str")
    if "discount" in rows:
        full = today if "first_price" in rows else rows["price"] / (1 - rows["discount"])
        changes["discount"] = (1 - today / full).clip(lower=0).round(6)
    return rows.assign(**{name: rows[name].mask(held, value) for name, value in changes.items() if name in rows})


def warnings(refused: pd.DataFrame) -> list[str]:
    """One warning that names the products of the refused rows, or none."""
    if refused.empty:
        return []
    skus = refused["sku"].unique()
    warning = (
        f"The new prices of {counted(len(skus), 'product')} are far from what shoppers have paid, and are held: "
        f"{some_of(skus)}. Their reasons in prices.csv have the figures. Check today's price, or set one in "
        "input/overrides.csv."
    )
    return [warning]


def without_gain_of(refused: pd.DataFrame, note: Note, title: str) -> Note:
    """A plan's note, less what its refused rows were to earn. Where they do not say, the plan claims no gain at all."""
    amount = note.figures.get("gain_amount")
    note = replace(note, figures={**note.figures, "prices_held": len(refused)})
    if amount is None or amount <= 0:
        return note
    if refused["gain"].isna().any():
        warning = f"{title}: no gain is claimed, since it rested on prices that are held."
        return claiming(None, replace(note, warnings=(*note.warnings, warning)))
    return claiming(max(1 - refused["gain"].clip(lower=0).sum() / amount, 0.0), note)


def claiming(share: float | None, note: Note) -> Note:
    """A plan's note with this share of its gain, or with no gain for None."""
    assert note.summary is not None

    def cut(value: float | None) -> float | None:
        return None if share is None or value is None else float(share * value)

    was = note.summary
    summary = replace(
        was, expected_gain=cut(was.expected_gain), gain_low=cut(was.gain_low), gain_high=cut(was.gain_high)
    )
    amounts = {name: cut(note.figures[name]) for name in AMOUNTS if name in note.figures}
    return replace(note, summary=summary, figures={**note.figures, **amounts})
