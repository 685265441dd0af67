"""Cuts the chain's rows into fixtures, filling in what the inputs leave open."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from retail_assets.assortment.planning.shelves import FIXTURE, fixture_names
from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.shelving.fixture import NO_SHELF, Fixture, ShelfProducts, Shelves
from retail_assets.assortment.shelving.today import in_proportion
from retail_assets.owner import Owner
from retail_assets.settings.assortment import AssortmentSettings

Columns = Mapping[str, np.ndarray]

AS_GIVEN = ("margin", "demand", "elasticity", "spread", "case_pack", "max_stack", "supply")
CONTROL = "it is a control store"
DAYS = 7


@dataclass(frozen=True, eq=False)
class FixtureJob:
    """One fixture to plan.

    `current` (N,) is today's facings, given or assumed. `unplaceable` (N,) marks the products that fit no shelf, and
    `hold` is a reason to change nothing.
    """

    name: str
    fixture: Fixture
    current: Counts
    unplaceable: np.ndarray
    hold: str | None
    settings: AssortmentSettings


def jobs(
    offer: pd.DataFrame, shelves: pd.DataFrame, substitutes: Counts, shares: Floats, settings: AssortmentSettings
) -> list[FixtureJob]:
    """A job for each fixture, in the order of both frames."""
    home = offer[[*FIXTURE, "shelf"]].merge(shelves, how="left", on=[*FIXTURE, "shelf"])["level"] - 1
    home = home.where(offer["facings"] != 0).fillna(NO_SHELF)
    products = offer.select_dtypes(["number", "bool"]).assign(
        home=home, control=offer["owner"] == Owner.CONTROL, doubted=offer["doubt"] != ""
    )
    product_columns = {name: products[name].to_numpy() for name in products}
    shelf_columns = {column.name: shelves[column.name].to_numpy() for column in fields(Shelves)}
    names = fixture_names(shelves.drop_duplicates(FIXTURE))
    return [
        _job(
            fixture_name,
            {name: values[rows] for name, values in product_columns.items()},
            Shelves(**{name: values[levels] for name, values in shelf_columns.items()}),
            np.where(shares[rows] > 0, substitutes[rows] - rows.start, 0),
            shares[rows],
            settings,
        )
        for fixture_name, rows, levels in zip(names, _runs(offer), _runs(shelves), strict=True)
    ]


def _runs(rows: pd.DataFrame) -> Iterator[slice]:
    starts = np.flatnonzero(~rows.duplicated(FIXTURE))
    return map(slice, starts, [*starts[1:], len(rows)])


def _job(
    fixture_name: str,
    given: Columns,
    shelves: Shelves,
    substitutes: Counts,
    shares: Floats,
    settings: AssortmentSettings,
) -> FixtureJob:
    measured = ~np.isnan(given["width"])
    products = ShelfProducts(
        **{name: given[name] for name in AS_GIVEN},
        **{name: np.where(measured, given[name], np.nan) for name in ("depth", "height", "weight")},
        width=np.where(measured, given["width"], np.median(given["width"][measured]) if measured.any() else 0.0),
        today=given["facings"],
        today_shelf=given["home"],
        pinned=~measured,
    )
    bare = Fixture(products=products, shelves=shelves)
    unplaceable = measured & ~(bare.fits & (products.width[:, None] <= shelves.length)).any(axis=1)
    least, most = np.where(unplaceable, 0, given["min_facings"]), given["max_facings"]
    current = _current_facings(bare, given["price"], least, np.where(unplaceable, 0, most))
    least, most = _kept(bare, given, np.where(unplaceable, 0, current), least, most)
    products = replace(
        products,
        width=np.where(measured, products.width, _room_kept(products.width, measured, current, shelves)),
        reference=np.where(current > 0, current, np.fmax(given["usual_facings"], 1)),
        refills=_refills(bare, settings),
        min_facings=np.where(measured, least, current),
        max_facings=np.where(measured, most, current),
    )
    fixture = Fixture(
        products=products,
        shelves=shelves,
        substitutes=substitutes,
        shares=shares,
        saturation=settings.planned_saturation,
        stock_effect=float(given["stock_effect"][0]),
        reset_cost=settings.weekly_reset_cost,
        min_supply=settings.min_days_of_supply / DAYS,
        max_supply=settings.max_days_of_supply and settings.max_days_of_supply / DAYS,
        min_cases=settings.min_cases,
        max_changes=settings.max_changes,
    )
    listed = given["row"] >= 0
    hold = _reason_to_hold(bool(given["control"].any()), measured[listed], unplaceable[listed])
    return FixtureJob(fixture_name, fixture, current, unplaceable, hold, settings)


def _current_facings(fixture: Fixture, price: Floats, least: Counts, most: Counts) -> Counts:
    """Today's facings. Where they are unknown, the room that is left is taken to be shared in proportion to sales."""
    products, length = fixture.products, fixture.shelves.length
    current, unknown = np.nan_to_num(products.today).astype(np.int64), np.isnan(products.today)
    if unknown.any():
        # Whole packs leave a little of each shelf empty.
        room = length.sum() - products.width @ current - (len(length) - 1) * np.median(products.width)
        widest = (length.max() // np.maximum(products.width, 1e-12)).clip(1, most).astype(np.int64)
        limits = np.maximum(least, most > 0)[unknown], widest[unknown]
        current[unknown] = in_proportion((price * products.demand)[unknown], products.width[unknown], room, *limits)
    return current


def _kept(fixture: Fixture, given: Columns, current: Counts, least: Counts, most: Counts) -> tuple[Counts, Counts]:
    """The limits on facings, tightened for products whose sales this week say little of what they deserve.

    One in doubt gains no facing. Neither it nor one that is short of stock loses any, unless today's do not fit.
    """
    width, length = np.maximum(fixture.products.width, 1e-12), fixture.shelves.length
    today = np.minimum(current, (length.max() / width + 1e-9).clip(max=most).astype(np.int64)).clip(min=least)
    fitting = width @ current <= length.sum() * (1 + 1e-9)
    protected = (given["doubted"] | given["short"]) & ~given["stopped"] & fitting
    return np.where(protected, today, least), np.where(given["doubted"], today, most)


def _room_kept(width: Floats, measured: np.ndarray, current: Counts, shelves: Shelves) -> Floats:
    """The width to keep free for each facing of a product with none: the median, or less if today leaves less."""
    wanted = width[~measured] @ current[~measured]
    free = shelves.length.sum() - width[measured] @ current[measured]
    scale = np.clip(free / wanted, 0, 1) if wanted else 1.0
    return np.minimum(width * scale, shelves.length.min() / np.maximum(current, 1))


def _refills(fixture: Fixture, settings: AssortmentSettings) -> Floats:
    """Fillings in a week. Unless told how often, we take a shelf too small for what it sells to be filled as needed."""
    products = fixture.products
    if settings.refill_days is not None:
        return np.full(len(products.width), DAYS / settings.refill_days)
    held = fixture.usual_holds * np.where(products.today > 0, products.today, np.nan)
    return np.fmax(DAYS, products.demand * np.exp(products.spread) / held)


def _reason_to_hold(control: bool, measured: np.ndarray, unplaceable: np.ndarray) -> str | None:
    if control:
        return CONTROL
    if not measured.any():
        return "none of its products has a width; add width to the products file"
    if unplaceable[measured].all():
        return "none of its products fits a shelf; give products and shelves in the same units"
    return None
