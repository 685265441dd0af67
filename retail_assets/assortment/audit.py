"""Recomputes the plan's rules and its objective from the written tables, with none of the solvers' code."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.assortment import (
    ASSORTMENT_BASIS,
    ASSORTMENT_FIXTURES,
    ASSORTMENT_PLAN,
    ASSORTMENT_SHELVES,
    ASSORTMENT_SUBSTITUTION,
)
from retail_assets.wording import some_of

FIXTURE = ["store", "category"]
PRODUCT, SHELF = [*FIXTURE, "sku"], [*FIXTURE, "shelf"]
TOLERANCE = 1e-6

Broken = dict[str, pd.DataFrame]


def audit(
    tables: Mapping[Table, pd.DataFrame],
    settings: AssortmentSettings,
    objective: float | None,
    stock: pd.DataFrame | None = None,
) -> list[str]:
    """The faults in a written assortment plan, as sentences.

    `objective` is the one that it reported, and `stock` has the `store, sku, units` that are there or due.
    """
    plan, fixtures, shelves = tables[ASSORTMENT_PLAN], tables[ASSORTMENT_FIXTURES], tables[ASSORTMENT_SHELVES]
    shelves = shelves.rename(columns={"depth": "shelf_depth", "height": "shelf_height"})
    rows = plan.merge(tables[ASSORTMENT_BASIS], on=PRODUCT, how="left").merge(shelves, on=SHELF, how="left")
    # These are null in tables that an earlier release stored.
    rows = rows.fillna({"reset_cost": 0.0, "saturation": settings.saturation, "doubt": ""})
    rows = rows.fillna({"stock_effect": 0.0 if settings.stock_effect == "fitted" else settings.stock_effect})
    rows = rows.join(fixtures.set_index(FIXTURE)["reason"].isna().rename("planned"), on=FIXTURE)
    rows["facings"] = rows["facings"].fillna(rows["current_facings"].where(rows["current_assumed"]))
    rows["held"] = (_behind_a_facing(rows) * rows["facings"]).where(rows["facings"] > 0, 0.0)
    planned = rows[rows["planned"].eq(True)]
    broken = (
        _complete(rows)
        | _left_alone(rows)
        | _each_product(planned)
        | _each_shelf(planned)
        | _supply(planned, shelves, settings)
        | _changes(planned, settings)
        | _sales(rows, tables[ASSORTMENT_SUBSTITUTION])
        | _gains(rows, settings)
        | ({} if stock is None else _within_stock(rows, stock))
        | _totals(rows, fixtures)
    )
    faults = [f"{rule}: {some_of(_names(where))}" for rule, where in broken.items() if len(where)]
    earned = float((planned["expected_profit"] - planned["reset_cost"]).sum())
    if _differ(earned, objective or 0.0):
        faults.append(f"The rows earn {earned:,.2f}, but the plan reports {objective}")
    return faults


def _complete(rows: pd.DataFrame) -> Broken:
    return {
        "A product is listed twice": rows[rows.duplicated(PRODUCT)],
        "A row lacks its facings, its basis or its fixture": rows[
            rows[["facings", "margin", "planned"]].isna().any(axis=1)
        ],
        "Facings and a shelf do not go together": rows[(rows["facings"] > 0) != rows["length"].notna()],
    }


def _left_alone(rows: pd.DataFrame) -> Broken:
    alone = rows[~rows["measured"] | rows["planned"].eq(False)]
    return {"What should be left as it is was changed": alone[_changed(alone)]}


def _each_product(rows: pd.DataFrame) -> Broken:
    stocked = rows[rows["facings"] > 0]
    too_high = stocked["height"] * stocked["stack"] > stocked["shelf_height"] * (1 + TOLERANCE)
    return {
        "Facings are outside their limits": rows[~rows["facings"].between(rows["min_facings"], rows["max_facings"])],
        "A pack does not suit its shelf": stocked[~_suits(stocked)],
        "A stack is too high": stocked[too_high | (stocked["stack"] > stocked["max_stack"])],
    }


def _each_shelf(rows: pd.DataFrame) -> Broken:
    rows = rows[rows["facings"] > 0].sort_values([*SHELF, "position"])
    space = rows["width"] * rows["facings"]
    weighed = rows["held"].where(np.isfinite(rows["held"]), rows["facings"] * rows["stack"])
    shelf = rows.assign(space=space, load=weighed * rows["weight"], end=rows["position"] + space).groupby(SHELF)
    overlap = (rows["position"] < shelf["end"].shift() - TOLERANCE * rows["length"]) & (space > 0)
    return {
        "A shelf is overrun": rows[shelf["space"].transform("sum") > rows["length"] * (1 + TOLERANCE)],
        "A shelf is overloaded": rows[shelf["load"].transform("sum") > rows["max_load"] * (1 + TOLERANCE)],
        "Products overlap": rows[overlap],
    }


def _supply(rows: pd.DataFrame, shelves: pd.DataFrame, settings: AssortmentSettings) -> Broken:
    rows = rows[(rows["facings"] > 0) & rows["measured"]]
    if settings.max_changes is not None:
        rows = rows[rows["current_assumed"] | (rows["facings"] != rows["current_facings"])]
    least = np.fmax(settings.min_days_of_supply / 7 * rows["demand"], settings.min_cases * rows["case_pack"])
    most = (settings.max_days_of_supply or np.inf) / 7 * rows["demand"].clip(lower=1e-300)
    short, excess = rows["held"] < least - TOLERANCE, np.isfinite(rows["held"]) & (rows["held"] > most + TOLERANCE)
    needed = np.fmin(least, _most_held(rows[short | excess], shelves).reindex(rows.index)) - TOLERANCE
    one_fewer = rows["held"] * (1 - 1 / rows["facings"])
    could_narrow = (rows["facings"] > rows["min_facings"].clip(lower=1)) & (one_fewer >= needed)
    return {
        "Facings hold too little, where more was possible": rows[rows["held"] < needed],
        "Facings hold too much, where less was possible": rows[excess & could_narrow],
    }


def _most_held(rows: pd.DataFrame, shelves: pd.DataFrame) -> pd.Series:
    """The most units that each product could hold on any shelf."""
    own = rows.drop(columns=shelves.columns.difference(FIXTURE)).rename_axis("row").reset_index()
    pairs = own.merge(shelves, on=FIXTURE)
    facings = np.minimum(pairs["max_facings"], np.floor(pairs["length"] / pairs["width"] + 1e-9))
    possible = _suits(pairs) & (facings >= pairs["min_facings"].clip(lower=1))
    return (_behind_a_facing(pairs) * facings)[possible].groupby(pairs["row"]).max()


def _changes(rows: pd.DataFrame, settings: AssortmentSettings) -> Broken:
    changed = rows[_changed(rows) & ~rows["current_assumed"]]
    limit = np.inf if settings.max_changes is None else settings.max_changes
    return {"More products change than max_changes": changed[changed.groupby(FIXTURE)["sku"].transform("size") > limit]}


def _sales(rows: pd.DataFrame, moved: pd.DataFrame) -> Broken:
    """Units = E min(capacity, demand), as the mean demand less the expected shortage of a lognormal."""
    from scipy.special import boxcox, erfc

    inherited = rows.join(moved.groupby([*FIXTURE, "substitute"])["units"].sum(), on=PRODUCT)["units"].fillna(0.0)
    capacity, units = np.fmin(rows["held"] * rows["refills"], rows["supply"]), rows["expected_units"]
    left = ((capacity - units) / rows["refills"]).where(np.isfinite(rows["held"]), 0.0)
    growth = rows["space_elasticity"] * boxcox(rows["facings"] / rows["reference_facings"], -rows["saturation"])
    lift = np.exp(growth.clip(upper=200) + (rows["stock_effect"] * left).clip(upper=200))
    mean = rows["own_demand"] * lift + inherited
    spread = rows["spread"].clip(lower=1e-12)
    with np.errstate(divide="ignore", invalid="ignore"):
        over = (np.log(capacity / mean) + spread**2 / 2) / spread
        shortage = (mean * erfc((over - spread) / 2**0.5) - capacity * erfc(over / 2**0.5)) / 2
    expected = (mean - shortage.fillna(0.0)).where(rows["facings"] > 0, 0.0)
    givers = moved.groupby(PRODUCT, as_index=False)["units"].sum().merge(rows, on=PRODUCT)
    return {
        "Expected units do not follow from demand and the shelf": rows[_differ(units, expected)],
        "Expected profit is not margin × units": rows[_differ(rows["expected_profit"], rows["margin"] * units)],
        "Demand moves from a product that is stocked": givers[givers["facings"] > 0],
        "More demand moves than a product has": givers[givers["units"] > givers["demand"] * (1 + TOLERANCE)],
    }


def _gains(rows: pd.DataFrame, settings: AssortmentSettings) -> Broken:
    rows = rows[rows["gain"].notna()]
    labour = settings.reset_cost / settings.reset_weeks * (_changed(rows) & ~rows["current_assumed"])
    gain = rows["expected_profit"] - rows["current_profit"] - labour
    claimed = gain.where(rows["doubt"] == "", gain.clip(upper=0))
    return {
        "The cost of a reset is not that of the settings": rows[_differ(rows["reset_cost"], labour)],
        "A gain is not the change in profit less the reset": rows[_differ(rows["gain"], claimed)],
    }


def _within_stock(rows: pd.DataFrame, stock: pd.DataFrame) -> Broken:
    """A store with no count of its own sells from the stock that names no store."""
    counted, rows = stock.set_index(["store", "sku"])["units"], rows[rows["gain"].notna()]
    own = pd.MultiIndex.from_frame(rows[["store", "sku"]]).isin(counted.index)
    sold = rows.assign(store=rows["store"].where(own, "")).groupby(["store", "sku"])["expected_units"].sum()
    beyond = sold > counted.reindex(sold.index) * (1 + TOLERANCE) + TOLERANCE
    return {"More is expected to sell than is in stock or due": sold[beyond].reset_index()}


def _totals(rows: pd.DataFrame, fixtures: pd.DataFrame) -> Broken:
    sums = fixtures[FIXTURE].join(rows.groupby(FIXTURE)[["expected_profit", "reset_cost", "gain"]].sum(), on=FIXTURE)
    earned, net = sums["expected_profit"], sums["expected_profit"] - sums["reset_cost"]
    above = (net > fixtures["bound"]) & _differ(net, fixtures["bound"])
    return {
        "A fixture's profit is not the sum of its rows": fixtures[_differ(earned, fixtures["expected_profit"])],
        "A fixture's gain is not the sum of its rows": fixtures[_differ(sums["gain"], fixtures["gain"].fillna(0.0))],
        "A fixture earns more than its bound": fixtures[above],
    }


def _behind_a_facing(rows: pd.DataFrame) -> pd.Series:
    deep = np.floor(rows["shelf_depth"] / rows["depth"] + 1e-9).clip(lower=1).fillna(np.inf)
    return deep * np.floor(rows["shelf_height"] / rows["height"] + 1e-9).fillna(1).clip(1, rows["max_stack"])


def _suits(rows: pd.DataFrame) -> pd.Series:
    too_large = (rows["depth"] * (1 - 1e-9) > rows["shelf_depth"]) | (
        rows["height"] * (1 - 1e-9) > rows["shelf_height"]
    )
    return ~(too_large | (rows["weight"] > rows["max_weight"]) | (rows["weight"] < rows["min_weight"]))


def _changed(rows: pd.DataFrame) -> pd.Series:
    moved = rows["shelf_known"] & (rows["facings"] > 0) & (rows["shelf"] != rows["current_shelf"])
    return (rows["facings"] != rows["current_facings"]) | moved


def _differ(one: pd.Series | float, other: pd.Series | float) -> np.ndarray:
    return np.logical_not(np.isclose(one, other, rtol=TOLERANCE, atol=TOLERANCE))


def _names(rows: pd.DataFrame) -> pd.Series:
    return rows["sku" if "sku" in rows else "category"] + (" in store " + rows["store"]).where(rows["store"] != "", "")
