"""Prices that are already decided, and which plan owns each of the rest."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue.draws import Arm
from retail_assets.catalogue.listings import SAME_PRICE
from retail_assets.owner import Owner
from retail_assets.settings import Settings
from retail_assets.weeks import WEEK
from retail_assets.wording import some_of


def in_week(dated: pd.DataFrame, listed: pd.DataFrame, week: date) -> pd.DataFrame:
    """Each listing's values in a dated table for this week. A store's own row wins over the chain's."""
    rows = _during(dated, week).sort_values("date", kind="stable").drop_duplicates(["store", "sku"], keep="last")
    if rows.empty:
        columns = [*rows.select_dtypes(["number", "bool"]), "price", "promo"]
        return pd.DataFrame(np.nan, listed.index, list(dict.fromkeys(columns)))
    rows = rows.drop(columns="date").set_index(["store", "sku"]).select_dtypes(["number", "bool"]).astype(float)
    own = rows.reindex(pd.MultiIndex.from_frame(listed[["store", "sku"]])).set_axis(listed.index)
    chain = rows.reindex(pd.MultiIndex.from_frame(listed[["store", "sku"]].assign(store=""))).set_axis(listed.index)
    return own.fillna(chain).reindex(columns=list(dict.fromkeys([*rows.columns, "price", "promo"])))


def is_promotion(planned: pd.DataFrame, regular: pd.Series) -> pd.Series:
    """A planned row is a promotion if it says so or, where it does not say, if it cuts the price."""
    return (planned["promo"] > 0) | (planned["promo"].isna() & (planned["price"] < regular))


def owners(
    week: date, listed: pd.DataFrame, planned: pd.DataFrame, overrides: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """`owner` and `fixed_price` for each listing. The first claim wins."""
    overridden = in_week(overrides, listed, week)["price"]
    plans = in_week(planned, listed, week)
    promoted = plans["price"].fillna(listed["price"].where(plans["promo"] > 0))
    # Stock that is sold cannot be unsold, so a clearance that has begun goes on through a trial's turns.
    clearing = listed["exit_date"].notna() & (listed["last_price"] < listed["price"] * (1 - SAME_PRICE))
    sits_out = listed["arm"].isin([Arm.CONTROL, Arm.LEVEL]) & ~clearing if "arm" in listed else False
    claims = {
        Owner.OVERRIDE: overridden.notna(),
        Owner.PROMOTION: promoted.notna(),
        Owner.CONTROL: listed["store"].isin(settings.impact.control_stores) | sits_out,
        Owner.MARKDOWN: listed["exit_date"].notna(),
        Owner.PRODUCTION: listed["category"].isin(settings.production.categories),
    }
    ranked = sorted(claims, key=lambda owner: owner.rank)
    owner = np.select([claims[each] for each in ranked], [each.value for each in ranked], default=Owner.PRICING.value)
    return pd.DataFrame({"owner": owner, "fixed_price": overridden.fillna(promoted)}, index=listed.index)


def unmatched(
    week: date, listed: pd.DataFrame, planned: pd.DataFrame, overrides: pd.DataFrame, settings: Settings
) -> list[str]:
    """Warnings for what the user asked of products or stores that are not on sale."""
    warnings = []
    for name, dated in (("overrides", overrides), ("planned", planned)):
        rows = _during(dated, week)
        named = listed.loc[listed["sku"].isin(rows["sku"].unique()), ["store", "sku"]]
        in_store = pd.MultiIndex.from_frame(rows[["store", "sku"]]).isin(pd.MultiIndex.from_frame(named))
        lost = rows[~(in_store | ((rows["store"] == "") & rows["sku"].isin(named["sku"].unique())))]
        if len(lost):
            which = some_of(lost["sku"] + (" in store " + lost["store"]).where(lost["store"] != "", ""))
            warnings.append(f"Rows in {name} for this week match nothing on sale ({which}). Check their codes.")
    if unknown := sorted(set(settings.impact.control_stores) - set(listed["store"].unique())):
        warnings.append(
            f"control_stores names stores that have no recent sales ({some_of(unknown)}). Check their codes."
        )
    return warnings


def _during(dated: pd.DataFrame, week: date) -> pd.DataFrame:
    return dated[dated["date"].between(pd.Timestamp(week), pd.Timestamp(week + WEEK), inclusive="left")]
