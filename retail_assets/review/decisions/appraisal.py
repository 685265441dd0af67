"""What a price that the merchant types should earn, and whether it looks like a slip."""

import re
from datetime import date

import numpy as np
import pandas as pd

from retail_assets import gate
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.report.prices import changed
from retail_assets.review.listings import find
from retail_assets.settings.pricing import PricingSettings
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_PLAN
from retail_assets.wording import counted

# A comma before three digits may group thousands, so it is not taken for a decimal mark.
TYPED = re.compile(r"(?P<sign>[+-]?)\s*(?P<number>\d{1,9}(\.\d{0,4}|,\d{1,2})?|[.,]\d{1,2})\s*(?P<percent>%?)", re.A)
SHOWN = 5


def typed_prices(text: str, today: pd.Series) -> pd.Series:
    """The prices that `text` names: one amount for all, such as 4.99, or a change from `today`, such as -5%."""
    typed = TYPED.fullmatch(text.strip().replace("−", "-"))
    if typed is None or bool(typed["sign"]) != bool(typed["percent"]):
        raise InputError(f"{text.strip()!r} is not a price. Type one such as 4.99, or a change such as +3% or -5%.")
    number = float(typed["sign"] + typed["number"].replace(",", "."))
    prices = (today * (1 + number / 100)).round(2) if typed["percent"] else pd.Series(number, index=today.index)
    if not (prices > 0).all():
        raise InputError(f"{text.strip()} gives a price of nothing or less. Type a price above zero.")
    return prices


def slips(rows: pd.DataFrame, prices: pd.Series, paid: pd.DataFrame) -> list[str]:
    """Why the first few of these typed prices look like slips: far from any paid, or under cost.

    What has never sold is compared with its regular price. The plan's own price is no slip.
    """
    unsold = rows[~rows["sku"].isin(paid["sku"])]
    regular = unsold[["sku"]].assign(**dict.fromkeys(("low", "high", "lowest"), unsold["current_price"]))
    ranges = pd.concat([paid[paid["sku"].isin(rows["sku"].unique())], regular])
    why = gate.doubts(rows.assign(price=prices), ranges, subject="a price")
    under = (why == "") & (prices < rows["cost"])
    why[under] = [
        f"a price of {p:.2f} is below its cost of {c:.2f}"
        for p, c in zip(prices[under], rows["cost"][under], strict=True)
    ]
    odd = (why != "") & (prices != rows["price"])
    named = (rows["name"].fillna(rows["sku"])[odd] + ": " + why[odd] + ".").unique()
    return [*named[:SHOWN], *([f"So are {counted(len(named) - SHOWN, 'more', 'more')}."] if len(named) > SHOWN else [])]


class CurveGains:
    """Values any price of the proposed `rows` on the price plan's stored profit curves.

    The curves are the model as fitted. A gain on them is scaled by the share that the plan itself claims of its own
    move there, or of all its moves, so that a typed price compares fairly with the plan's.
    It never exceeds both the curve's gain and the plan's.
    """

    def __init__(self, rows: pd.DataFrame, store: Store, week: date, settings: PricingSettings) -> None:
        note = notes.read(store, PRICE_PLAN.name, week)
        planned, curves = (store.read(table, week) if note else table.empty() for table in (PRICE_PLAN, PRICE_CURVES))
        # The objective may weigh costs less than profit does.
        cost = curves["sku"].map(planned.groupby("sku")["cost"].mean()).astype(float)
        value = (curves["profit"] + (1 - settings.cost_weight) * cost * curves["units"]) * settings.weeks
        grid = curves.assign(value=value).pivot(index="sku", columns="change", values="value")
        own = planned.reindex(find(planned, rows)).set_axis(rows.index)
        centre = own["price"].where(own["owner"] != Owner.PRICING, own["current_price"])
        stores = planned["baseline_units"].groupby(planned["sku"]).sum()
        split = rows.groupby([rows["sku"], own["store"]])["sku"].transform("size")
        self._changes, self._values = grid.columns.to_numpy(dtype=float), grid.to_numpy(dtype=float)
        self._curve = np.where(
            rows["owner"].isin([Owner.PRICING, Owner.OVERRIDE]), grid.index.get_indexer(rows["sku"]), -1
        )
        self._centre, self._today = centre.to_numpy(dtype=float), rows["current_price"].to_numpy()
        self._share = (own["baseline_units"] / split / rows["sku"].map(stores)).to_numpy(dtype=float)
        fitted = pd.Series(self._fitted(np.arange(len(rows)), rows["price"].to_numpy()), index=rows.index)
        claims = changed(rows) & (rows["owner"] == Owner.PRICING) & (fitted > 0)
        usual = rows["gain"][claims].sum() / fitted[claims].sum() if claims.any() else 0.0
        held = rows["reason"].str.startswith(("Held: ", "Hold: ")) & ~rows["reason"].str.startswith("Hold: no allowed")
        self._claimed = (rows["gain"] / fitted).where(claims, min(usual, 1)).clip(lower=0).mask(held, 0).to_numpy()
        self._planned = rows["gain"].to_numpy()

    def at(self, positions: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """The gain (n,) over today's price of these rows at these prices; NaN off the curve, or without one."""
        fitted = self._fitted(positions, prices)
        gain = np.minimum(fitted * self._claimed[positions], np.fmax(fitted, self._planned[positions]))
        return np.where(fitted > 0, gain, fitted)

    def _fitted(self, positions: np.ndarray, prices: np.ndarray) -> np.ndarray:
        return self._share[positions] * (
            self._value(positions, prices) - self._value(positions, self._today[positions])
        )

    def _value(self, positions: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """The parabola through the three nearest points, since the best price lies between two of them."""
        x, curve = self._changes, self._curve[positions]
        if len(x) < 3:
            return np.full(len(positions), np.nan)
        change = prices / self._centre[positions] - 1
        middle = np.abs(change[:, None] - x).argmin(axis=1).clip(1, len(x) - 2)
        before, at, after = (self._values[curve, middle + step] for step in (-1, 0, 1))
        t = (change - x[middle]) / (x[1] - x[0])
        value = at + t * (after - before) / 2 + t**2 * (after - 2 * at + before) / 2
        return np.where((curve >= 0) & (np.abs(t) <= 1 + 1e-9), value, np.nan)
