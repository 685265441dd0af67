"""Turns a user's frame into the few typed columns that every model reads."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Indices, combined, numbered
from retail_assets.demand.regular import regular_prices
from retail_assets.errors import InputError

KEY = ["date", "store", "sku"]
_DAY = 24 * 3600 * 10**9
OWN_COLUMNS = {
    *KEY,
    *("week", "units", "price", "revenue", "cost", "promo", "list_price", "shelf_price", "lines"),
    *("stock", "facings", "category", "name", "regular", "sold_out", "tax_rate", "full_price", "mean_price"),
}
# A column such as `visits` is an outcome of the week, and would leak the answer. So only these are taken unasked.
KNOWN_DRIVER = re.compile(
    r"(is_|on_|has_|in_)?(feature|featured|feat|display|displayed|disp|tpr|tpr_only|coupon|flyer|leaflet|circular"
    r"|mailer|endcap|ad|advert|advertised|advertising|deal|holiday|temperature)(_flag)?"
)


def further_columns(sales: pd.DataFrame) -> list[str]:
    """The columns that have no meaning of their own here."""
    return sorted(str(column) for column in sales.columns if column not in OWN_COLUMNS)


def known_drivers(sales: pd.DataFrame) -> list[str]:
    """The further columns whose names mark them as known ahead, such as `feature`."""
    return [column for column in further_columns(sales) if KNOWN_DRIVER.fullmatch(column.lower())]


def tidy_sales(sales: pd.DataFrame, drivers: Sequence[str], weeks: int) -> pd.DataFrame:
    """One row per series and week, for the last `weeks`: `date, store, sku, category, units, price, regular, promo,
    sold_out, stock, facings, cost, mean_price` and the drivers. At a till, `price` is the typical line's.

    The three labels are categorical, since a fit numbers, groups and picks them many times.
    """
    _require(sales, ["date", "sku", "units", *drivers, *(() if "revenue" in sales else ("price",))], "sales")
    frame = _typed(sales, drivers)
    frame["units"] = numbers(sales, "units")
    frame["stock"] = numbers(sales, "stock").clip(lower=0)
    frame["cost"] = _positive(numbers(sales, "cost"))
    frame["mean_price"] = frame["price"]
    if "shelf_price" in sales:
        frame["price"] = _positive(numbers(sales, "shelf_price")).fillna(frame["price"])
    if frame["price"].hasnans:
        frame["price"] = frame["price"].fillna(_positive(numbers(sales, "revenue") / frame["units"]))
    frame = frame[frame["date"].notna() & frame["units"].notna() & (frame["sku"] != "")]
    frame = _weekly(frame) if len(frame) else frame
    frame = _priced(frame[frame["date"] > frame["date"].max() - pd.Timedelta(weeks=weeks)])
    if frame.empty:
        raise InputError("The sales hold no row with a date, a product, units and a price above zero. Add some.")
    return frame.assign(
        units=frame["units"].clip(lower=0),
        regular=regular_prices(frame),
        sold_out=frame["stock"] <= 0,
        category=_latest_category(frame),
    ).reset_index(drop=True)


def tidy_rows(rows: pd.DataFrame, drivers: Sequence[str]) -> pd.DataFrame:
    """The rows to forecast, in their own order. A blank price stands for the regular price."""
    _require(rows, ["date", "sku", "price"], "rows to forecast")
    frame = _typed(rows, drivers)
    if frame["date"].isna().any():
        raise InputError("A row to forecast has no date. Give each row the first day of its week.")
    if "shelf_price" in rows:
        frame["price"] = _positive(numbers(rows, "shelf_price")).fillna(frame["price"])
    return frame.assign(price=frame["price"].fillna(frame["list_price"]))


def numbers(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats on a fresh index, with NaN where it is absent, blank or infinite."""
    if column not in frame:
        return pd.Series(np.broadcast_to(np.nan, len(frame)), copy=False)
    try:
        values = pd.to_numeric(frame[column]).to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {column} must hold numbers ({error}). Correct or blank that value.") from None
    return pd.Series(np.where(endless, np.nan, values) if (endless := np.isinf(values)).any() else values, copy=False)


def days(frame: pd.DataFrame) -> pd.Series:
    """The `date` column as plain days, on a fresh index."""
    if frame["date"].dtype == "datetime64[ns]":
        moments = frame["date"].to_numpy()
        if (moments.view(np.int64) // _DAY * _DAY == moments.view(np.int64)).all():
            return pd.Series(moments, name="date", copy=False)
    try:
        dates = pd.to_datetime(frame["date"], cache=frame["date"].dtype.kind != "M").reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError("The column date holds something that is no date. Write dates as 2026-01-31.") from None
    return dates.dt.tz_localize(None).dt.normalize().astype("datetime64[ns]")


def day_numbers(dates: pd.Series) -> Indices:
    """Days since 1970."""
    moments = dates.to_numpy()
    if moments.dtype == "datetime64[ns]":
        return moments.view(np.int64) // _DAY  # many times faster than a change of unit
    return moments.astype("datetime64[D]").astype(np.int64)


def labels(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column as text on a fresh index, with empty text where it is absent or blank."""
    if column not in frame:
        return pd.Series("", index=range(len(frame)), dtype="str")
    if frame[column].dtype == "str":
        return frame[column].fillna("").reset_index(drop=True)
    codes, names = pd.factorize(frame[column])
    return pd.Series(pd.Index([*map(str, names), ""], dtype="str").take(codes))


def coded_labels(frame: pd.DataFrame, column: str) -> pd.Series:
    """`labels` as a categorical whose categories are sorted."""
    given = frame[column] if column in frame else pd.Series(np.full(len(frame), np.nan))
    is_coded = isinstance(given.dtype, pd.CategoricalDtype)
    codes, names = (given.array.codes, given.array.categories) if is_coded else pd.factorize(given)
    texts = names if names.dtype == "str" else pd.Index([*map(str, names)], dtype="str")
    ranks, ordered = pd.factorize(texts.append(pd.Index([""], dtype="str")), sort=True)
    return pd.Series(
        pd.Categorical.from_codes(ranks.astype(np.min_scalar_type(-len(ranks)))[codes], ordered, validate=False)
    )


def with_coded_labels(sales: pd.DataFrame) -> pd.DataFrame:
    """Sales that are quicker to fit several times over: with categorical labels, and without names."""
    coded = {name: coded_labels(sales, name).array for name in ("store", "sku", "category") if name in sales}
    return sales.drop(columns="name", errors="ignore").assign(**coded)


def rows_where(frame: pd.DataFrame, wanted: pd.Series | np.ndarray) -> pd.DataFrame:
    """The `wanted` rows on a fresh index. Those that lie together, such as some weeks of sales, are not copied."""
    places = np.flatnonzero(wanted)
    if len(places) and places[-1] - places[0] + 1 == len(places):
        return frame.iloc[places[0] : places[-1] + 1].reset_index(drop=True)
    return rows_at(frame, places)


def rows_at(frame: pd.DataFrame, places: Indices) -> pd.DataFrame:
    """These rows on a fresh index. A column that `numbers` made up stays one value, and takes no room."""

    def of_column(column: pd.Series) -> object:
        if column.dtype != np.float64:
            return column.array.take(places)
        values = column.to_numpy()
        return values.take(places) if values.strides[0] else np.broadcast_to(values[:1], len(places))

    return pd.DataFrame({name: of_column(column) for name, column in frame.items()}, copy=False)


def _require(frame: pd.DataFrame, columns: Sequence[str], what: str) -> None:
    missing = [column for column in columns if column not in frame]
    if missing:
        raise InputError(f"The {what} have no column {', '.join(missing)}. Add it, or rename yours.")


def _positive(values: pd.Series) -> pd.Series:
    given = values.to_numpy()
    return values.mask(wrong) if (wrong := (given <= 0) | (given == np.inf)).any() else values


def _typed(frame: pd.DataFrame, drivers: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"date": days(frame)}
        | {column: coded_labels(frame, column) for column in ("store", "sku", "category")}
        | {column: _positive(numbers(frame, column)) for column in ("price", "list_price", "full_price", "facings")}
        | {"promo": numbers(frame, "promo").fillna(0).clip(0, 1)}
        | {column: numbers(frame, column) for column in drivers},
        copy=False,
    )


def _weekly(frame: pd.DataFrame) -> pd.DataFrame:
    """Dates on one weekly grid, and rows that share a series and week added up."""
    before = (day := day_numbers(frame["date"])).max() - day
    if (7 * (ago := (before + 3) // 7) != before).any():
        frame = frame.assign(date=frame["date"].max() - pd.to_timedelta(7 * ago, unit="D"))
    cells = combined(frame["store"], frame["sku"])
    cells += (ago.max() - ago) * (cells.max() + 1)
    if (cells[1:] > cells[:-1]).all() or len(numbered(cells)[1]) == len(cells):
        return frame
    frame = frame.assign(category=frame["category"].cat.as_ordered())
    weight = (frame["units"].abs() + 1e-9).where(frame["price"].notna())
    how = dict.fromkeys(frame.columns.difference(KEY), "max") | dict.fromkeys(["units", "price", "_weight"], "sum")
    summed = frame.assign(price=frame["price"] * weight, _weight=weight).groupby(KEY).agg(how | {"stock": "min"})
    return summed.assign(price=summed["price"] / summed["_weight"]).drop(columns="_weight").reset_index()


def _priced(frame: pd.DataFrame) -> pd.DataFrame:
    """A week without sales often has no price: it takes the last one known. Other rows without one are left out."""
    if frame["price"].isna().any():
        frame = frame.sort_values("date", kind="stable")
        carried = frame.groupby(["store", "sku"])["price"].ffill()
        frame = frame.assign(price=frame["price"].where(frame["units"] > 0, carried))
    return frame[frame["price"].notna()]


def _latest_category(frame: pd.DataFrame) -> pd.Series:
    """One category for each product, should it have moved or be blank in some rows."""
    sku, category = (frame[name].cat.codes.to_numpy() for name in ("sku", "category"))
    latest = np.zeros(len(frame["sku"].cat.categories), np.int64)
    latest[sku] = category
    if (latest[sku] == category).all():
        return frame["category"]
    named = frame.loc[frame["category"] != "", ["date", "category", "sku"]].sort_values(["date", "category"])
    # Empty text is the first category.
    latest[:], by_sku = 0, named.groupby("sku")["category"].last()
    latest[by_sku.index.codes] = by_sku.cat.codes
    return pd.Series(pd.Categorical.from_codes(latest[sku], dtype=frame["category"].dtype), frame.index)
