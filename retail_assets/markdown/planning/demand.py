"""What the demand model expects of the products that are leaving, in the form that `MarkdownProblem` takes.

A markdown lasts, so it is forecast as a new regular price. Taken for a promotion, each week of it would be charged
with the dip that follows one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.demand import DemandModel, PriceResponse
from retail_assets.demand.response import centre_of
from retail_assets.markdown.articles import Floats, lift

_MIDDLING, _DEEP = 0.75, 0.45
_CURVATURES = np.linspace(0, 8, 161)
_STEEPEST, _FLAT, _ASSUMED_ELASTICITY = -20.0, -0.25, -2.0
_ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class ClearanceDemand:
    """The demand of R listings up to their exits.

    `units (R, T)` sell at today's prices. `elasticity` and `curvature` (R,) are those of `MarkdownProblem`, and `rows`
    are this week's rows for the demand model, at full prices, to which it gave `response`.
    """

    units: Floats
    elasticity: Floats
    curvature: Floats
    rows: pd.DataFrame
    response: PriceResponse


def clearance_demand(
    model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame, usual: tuple[float, float]
) -> ClearanceDemand:
    """The demand model's forecast and price response for these listings. `usual` is the plan's `usual_curve`."""
    rows = _at_full_price(catalogue, listed)
    units = forecast(model, catalogue, listed, listed["full_price"] * (1 - listed["current_discount"]))
    response = model.response(rows)
    elasticity, curvature = curve(centre_of(response), rows["price"].to_numpy())
    # Where the response is unknown the model forecasts none, under which no stock would ever be marked down.
    flat = (listed["assumed"] != "").to_numpy() & (elasticity > _FLAT)
    elasticity[flat], curvature[flat] = usual
    return ClearanceDemand(units, elasticity, curvature, rows, response)


def trusted_curves(model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame) -> Floats:
    """(K, 2) the elasticity and curvature of those listings that are neither held nor assumed."""
    rows = _at_full_price(catalogue, listed)
    curves = np.column_stack(curve(centre_of(model.response(rows)), rows["price"].to_numpy()))
    return curves[(listed["assumed"] == "") & (listed["held"] == "")]


def usual_curve(trusted: Sequence[Floats]) -> tuple[float, float]:
    """The elasticity and curvature to assume: the medians of these `trusted_curves`, if there are any."""
    if not any(map(len, trusted)):
        return _ASSUMED_ELASTICITY, 0.0
    elasticity, curvature = np.median(np.concatenate(trusted), axis=0)
    return elasticity, curvature


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The Q other listings of the categories being cleared, at their regular prices.

    `rows` are this week's for the demand model, and `profit (Q, T)` is what they earn if no markdown deepens.
    """

    rows: pd.DataFrame
    profit: Floats


def neighbours_of(model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame) -> Neighbours | None:
    """The listings that these markdowns take sales from, or None where the whole categories are being cleared."""
    listings, key = catalogue.listings, ["store", "sku"]
    cleared = pd.MultiIndex.from_frame(listings[key]).isin(pd.MultiIndex.from_frame(listed[key]))
    near = listings["category"].isin(listed["category"].unique()) & listings["store"].isin(listed["store"].unique())
    others = listings[near & ~cleared].reset_index(drop=True)
    if others.empty:
        return None
    others = others.assign(weeks=listed["weeks"].max(), exit_date=others["exit_date"].fillna(listed["exit_date"].max()))
    margin = (net_of_tax(others["price"], others["tax_rate"]) - others["cost"]).to_numpy()
    rows = _priced(replace(catalogue, listings=others).rows(), others["price"])
    return Neighbours(rows, margin[:, None] * forecast(model, catalogue, others, others["price"]))


def curve(response: PriceResponse, full_price: Floats) -> tuple[Floats, Floats]:
    """The elasticity and curvature that match the model at two depths, with the whole range marked down together.

    A product's own response would count the units that it takes from its neighbours, which are being cleared too.
    """
    middling, deep = (
        np.log(np.maximum((response.units(full_price * paid) + 1e-9) / (response.base + 1e-9), 1 + 1e-9))
        for paid in (_MIDDLING, _DEEP)
    )
    ratios = np.log(lift(_MIDDLING, -1.0, _CURVATURES)) / np.log(lift(_DEEP, -1.0, _CURVATURES))
    curvature = np.interp(middling / deep, ratios, _CURVATURES)
    return np.maximum(-middling / np.log(lift(_MIDDLING, -1.0, curvature)), _STEEPEST), curvature


def forecast(model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame, prices: pd.Series | None = None) -> Floats:
    """(R, T) units up to the exit dates, where a part week has its share by days. Prices default to the catalogue's."""
    weeks, first_day = int(listed["weeks"].max()), pd.Timestamp(catalogue.week)

    def rows(first: int, count: int) -> pd.DataFrame:
        later = replace(catalogue, listings=listed, week=catalogue.week + timedelta(weeks=first))
        return later.rows(count) if prices is None else _priced(later.rows(count), prices)

    if any((dated["date"] >= first_day).any() for dated in (catalogue.planned, catalogue.overrides)):
        at_once = max(1, _ROWS_AT_ONCE // len(listed))
        runs = (rows(first, min(at_once, weeks - first)) for first in range(0, weeks, at_once))
        units = np.concatenate([model.predict(run) for run in runs]).reshape(weeks, -1)
    else:
        units = model.predict_steady(rows(0, 1), weeks)
    days = (listed["exit_date"] - first_day).dt.days.to_numpy()[:, None] + 1
    return np.multiply(units.T, np.clip(days / 7 - np.arange(weeks), 0, 1), order="C")


def _at_full_price(catalogue: Catalogue, listed: pd.DataFrame) -> pd.DataFrame:
    return _priced(replace(catalogue, listings=listed).rows(), listed["full_price"])


def _priced(rows: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    """Promotions planned for later weeks are left out, since the markdown's path cannot rise again after them."""
    price = np.resize(prices.to_numpy(), len(rows))
    drivers = rows.columns.difference(["store", "sku", "category", "date", "price", "list_price", "promo", "facings"])
    at_rest = {name: rows[name].mask(rows["promo"] > 0) for name in drivers}
    return rows.assign(price=price, list_price=price, promo=0.0, **at_rest)
