"""Sets a plan as first issued beside the sales of its week."""

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.owner import Owner
from retail_assets.report.prices import KEY, changed
from retail_assets.review.listings import per_listing
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.review import OUTCOME
from retail_assets.wording import counted, some_of

# A week's average price is seldom the shelf price to the cent.
SAME_PRICE = 0.01
FEW_FOLLOWED = 0.8
AS_PLANNED, OLD_PRICE, OTHER_PRICE = "as planned", "old price", "other price"


def judge(prices: pd.DataFrame, forecast: pd.DataFrame, sales: pd.DataFrame) -> Output:
    """The `outcome` table of one week, with figures for how far the plan was followed and its forecast held.

    `prices` and `forecast` are the issued tables, and `sales` the weekly rows of that week. Profit is net of the
    `tax_rate` that the plan was issued with.
    """
    plan = per_listing(prices, forecast)[["name", "category", "owner", "current_price", "cost"]]
    rows = forecast.rename(columns={"units": "forecast"}).join(plan).merge(_sold(sales), on=KEY, how="left")
    tax_rate = rows["tax_rate"].astype(float).fillna(0.0) if "tax_rate" in rows else 0.0
    rows = rows.assign(
        changed=changed(rows) & ~rows["owner"].isin([Owner.OVERRIDE, Owner.PROMOTION]),
        verdict=_verdicts(rows),
        sold_out=rows["stock"] <= 0,
        lost_units=np.nan,
        expected_profit=(net_of_tax(rows["price"], tax_rate) - rows["cost"]) * rows["forecast"],
        profit=net_of_tax(rows["revenue"], tax_rate) - rows["cost"] * rows["units"],
    )
    table = rows[OUTCOME.names].sort_values(KEY, ignore_index=True)
    figures = _adoption(table) | _accuracy(table)
    return Output({OUTCOME: table}, figures=figures, warnings=_warnings(table))


def _sold(sales: pd.DataFrame) -> pd.DataFrame:
    """A row that sold nothing carries the last known price, which says nothing of this week's."""
    sales = sales.reindex(columns=[*KEY, "units", "price", "shelf_price", "revenue", "stock"])
    return sales[[*KEY, "units", "stock"]].assign(
        charged_price=sales["shelf_price"].fillna(sales["price"]).where(sales["units"] > 0),
        revenue=sales["revenue"].fillna(sales["units"] * sales["price"]),
    )


def _verdicts(rows: pd.DataFrame) -> np.ndarray:
    from_plan, from_old = ((rows["charged_price"] - rows[name]).abs() for name in ("price", "current_price"))
    near = SAME_PRICE * rows["price"]
    cases = {
        "not recorded": rows["units"].isna(),
        "nothing sold": rows["charged_price"].isna(),
        AS_PLANNED: (from_plan <= near) & ~(from_old < from_plan),
        OLD_PRICE: from_old <= near,
    }
    return np.select(list(cases.values()), list(cases), default=OTHER_PRICE)


def _seen_changes(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["changed"] & table["charged_price"].notna()]


def _adoption(table: pd.DataFrame) -> dict[str, float | int | None]:
    seen = _seen_changes(table)
    charged = int((seen["verdict"] == AS_PLANNED).sum())
    return {
        "changes_recommended": int(table["changed"].sum()),
        "changes_seen": len(seen),
        "changes_charged": charged,
        "share_charged": _ratio(charged, len(seen)),
    }


def _accuracy(table: pd.DataFrame) -> dict[str, float | int | None]:
    """The forecast is on trial only where no other price was charged and the stock lasted."""
    recorded = table[table["units"].notna()]
    fair = recorded[~recorded["verdict"].isin([OLD_PRICE, OTHER_PRICE]) & ~recorded["sold_out"]]
    error = fair["forecast"] - fair["units"]
    return {
        "rows_judged": len(fair),
        "wape": _ratio(error.abs().sum(), fair["units"].sum()),
        "bias": _ratio(error.sum(), fair["units"].sum()),
        "coverage": _ratio(fair["units"].between(fair["low"], fair["high"]).sum(), len(fair)),
        "expected_units": float(recorded["forecast"].sum()),
        "units": float(recorded["units"].sum()),
        "expected_profit": float(recorded["expected_profit"].sum()),
        "profit": float(recorded["profit"].sum()),
    }


def _warnings(table: pd.DataFrame) -> tuple[str, ...]:
    seen = _seen_changes(table)
    missed = seen[seen["verdict"] != AS_PLANNED]
    if len(missed) <= (1 - FEW_FOLLOWED) * len(seen):
        return ()
    return (
        f"The sales show another price for {len(missed):,} of {counted(len(seen), 'recommended change')}, counting "
        f"each store ({some_of(missed['sku'].unique())}). Check that the plan reached the tills.",
    )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
