"""Writes the layouts out as the declared tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.assortment.planning.fixture_plans import FixturePlan
from retail_assets.assortment.planning.jobs import DAYS, FixtureJob
from retail_assets.assortment.planning.shelves import FIXTURE
from retail_assets.assortment.shelving.fixture import Fixture, Layout
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.assortment import (
    ASSORTMENT_BASIS,
    ASSORTMENT_FIXTURES,
    ASSORTMENT_PLAN,
    ASSORTMENT_SHELVES,
    ASSORTMENT_SUBSTITUTION,
)

SHELF = [*FIXTURE, "shelf"]
AS_SOLVED = ("width", "depth", "height", "weight", "refills", "min_facings", "max_facings")
REASONS = {
    "add": "Earns more than the space it takes",
    "drop": "Its space earns more with other products, counting the shoppers who switch",
    "widen": "More facings earn more than the space they take",
    "narrow": "Its last facings earn more with other products",
    "move": "Another shelf suits it better, or frees room",
    "set": "Today's facings are not known",
    "keep": "No change",
}


def product_rows(
    offer: pd.DataFrame, shelves: pd.DataFrame, jobs: list[FixtureJob], plans: list[FixturePlan]
) -> pd.DataFrame:
    """Every offered product, with the columns of the plan and of its basis."""
    parts = [_product_columns(job, one) for job, one in zip(jobs, plans, strict=True)]
    rows = offer.assign(
        **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        current_assumed=offer["facings"].isna(),
        measured=offer["width"].notna(),
        space_elasticity=offer["elasticity"],
    )
    for when in "", "current_":
        levels = rows[FIXTURE].assign(level=rows[f"{when}level"])
        rows[f"{when}shelf"] = levels.merge(shelves, how="left", on=[*FIXTURE, "level"])["shelf"]
        rows[f"{when}position"] = _positions(rows, when)
    rows["action"] = _actions(rows)
    rows["reason"] = _reasons(rows)
    earned, before = rows["margin"] * rows["expected_units"], rows["margin"] * rows["current_units"]
    gain = earned - before - rows["reset_cost"]
    return rows.assign(
        expected_profit=earned, current_profit=before, gain=gain.mask((rows["doubt"] != "") & (gain > 0), 0.0)
    )


def _product_columns(job: FixtureJob, plan: FixturePlan) -> dict[str, np.ndarray]:
    fixture, size = replace(job.fixture), len(job.current)
    layout, products = plan.layout, fixture.products
    everyone = np.arange(size)
    held = fixture.capacity(everyone, layout.shelf, layout.facings)
    demand = fixture.drawn(everyone, layout.facings) + fixture.inherited(layout.facings == 0)
    known = np.isfinite(held) & (held > 0) & (demand > 0)
    return {
        **{name: getattr(products, name) for name in AS_SOLVED},
        **_standing(fixture, layout, ""),
        **_standing(fixture, plan.today, "current_"),
        "expected_units": fixture.units(layout),
        "current_units": fixture.units(plan.today),
        "days_of_supply": np.divide(DAYS * held, demand, out=np.full(size, np.nan), where=known),
        "capacity": np.where(np.isfinite(held), held, np.nan),
        "reset_cost": fixture.reset_cost * fixture.changed(everyone, layout.shelf, layout.facings),
        "saturation": np.full(size, fixture.saturation),
        "own_demand": fixture.own_demand,
        "reference_facings": products.reference,
        "shelf_known": products.today_shelf >= 0,
        "unplaceable": job.unplaceable,
        "left": np.full(size, plan.reason is not None),
    }


def _standing(fixture: Fixture, layout: Layout, when: str) -> dict[str, np.ndarray]:
    everyone = np.arange(len(layout.shelf))
    saleable, unsold_effect = fixture.saleable(everyone, layout.shelf, layout.facings)
    columns = {
        "facings": layout.facings,
        "level": layout.shelf + 1,
        "stack": (fixture.stack[everyone, layout.shelf] * (layout.facings > 0)).astype(np.int64),
        "saleable": saleable,
        "unsold_effect": unsold_effect,
        "inherited": fixture.inherited(layout.facings == 0),
    }
    return {when + name: values for name, values in columns.items()}


def _positions(rows: pd.DataFrame, when: str) -> pd.Series:
    """Left to right by brand and then by product, so that a brand stands together on each shelf."""
    ordered = rows.sort_values(["brand", "sku"])
    space = ordered["width"] * ordered[f"{when}facings"]
    right = space.groupby([ordered[key] for key in (*FIXTURE, f"{when}level")]).cumsum()
    return (right - space).where(ordered[f"{when}facings"] > 0)


def _actions(rows: pd.DataFrame) -> np.ndarray:
    now, then = rows["current_facings"], rows["facings"]
    cases = {
        "keep": rows["left"] | (~rows["measured"]),
        "drop": (then == 0) & ((now > 0) | rows["current_assumed"]),
        "set": rows["current_assumed"],
        "add": (now == 0) & (then > 0),
        "widen": then > now,
        "narrow": then < now,
        "move": rows["shelf_known"] & (rows["level"] != rows["current_level"]),
    }
    return np.select(list(cases.values()), list(cases), default="keep")


def _reasons(rows: pd.DataFrame) -> pd.Series:
    more, fewer = rows["action"].isin(["add", "widen"]), rows["action"].isin(["drop", "narrow"])
    same = rows["facings"] == rows["current_facings"]
    return (
        rows["action"]
        .map(REASONS)
        .case_when(
            [
                (rows["left"], "These shelves are left as they are"),
                (~rows["measured"], "No width in the products file, so it is left as it is"),
                (rows["unplaceable"], "Too large, heavy or light for every shelf"),
                (more & (rows["current_facings"] < rows["min_facings"]), "Below its least facings today"),
                (fewer & (rows["current_facings"] > rows["max_facings"]), "Above its most facings today"),
                (fewer & rows["stopped"], "It has stopped selling"),
                (same & (rows["doubt"] != ""), "Left as it is. " + rows["doubt"]),
                (same & rows["short"], "Short of stock this week, which is no reason to take its space"),
                (fewer & (rows["margin"] <= 0), "Earns nothing on a sale"),
                (more & (rows["row"] < 0), "Sells in other stores, and should earn more than the space it takes"),
            ]
        )
    )


def tables(
    rows: pd.DataFrame, shelves: pd.DataFrame, jobs: list[FixtureJob], plans: list[FixturePlan]
) -> dict[Table, pd.DataFrame]:
    """The declared tables, from `product_rows`. Products that a store neither sells nor gains are left out."""
    shown = rows[(rows["row"] >= 0) | (rows["facings"] > 0)].reset_index(drop=True)
    untold = shown["current_assumed"] & (shown["action"] == "keep")
    shelf_rows = _shelf_rows(rows, shelves, jobs, plans)
    frames = {
        ASSORTMENT_PLAN: shown.assign(facings=shown["facings"].mask(untold)),
        ASSORTMENT_FIXTURES: _fixture_rows(rows, shelf_rows, plans),
        ASSORTMENT_SHELVES: shelf_rows,
        ASSORTMENT_BASIS: shown,
        ASSORTMENT_SUBSTITUTION: _moved_demand(rows, jobs),
    }
    return {table: frame[table.names] for table, frame in frames.items()}


def _shelf_rows(
    rows: pd.DataFrame, shelves: pd.DataFrame, jobs: list[FixtureJob], plans: list[FixturePlan]
) -> pd.DataFrame:
    shelves = shelves.assign(length_worth=np.concatenate(list(map(_length_worth, jobs, plans))))
    for when in "", "current_":
        space = (rows["width"] * rows[f"{when}facings"]).rename(f"{when}used")
        used = space.groupby([rows[key] for key in (*FIXTURE, f"{when}level")]).sum()
        shelves = shelves.join(used, on=[*FIXTURE, "level"]).fillna({f"{when}used": 0.0})
    return shelves


def _length_worth(job: FixtureJob, plan: FixturePlan) -> np.ndarray:
    worth = plan.arrangement.length_worth if plan.arrangement and not plan.reason else None
    return np.full(len(job.fixture.shelves.length), np.nan) if worth is None else worth


def _fixture_rows(rows: pd.DataFrame, shelves: pd.DataFrame, plans: list[FixturePlan]) -> pd.DataFrame:
    totals = rows.assign(changes=rows["action"] != "keep").groupby(FIXTURE, sort=False)
    by_shelf = shelves.assign(fits=shelves["current_used"] <= shelves["length"] * (1 + 1e-9))
    room = by_shelf.groupby(FIXTURE).agg(
        length=("length", "sum"), length_worth=("length_worth", "max"), current_fits=("fits", "all")
    )
    planned = [None if one.reason else one.arrangement for one in plans]
    return (
        totals[["current_profit", "expected_profit", "changes", "reset_cost", "gain"]]
        .sum()
        .join(room)
        .assign(
            status=[one.arrangement.status if one.arrangement else "held" for one in plans],
            method=[found and found.method for found in planned],
            reason=[one.reason for one in plans],
            basis=np.where(totals["on_revenue"].first(), "revenue", "margin"),
            bound=np.array([found and found.bound for found in planned], float),
            gap=np.array([found and found.gap for found in planned], float),
        )
        .reset_index()
    )


def _moved_demand(rows: pd.DataFrame, jobs: list[FixtureJob]) -> pd.DataFrame:
    starts = np.cumsum([0, *(len(job.current) for job in jobs)])
    receivers = np.vstack([job.fixture.substitutes + start for job, start in zip(jobs, starts, strict=False)])
    handed, stocked = np.vstack([job.fixture.handed for job in jobs]), rows["facings"].to_numpy() > 0
    giver, rank = np.nonzero(~stocked[:, None] & stocked[receivers] & (handed > 0))
    moved = rows[[*FIXTURE, "sku"]].iloc[giver].reset_index(drop=True)
    return moved.assign(substitute=rows["sku"].array[receivers[giver, rank]], units=handed[giver, rank])
