"""Which products each store sells, at what price and cost."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from retail_assets.catalogue import recent, shelf_price, tax
from retail_assets.catalogue.endings import Floats, Ints
from retail_assets.catalogue.series import SeriesRows
from retail_assets.errors import InputError
from retail_assets.settings import Settings
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
CLOSED_AFTER = pd.Timedelta(weeks=8)
SLOW_WAIT_WEEKS, WAITS_OF_SILENCE, LONGEST_SILENCE_WEEKS = 4, 6, 104
SAME_PRICE = 0.02
UNCATEGORISED = "uncategorised"


def to_cents(prices: ArrayLike) -> NDArray[np.float64]:
    """Prices of a few cents keep their digits, since rounding would change them by too much."""
    values = np.asarray(prices, dtype=float)
    return np.where(values >= 0.1, np.round(values, 2), values)


def on_sale(
    week: date, latest: pd.DataFrame, products: pd.DataFrame, stores: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each store and product on sale in `week`, from what `latest_known` gives, and warnings."""
    products = products.drop_duplicates("sku", keep="last")
    listed = _in_order(week, latest, products, settings)
    described = _of_products(products, listed["sku"])
    listed = pd.concat([listed.rename(columns={name: f"{name}_sold" for name in described}), described], axis=1)
    listed["tax_rate"], warnings = tax.rates(listed, settings)
    warnings += _disagreements(listed, settings)
    listed = _describe(recent.at_todays_cost(_settle_money(listed, settings)), stores)
    listed = listed.drop(columns=[name for name in listed if name.endswith("_sold")])
    listed = listed[listed["price"] > 0].reset_index(drop=True)
    if listed.empty:
        raise InputError(f"No product is on sale in the week of {week}. Check the prices and exit dates in input/.")
    return listed, warnings + _assumed(listed, settings)


def _in_order(week: date, latest: pd.DataFrame, products: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The rows of `latest` that are on sale, and blank ones for launches. Keys go first, so the rest is copied once."""
    latest = latest.reset_index(drop=True)
    selling = latest.loc[_still_selling(latest, settings), KEY]
    keys = pd.concat([selling.assign(row=selling.index), _launches(selling, latest, products).assign(row=-1)])
    gone = products.loc[products["exit_date"] < pd.Timestamp(week), "sku"]
    keys = keys[~keys["sku"].isin(gone)].sort_values(KEY, ignore_index=True)
    listed = latest.drop(columns=KEY).reindex(keys["row"].to_numpy()).set_axis(keys.index)
    since = listed["weeks_since_change"].mask(keys["row"] < 0, 0).astype(latest["weeks_since_change"].dtype)
    counts = dict.fromkeys(listed.select_dtypes("integer"), float)
    return keys[KEY].join(listed.astype(counts).assign(weeks_since_change=since))


def _of_products(products: pd.DataFrame, skus: pd.Series) -> pd.DataFrame:
    """Each listing's columns of the products file. Most are blank in most shops, and those of a type share an array."""
    codes, distinct = pd.factorize(skus)
    known = products.set_index("sku").reindex(distinct)
    blanks: dict[object, pd.Series] = {}
    columns: dict[object, pd.Series] = {}
    for name, values in known.items():
        blank = values.isna().all()
        if not (blank and values.dtype in blanks):
            columns[name] = pd.Series(values.array.take(codes), skus.index, copy=False)
        if blank:
            columns[name] = blanks.setdefault(values.dtype, columns.get(name)).copy(deep=False)
    return pd.DataFrame(columns, copy=False)


def latest_known(week: date, sales: pd.DataFrame, series: SeriesRows, regular: Floats) -> pd.DataFrame:
    """The newest values of each of the `series` of `sales`, whose rows have these `regular` prices."""

    def taken(name: str, rows: Ints) -> pd.Series:
        return pd.Series(sales[name].array.take(rows, allow_fill=True))

    def newest(name: str) -> pd.Series | float:
        if name not in sales:
            return np.nan
        last = taken(name, series.last)
        return taken(name, series.last_where(sales[name].notna().to_numpy())) if last.hasnans else last

    sold = series["units"] > 0 if "units" in sales else np.ones(len(sales), bool)
    looked_back = recent.looking_back(week, sales, series, regular)
    latest = pd.DataFrame(
        {
            **{name: newest(name) for name in KEY},
            "date_sold": newest("date"),
            "last_price": newest("price"),
            **{f"{name}_sold": newest(name) for name in ("cost", "tax_rate", "facings", "name", "category")},
            "seen_low": np.fmin.reduceat(regular, series.first),
            "seen_high": np.fmax.reduceat(regular, series.first),
            "weeks_since_change": looked_back.pop("weeks_since_change"),
            "selling_weeks_sold": series.count(sold),
            "first_sold": taken("date", series.first_where(sold)),
            "last_sold": taken("date", series.last_where(sold)),
        }
    )
    today = shelf_price.today(series, regular, latest["sku"]).rename(columns={"price": "price_sold"})
    return pd.concat([latest, today, looked_back], axis=1)


def _still_selling(latest: pd.DataFrame, settings: Settings) -> pd.Series:
    """A store that missed a few exports is still open, so its products are judged by its own last week."""
    store_last = latest.groupby("store")["date_sold"].transform("max")
    lately = latest["date_sold"] > store_last - pd.Timedelta(weeks=settings.catalogue.listed_weeks)
    if settings.input.missing_rows != "unknown" and "listed_weeks" not in settings.catalogue.model_fields_set:
        lately |= _between_sales(latest, store_last)
    return lately & (store_last > store_last.max() - CLOSED_AFTER)


def _between_sales(latest: pd.DataFrame, store_last: pd.Series) -> pd.Series:
    """Whether a slow seller's silence is no longer than its pace explains."""
    sales, span = latest["selling_weeks_sold"], (latest["last_sold"] - latest["first_sold"]).dt.days / 7
    typical = (span / (sales - 1))[sales > 1].median() if (sales > 1).any() else 1
    wait, silence = (span + typical) / sales, (store_last - latest["last_sold"]).dt.days / 7
    return (wait >= SLOW_WAIT_WEEKS) & (silence <= (WAITS_OF_SILENCE * wait).clip(upper=LONGEST_SILENCE_WEEKS))


def _launches(selling: pd.DataFrame, latest: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    """Products with a price and no sales yet are taken to go on sale in every open store."""
    new = products.loc[products["price"].notna() & ~products["sku"].isin(latest["sku"].unique()), ["sku"]]
    return selling[["store"]].drop_duplicates().merge(new.drop_duplicates(), how="cross")


def _settle_money(listed: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    sold_price, sold_cost = listed["price_sold"], listed["cost_sold"].astype(float)
    sold_cost = sold_cost.fillna(sold_cost.groupby(listed["sku"]).transform("median"))
    if settings.catalogue.prefer == "products":
        price, cost = listed["price"].fillna(sold_price), listed["cost"].fillna(sold_cost)
    else:
        price, cost = sold_price.fillna(listed["price"]), sold_cost.fillna(listed["cost"])
    # The products file can confirm a price that only the last week shows, and needs no evidence where it is preferred.
    confirmed = (listed["doubt"].fillna("") != "") & ((listed["price"] / listed["last_price"] - 1).abs() < SAME_PRICE)
    price = listed["price"].where(confirmed, price)
    return listed.assign(
        price=price,
        doubt=listed["doubt"].astype("str").fillna("").where(price == sold_price, ""),
        cost=cost.fillna(tax.net_of_tax(price, listed["tax_rate"]) * (1 - settings.pricing.default_margin)),
        cost_assumed=cost.isna(),
        **{name: listed[name].fillna(price) for name in ("last_price", "seen_low", "seen_high")},
    )


def _describe(listed: pd.DataFrame, stores: pd.DataFrame) -> pd.DataFrame:
    def text(name: str, otherwise: object) -> pd.Series:
        given = listed[name].astype("str").fillna(listed[f"{name}_sold"].astype("str"))
        return given.groupby(listed["sku"]).transform("first").fillna(otherwise)

    places = stores.drop_duplicates("store", keep="last").set_index("store")
    return listed.assign(
        name=text("name", listed["sku"]),
        category=text("category", UNCATEGORISED),
        brand=listed["brand"].fillna(""),
        facings=listed["facings_sold"].astype(float).fillna(listed["facings"]),
        **{name: listed["store"].map(places[name]).astype("str").fillna("") for name in ("zone", "market")},
    )


def _disagreements(listed: pd.DataFrame, settings: Settings) -> list[str]:
    if settings.catalogue.prefer == "products":
        return []
    warnings = []
    for name in ("price", "cost"):
        distance = (listed[f"{name}_sold"].astype(float) / listed[name] - 1).abs().groupby(listed["sku"]).min()
        if len(skus := distance.index[distance > SAME_PRICE]):
            warnings.append(
                f"The products file and the sales give a different {name} for {counted(len(skus), 'product')} "
                f'({some_of(skus)}). The sales were used, but the file can be. [retail.toml: prefer = "products"]'
            )
    return warnings


def doubted(listed: pd.DataFrame) -> list[str]:
    """A warning that names the products whose price is in doubt, if there are any."""
    rows = listed[listed["doubt"] != ""].drop_duplicates("sku")
    if rows.empty:
        return []
    return [
        f"Today's price is in doubt for {counted(len(rows), 'product')} ({some_of(rows['sku'])}), so it is held. "
        f"{rows['sku'].iloc[0]}: {rows['doubt'].iloc[0]}. `retail-assets check` shows the evidence."
    ]


def _assumed(listed: pd.DataFrame, settings: Settings) -> list[str]:
    skus = listed.loc[listed["cost_assumed"], "sku"].unique()
    if not len(skus):
        return []
    which = "any product" if listed["cost_assumed"].all() else f"{counted(len(skus), 'product')} ({some_of(skus)})"
    margin = settings.pricing.default_margin
    return [
        f"There is no cost for {which}, so a margin of {margin:.0%} is assumed. Profits and price moves rest on "
        f"it: add a cost column to the sales or the products file. [retail.toml: default_margin = {margin:g}]"
    ]
