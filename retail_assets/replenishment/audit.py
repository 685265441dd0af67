"""Checks the written orders against the inputs and the settings, with none of the code that made them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.settings import Settings
from retail_assets.settings.replenishment import ReplenishmentSettings
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS, REPLENISHMENT_PLAN, SEASON_SPLIT
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
TERMS = ["case_pack", "min_order", "lead_days", "shelf_life_days", "shelf_capacity", "exit_date"]
SLACK = 1e-3


def audit(
    tables: Mapping[Table, pd.DataFrame],
    objective: float | None,
    catalogue: Catalogue,
    settings: Settings,
    buy: pd.DataFrame,
) -> list[str]:
    """The plan's faults, each a sentence. `buy` is the week's `production_plan`."""
    plan, basis = tables[REPLENISHMENT_PLAN], tables[REPLENISHMENT_BASIS]
    if not plan[KEY].equals(basis[KEY]):
        return ["the orders and their basis do not have the same rows"]
    listings, options = catalogue.listings, settings.replenishment
    seasonal = listings["category"].isin(settings.production.categories)
    terms = listings.groupby("sku").agg(**{name: (name, "first") for name in TERMS}, stores=("store", "size"))
    rows = plan.join(basis.drop(columns=KEY)).join(terms, on="sku").assign(counted=_counts(plan, catalogue))
    broken = {
        **_of_terms(rows, catalogue, options),
        **_of_demand(rows, options),
        "order a product of the seasonal buy": (rows["quantity"] > 0) & rows["sku"].isin(listings.loc[seasonal, "sku"]),
    }
    faults = [
        f"{counted(int(mask.sum()), 'row')} {what} ({some_of(rows.loc[mask, 'sku'].unique())})"
        for what, mask in broken.items()
        if mask.any()
    ]
    own = listings[KEY].merge(plan[KEY].drop_duplicates().assign(found=True), how="left", on=KEY)["found"].notna()
    if len(left_out := listings[~own & ~seasonal & ~listings["sku"].isin(plan.loc[plan["store"] == "", "sku"])]):
        faults.append(f"{counted(len(left_out), 'listing')} have no row ({some_of(left_out['sku'].unique())})")
    earned = (rows["margin"] * rows["cover_sales"]).sum()
    if objective is None or not np.isclose(earned, objective, rtol=1e-6, atol=1e-6):
        faults.append(f"the rows earn {earned:,.2f}, which is not the objective of {objective}")
    return [*faults, *_of_totals(rows, catalogue, options), *_of_split(tables[SEASON_SPLIT], buy)]


def _counts(plan: pd.DataFrame, catalogue: Catalogue) -> pd.Series:
    known = catalogue.stock.drop(index=list(catalogue.outsold))[[*KEY, "units"]]
    shared = plan["sku"].map(known[known["store"] == ""].set_index("sku")["units"]).astype(float)
    return plan[KEY].merge(known, how="left", on=KEY)["units"].fillna(shared)


def _of_terms(rows: pd.DataFrame, catalogue: Catalogue, options: ReplenishmentSettings) -> dict[str, pd.Series]:
    quantity, ordered = rows["quantity"], rows["quantity"] > 0
    cases = quantity / rows["case_pack"].where(rows["case_pack"] > 0, 1.0)
    lead = pd.to_timedelta(np.ceil(rows["lead_days"].fillna(options.lead_days)), unit="D")
    room = rows["shelf_capacity"].where(rows["shelf_capacity"] > 0) * rows["stores"].where(rows["store"] == "", 1)
    return {
        "repeat another": rows.duplicated(KEY),
        "have no quantity or no reason": ~(quantity >= 0) | (rows["reason"].fillna("") == ""),
        "are not in whole cases": (cases - cases.round()).abs() > SLACK,
        "are under the minimum order": ordered & (quantity < rows["min_order"] - SLACK),
        "do not arrive after their lead time": ordered & (rows["arrives"] != pd.Timestamp(catalogue.week) + lead),
        "arrive after the exit date": ordered & (rows["arrives"] > rows["exit_date"]),
        "order for a stock that is not known": ordered & rows["counted"].isna(),
        "do not show the stock that was counted": (rows["stock"] - rows["counted"]).abs() > SLACK,
        "have an unknown stock and do not say so": rows["stock"].isna() & (rows["check_stock"].fillna("") == ""),
        "pass the shelf capacity": ordered & (quantity + rows["at_arrival"] > room + SLACK),
        "misstate their cost": (rows["spend"] - quantity * rows["cost"] * ~rows["from_depot"]).abs() > SLACK,
    }


def _of_demand(rows: pd.DataFrame, options: ReplenishmentSettings) -> dict[str, pd.Series]:
    """Bounds that hold for any distribution of demand with the written means."""
    quantity, ordered, held = rows["quantity"], rows["quantity"] > 0, rows["stock"] + rows["on_order"]
    slack = SLACK * (1 + rows["expected_units"] + held)
    days_left = (rows["exit_date"] - rows["arrives"]).dt.days + 1
    to_exit = rows["cover_units"] + rows["weekly_units"] * (days_left - 7).clip(lower=0) / 7
    in_life = rows["cover_units"] + rows["weekly_units"] * (np.ceil(rows["shelf_life_days"]) - 7).clip(lower=0) / 7
    lasts, before = ~(rows["shelf_life_days"] > 0), rows["expected_units"] - rows["cover_units"]
    unexplained = rows["reason"].str.contains("^(?:To meet|For a promotion|No order: the stock)") & lasts
    short = 1 - (options.fill_rate or 1)
    return {
        "sell more than is asked for, or than they have": rows["cover_sales"]
        > np.fmin(rows["cover_units"], np.fmin(held, rows["at_arrival"] + rows["on_order"]) + quantity) + slack,
        "expect less stock at arrival than demand can have left": lasts
        & ordered
        & (rows["at_arrival"] < rows["stock"] - before - slack),
        "cannot sell by the exit date": ordered & (quantity + rows["at_arrival"] * lasts > to_exit + slack),
        "would mostly pass their shelf life": ~lasts & (quantity * (1 - options.max_waste) > in_life + slack),
        "leave the shelf all but empty, and give no cause": unexplained
        & (rows["cover_sales"] < min(0.25, 1 - 2 * short) * rows["cover_units"] - slack),
    }


def _of_totals(rows: pd.DataFrame, catalogue: Catalogue, options: ReplenishmentSettings) -> Iterator[str]:
    if options.budget is not None and (spend := rows["spend"].sum()) > options.budget + SLACK:
        yield f"the orders cost {spend:,.2f}, over the budget of {options.budget:,.2f}"
    units, supply = rows.groupby("sku")["quantity"].sum(), pd.Series(options.supply, dtype=float)
    if len(over := units.index[units > supply.reindex(units.index) + SLACK]):
        yield f"more is ordered than can be supplied of {some_of(over)}"
    if len(sent := rows[rows["from_depot"]].groupby("sku")["quantity"].sum()):
        depot = catalogue.supply().query("store == ''").set_index("sku")["units"].reindex(sent.index, fill_value=0.0)
        if len(over := sent.index[sent > depot + SLACK]):
            yield f"more is sent than the depot has of {some_of(over)}"
    value, given = rows[rows["supplier"] != ""].groupby("supplier")["spend"].sum(), options.supplier_minimum
    least = pd.Series(given, dtype=float).reindex(value.index) if isinstance(given, dict) else given
    if len(under := value.index[(value > 0) & (value < least - SLACK)]):
        yield f"the orders to {some_of(under)} are under their minimum"


def _of_split(split: pd.DataFrame, buy: pd.DataFrame) -> Iterator[str]:
    buy = buy.set_index("sku")
    sent = split.groupby("sku")["quantity"].sum()
    there = (buy["quantity"] + buy["stock"] + buy["on_order"]).reindex(sent.index, fill_value=0.0)
    if len(over := sent.index[sent > there + SLACK]):
        yield f"more is split to stores than the seasonal buy has of {some_of(over)}"
    cases = split["quantity"] / split["sku"].map(buy["case_pack"]).astype(float)
    if len(odd := split.loc[((cases - cases.round()).abs() > SLACK) | (cases < 0), "sku"].unique()):
        yield f"the seasonal buy is not split in whole cases for {some_of(odd)}"
