"""The rows that a trial compares: what sold, beside what was forecast for the price that would have stood without us.

The forecast is the demand model's, fitted before the first week compared, so no outcome reaches it. It is told the
merchant's own prices and promotions, which are much of the noise, and nothing of ours.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from retail_assets import ingest, progress
from retail_assets.catalogue import net_of_tax
from retail_assets.catalogue.listings import KEY
from retail_assets.catalogue.turns import apart_from_trials, near
from retail_assets.demand import DemandModel, regular_prices
from retail_assets.demand.frames import further_columns
from retail_assets.owner import Owner
from retail_assets.settings import Settings
from retail_assets.settings.demand import DemandSettings
from retail_assets.trial.deals import without_our_deals
from retail_assets.trial.design import Crossover
from retail_assets.warehouse import Store
from retail_assets.weeks import WEEK

# Stores share their seasons, so the comparison removes them. Categories do not, and the forecast must.
FITTED_WEEKS = {"store": 52, "category": 104}


def measured(listings: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The catalogue's listings whose regular price a trial tests."""
    return listings[~apart_from_trials(listings, settings) & ~listings["store"].isin(settings.impact.control_stores)]


def fitted(sales: pd.DataFrame, by: str, settings: Settings) -> DemandModel:
    """The model for these earlier weeks. Its form is fixed, so that no later choice of model moves the verdict."""
    demand = DemandSettings(boost=False, history_weeks=FITTED_WEEKS[by], country=settings.demand.country)
    absent_is_zero = settings.input.missing_rows != "unknown"
    return DemandModel(demand).fit(sales, None, further_columns(sales), absent_is_zero=absent_is_zero)


def forecast_rows(
    sales: pd.DataFrame,
    listings: pd.DataFrame,
    first: date,
    by: str,
    settings: Settings,
    sent: pd.DataFrame | None = None,
    model: DemandModel | None = None,
) -> pd.DataFrame:
    """The rows of `sales` from the week `first` on, for the `measured` listings. Money is net of tax.

    Each has `units, revenue, profit`, and their forecasts at the merchant's own prices (`forecast_units`, …) and at
    the prices before `first` with no promotion (`blind_units`, …). `own_price` and `price_before` are those prices.
    `sent` has rows of `turns.sent` with their `date`.
    """
    sales = sales.drop(columns="category", errors="ignore").merge(listings[[*KEY, "category"]], on=KEY)
    during, drivers = sales["date"] >= pd.Timestamp(first), further_columns(sales)
    if during.all() or not during.any():
        return pd.DataFrame()
    model = model or fitted(sales[~during], by, settings)
    charged = sales["shelf_price"].fillna(sales["price"]) if "shelf_price" in sales else sales["price"]
    sales = sales.assign(charged=charged).reset_index(drop=True)
    scale = _without_us(sales, sent, by) if sent is not None and len(sent) else 1.0
    prices = [name for name in ("price", "shelf_price", "full_price", "list_price") if name in sales]
    own = sales.assign(**{name: sales[name] * scale for name in prices})
    if sent is not None and "deal_gain" in sent:
        own = without_our_deals(own, sales["charged"], sent)
    before = sales[~during].assign(regular=regular_prices(sales[~during])).groupby(KEY)["regular"].last()
    known = listings.set_index(KEY)[["price", "cost", "tax_rate"]].assign(price_before=before)
    known = known.reindex(pd.MultiIndex.from_frame(sales[KEY])).set_axis(sales.index)
    rows = sales.loc[during, ["date", *KEY, "category", "units", "charged"]].assign(
        own_price=own["price"], price_before=known["price_before"].fillna(known["price"])
    )
    told = own[["date", *KEY, "category", *(name for name in ("promo", "shelf_price", *drivers) if name in own)]]
    told = told.assign(price=own["price"], list_price=regular_prices(own))[during]
    blind = rows[["date", *KEY, "category"]].assign(price=rows["price_before"], list_price=rows["price_before"])
    cost = known["cost"]
    if "cost" in sales and settings.catalogue.prefer != "products":
        cost = sales["cost"].fillna(cost)
    rows["revenue"] = net_of_tax(sales["revenue"].fillna(sales["units"] * sales["price"]), known["tax_rate"])
    rows["profit"] = rows["revenue"] - cost * rows["units"]
    for name, asked in (("forecast", told), ("blind", blind)):
        rows[f"{name}_units"] = model.predict(asked)
        rows[f"{name}_revenue"] = rows[f"{name}_units"] * net_of_tax(asked["price"], known["tax_rate"])
        rows[f"{name}_profit"] = rows[f"{name}_revenue"] - cost * rows[f"{name}_units"]
    return rows.dropna(subset=["profit", "forecast_profit", "blind_profit"])


def numbered(rows: pd.DataFrame, design: Crossover, first: date, by: str) -> pd.DataFrame:
    """The rows of the design's units and weeks, with the numbers that a `Comparison` needs."""
    unit, week = pd.Index(design.units).get_indexer(rows[by]), (rows["date"] - pd.Timestamp(first)) // WEEK
    rows = rows.assign(unit=unit, week=week)[(unit >= 0) & (week < design.weeks)]
    return rows.assign(peers=rows.groupby(["week", "sku"] if by == "store" else "week").ngroup())


def _without_us(sales: pd.DataFrame, sent: pd.DataFrame, by: str) -> pd.Series:
    """The factor that takes our doing out of each row's price.

    Where our price was charged, the old one would have been. Any other price is the merchant's, unless it is a deal
    taken off ours. It is, where that reading brings a product's price closer to its price in the stores that we left
    alone. A category has no such stores, so there every cut below both prices is read so.
    """
    ours = sales[["date", *KEY]].merge(sent, on=["date", *KEY], how="left")
    factor = (ours["old_price"] / ours["regular"]).fillna(1.0)
    paid, moved = np.log(sales["charged"] / ours["old_price"]), factor != 1
    followed = near(sales["charged"], ours["regular"]) & ((paid + np.log(factor)).abs() < paid.abs())
    other = moved & ~followed & ~near(sales["charged"], ours["old_price"])
    if by == "store":
        product_week = [sales["date"], sales["sku"]]
        apart = paid - paid.where(~moved).groupby(product_week).transform("median")
        as_is, scaled = (
            each.where(other).groupby(product_week).transform("median").abs()
            for each in (apart, apart + np.log(factor))
        )
        off_ours = scaled < as_is
    else:
        off_ours = sales["charged"] < np.minimum(ours["regular"], ours["old_price"])
        off_ours &= ours["owner"] != Owner.PROMOTION
    return factor.where(followed | (other & off_ours), 1.0)


def of_warehouse(
    store: Store,
    listings: pd.DataFrame,
    spans: Sequence[tuple[date, date]],
    by: str,
    settings: Settings,
    sent: pd.DataFrame | None = None,
) -> list[pd.DataFrame]:
    """`forecast_rows` for each span, given as its first week and the week after its last."""
    first, end = min(span[0] for span in spans), max(span[1] for span in spans)
    found: list[list[pd.DataFrame]] = [[] for _ in spans]
    for sales in ingest.history_parts(store, end, (end - first) // WEEK + FITTED_WEEKS[by], whole_categories=True):
        for parts, (start, after) in zip(found, spans, strict=True):
            progress.report(f"forecasting the weeks from {start}")
            window = sales["date"].between(pd.Timestamp(start - FITTED_WEEKS[by] * WEEK), pd.Timestamp(after - WEEK))
            parts.append(forecast_rows(sales[window], listings, start, by, settings, sent))
    return [pd.concat(parts, ignore_index=True) for parts in found]
