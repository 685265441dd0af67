"""Brings sales and side tables together into one row for each store and product on sale."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from retail_assets import gate
from retail_assets.catalogue import commitments, listings, stock_on_hand, turns
from retail_assets.catalogue.digest import Digest, digest
from retail_assets.catalogue.endings import usual_endings
from retail_assets.owner import Owner
from retail_assets.settings import Settings
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.inputs import OPEN_ORDERS, OVERRIDES, PLANNED, PRODUCTS, STOCK, STORES
from retail_assets.warehouse.tables.promotions import PROMOTION_DEALS
from retail_assets.weeks import WEEK


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`listings` has one row per store and product, sorted, with the columns of `products` and these:

    zone, market        from `stores`; "" where not given
    price               the regular price; `last_price` is what was last charged
    doubt               why that price cannot be trusted, so that no plan may move it; else ""
    weeks_paid, weeks_seen   in how many of the last weeks with sales that price was paid, and how many there are
    tax_rate            the rate of tax that the price includes
    cost, cost_assumed  the newest cost, or one from `default_margin`; both net of tax
    weeks_since_change  how long the regular price has stood
    seen_low, seen_high the range of this product's regular prices in this store
    recent_low, …       what its price, cost and sales did in the last half year: see `recent.looking_back`
    owner               override, promotion, control, markdown, production or pricing
    fixed_price         the price that an override or a planned promotion sets for this week, else NaN

    In a trial, `price` is that of the listing's `arm`. `on_shelf` and `old_price` are then there too: see `turns`.

    `stock` has `store, sku, units`, where an empty store is stock that all share, and more: see `stock_on_hand.before`.
    `endings` are those to price at.
    `open_orders` has `date, store, sku, units`. `currency` is a code or a sign, where one is known.
    `outsold` are the rows of `stock` whose count later sales have passed. They read 0, but the truth is not known.
    `restocked` are the products whose weekly order will arrive within the week.
    `deals` are the rows of `planned` that the promotion calendar added.
    """

    week: date
    listings: pd.DataFrame
    stock: pd.DataFrame
    endings: tuple[float, ...]
    warnings: tuple[str, ...]
    planned: pd.DataFrame
    overrides: pd.DataFrame
    open_orders: pd.DataFrame = field(default_factory=OPEN_ORDERS.empty)
    currency: str | None = None
    outsold: tuple[int, ...] = ()
    deals: pd.DataFrame = field(default_factory=PROMOTION_DEALS.empty)
    restocked: tuple[str, ...] = ()

    def supply(self, weeks: int = 1) -> pd.DataFrame:
        """`store, sku, units`: the stock, and what arrives in the first `weeks`. Unknown stock has no row.

        An order that names no store, or one without a count of its own, goes to the stock that all share. A product
        that is refilled within the week has no row either, unless open orders say what will come; nor has one that is
        `restocked`.
        """
        known = self.stock.drop(index=list(self.outsold))
        coming = self.open_orders.loc[self.open_orders["date"] >= pd.Timestamp(self.week), "sku"]
        known = known[(~known["refilled"] | known["sku"].isin(coming.unique())) & ~known["sku"].isin(self.restocked)]
        return stock_on_hand.with_arrivals(known, self.open_orders, self.week, self.week + weeks * WEEK)

    def rows(self, weeks: int = 1) -> pd.DataFrame:
        """Rows for the demand model with nothing changed: the listings in order, for one week after another."""
        return pd.concat([self._rows(self.week + ahead * WEEK) for ahead in range(weeks)], ignore_index=True)

    def _rows(self, week: date) -> pd.DataFrame:
        listed = self.listings
        planned = commitments.in_week(self.planned, listed, week)
        overridden = commitments.in_week(self.overrides, listed, week)["price"]
        marked_down = listed["last_price"].where(listed["owner"] == Owner.MARKDOWN).clip(upper=listed["price"])
        price = overridden.fillna(planned["price"]).fillna(marked_down).fillna(listed["price"])
        promo = commitments.is_promotion(planned, listed["price"])
        temporary = promo | (overridden.isna() & marked_down.notna())
        rows = listed[["store", "sku", "category"]].assign(
            date=pd.Timestamp(week).as_unit("ns"),
            price=price,
            list_price=np.where(temporary, np.maximum(listed["price"], price), price),
            promo=promo * (planned.pop("flagged").fillna(1.0) if "flagged" in planned else 1.0),
        )
        drivers = planned.drop(columns=["price", "promo"]).assign(facings=listed["facings"])
        return rows.join(drivers[[name for name in drivers if name not in rows and drivers[name].notna().any()]])


def build(
    week: date,
    sales: pd.DataFrame | Digest,
    settings: Settings,
    *,
    products: pd.DataFrame | None = None,
    stores: pd.DataFrame | None = None,
    stock: pd.DataFrame | None = None,
    planned: pd.DataFrame | None = None,
    overrides: pd.DataFrame | None = None,
    open_orders: pd.DataFrame | None = None,
    paid: pd.DataFrame | None = None,
    trial: turns.TrialState | None = None,
) -> Catalogue:
    """`sales` are weekly rows as `ingest.history` gives, or their digest. Side tables may lack optional columns.

    `paid` is what `gate.paid_ranges` gives. With it, a price far from any that was paid is put in doubt.
    """
    planned, overrides, stock = _complete(planned, PLANNED), _complete(overrides, OVERRIDES), _complete(stock, STOCK)
    known = sales if isinstance(sales, Digest) else digest(week, [_by_series(week, sales)], stock)
    listed, warnings = listings.on_sale(
        week, known.latest, _complete(products, PRODUCTS), _complete(stores, STORES), settings
    )
    endings = settings.pricing.endings
    endings = usual_endings(known.endings) if endings is None else endings
    if trial is not None:
        last_sold = listed[listings.KEY].merge(known.latest, on=listings.KEY, how="left")["last_sold"]
        listed = turns.in_turn(week, listed, last_sold, trial, endings, settings)
    if paid is not None:
        listed["doubt"] = listed["doubt"].where(listed["doubt"] != "", gate.doubts(listed, paid))
    warnings += listings.doubted(listed)
    listed = listed.join(commitments.owners(week, listed, planned, overrides, settings))
    warnings += commitments.unmatched(week, listed, planned, overrides, settings) + stock_on_hand.too_late(week, stock)
    warnings += stock_on_hand.outsold(known.stock[known.stock["sku"].isin(listed["sku"].unique())])
    return Catalogue(
        week=week,
        listings=listed,
        stock=known.stock.assign(units=known.stock["units"].clip(lower=0)),
        endings=endings,
        warnings=tuple(warnings),
        planned=planned,
        overrides=overrides,
        open_orders=_complete(open_orders, OPEN_ORDERS),
        currency=settings.currency,
        outsold=tuple(known.stock.index[known.stock["units"] < 0]),
        restocked=stock_on_hand.restocked(listed, known.stock, settings),
    )


def _by_series(week: date, sales: pd.DataFrame) -> pd.DataFrame:
    sales = _with_store(sales.assign(date=pd.to_datetime(sales["date"])))
    return sales[sales["date"] < pd.Timestamp(week)].sort_values(["store", "sku", "date"], ignore_index=True)


def _complete(frame: pd.DataFrame | None, table: Table) -> pd.DataFrame:
    if frame is None:
        return table.empty()
    frame = frame.reindex(columns=list(dict.fromkeys([*table.names, *frame.columns])))
    for column in table.columns:
        if column.kind == "date":
            frame[column.name] = pd.to_datetime(frame[column.name])
        else:
            frame[column.name] = frame[column.name].astype("str" if column.kind == "text" else float)
    return _with_store(frame) if "store" in frame else frame


def _with_store(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(store=frame["store"].fillna("") if "store" in frame else "")
