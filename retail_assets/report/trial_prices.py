"""A trial's part in a week's prices: each row is set against what is on the shelf, and both prices are kept."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from retail_assets import ingest
from retail_assets.catalogue import Catalogue, draws, turns
from retail_assets.catalogue.draws import Arm
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.warehouse import Store, Table
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.trial import TRIAL_PRICES

if TYPE_CHECKING:
    from retail_assets.report.week import PlannedWeek

SUMS = ["expected_units", "expected_profit", "gain"]


def against_the_shelf(prices: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """The plans' rows, with `current_price` as the shelf has it, so that a change of turn is a change to send."""
    listings = catalogue.listings
    if "arm" not in listings or prices.empty:
        return prices
    rows = turns.for_listings(prices, listings)
    listings, rows = listings[rows["row"].notna()], rows[rows["row"].notna()]
    if ((listings["owner"] == Owner.CONTROL) != (rows["owner"] == Owner.CONTROL)).any():
        raise InputError(
            f"The prices for the week of {catalogue.week} were planned before the trial was drawn or stopped. "
            f"Run `retail-assets run --week {catalogue.week}`."
        )
    # The other plans work from the shelf's price already.
    shelf = listings["on_shelf"].where(~rows["owner"].isin([Owner.MARKDOWN, Owner.PRODUCTION]), rows["current_price"])
    rows = rows.assign(current_price=shelf, reason=_reasons(rows, listings))
    split = rows.groupby("row")[["current_price", "reason"]].transform("nunique").gt(1).any(axis=1)
    stores = rows.groupby("row")["row"].transform("size")
    spelt = rows.assign(store=listings["store"], **{name: rows[name] / stores for name in SUMS})[split]
    rows = pd.concat([rows[~split].drop_duplicates("row"), spelt])
    return rows[prices.columns].sort_values(["category", "sku", "store"], ignore_index=True)


def to_keep(week: PlannedWeek) -> dict[Table, pd.DataFrame]:
    """The week's trial_prices, unless the stored ones may already have been charged."""
    store, day, listings = week.store, week.first_day, week.catalogue.listings
    draw, is_kept = draws.covering(week.project.root, day), day in turns.kept_weeks(store)
    if is_kept and (day <= ingest.sales_weeks(store)[-1] or turns.is_approved(store, day)):
        return {}
    if draw is None:
        if is_kept:
            store.path(TRIAL_PRICES, day).unlink()
        return {}
    rows, figures = turns.for_listings(week.prices, listings), week.figures(PRICE_PLAN.name)
    stores = rows.groupby("row")["row"].transform("size")
    gain = (rows["gain"].where(rows["owner"] == Owner.PRICING) / stores).fillna(0.0)
    # Each move's gain is taken with the others made, so their sum is not the plan's claim. Labels are paid only once.
    claim = (figures.get("gain_amount") or 0.0) + (figures.get("change_cost") or 0.0)
    claim /= figures.get("gain_weeks") or 1
    kept = listings.assign(
        trial=draw.number,
        price=rows["price"],
        gain=gain * (claim / gain.sum() if gain.sum() > 0 else 0.0),
        expected_units=rows["expected_units"] / stores,
    )
    return {TRIAL_PRICES: kept[TRIAL_PRICES.names]}


def require_honoured(store: Store, week: date) -> None:
    """Refuses a week's published prices if its trial was drawn after them."""
    draw = draws.covering(store.root.parent, week)
    kept = store.read(TRIAL_PRICES, week, columns=["trial"]) if week in store.weeks(TRIAL_PRICES) else None
    if draw and (kept is None or (kept["trial"] != draw.number).any()):
        raise InputError(
            f"The plan for the week of {week} was made before the trial was drawn, and takes no turns. "
            f"Run `retail-assets run --week {week}` first."
        )


def _reasons(rows: pd.DataFrame, listings: pd.DataFrame) -> pd.Series:
    turning = (listings["price"] - listings["on_shelf"]).abs() > turns.HALF_CENT
    control, reached = rows["owner"] == Owner.CONTROL, listings["price"].map("{:.2f}".format).astype("str")
    kept = rows["reason"].str.startswith("Hold") & (rows["price"] == listings["price"])
    cases = [
        (control & (listings["price"] != listings["old_price"]) & (listings["arm"] == Arm.LEVEL)),
        control & (listings["arm"] != "") & turning,
        control & (listings["arm"] != ""),
        (rows["owner"] == Owner.PRICING) & turning & kept,
        (rows["owner"] == Owner.PRICING) & turning,
    ]
    reasons = [
        "Trial: this turn moves the price level.",
        "Trial: this turn is without the plan, so go back to the old price.",
        "Trial: this turn is without the plan, so keep the old price.",
        "Trial: take up the price that the plan has reached.",
        "Trial: the plan had reached " + reached + ". From there: " + rows["reason"],
    ]
    return pd.Series(
        np.select(cases, [np.asarray(each, object) for each in reasons], rows["reason"]), rows.index, "str"
    )
