"""The rows of one sales file as `raw_sales` holds them: typed, priced, and marked where they cannot be used."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import headers, limits
from retail_assets.ingest.cells.column import Cells
from retail_assets.ingest.cells.text import clean
from retail_assets.ingest.cells.typed import saying, typed
from retail_assets.ingest.database import parquet, quoted
from retail_assets.ingest.folder import product_named_by
from retail_assets.ingest.non_records import non_records, shown
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.sales import amounts, orders, statuses, tax
from retail_assets.ingest.sales.fees import is_fee
from retail_assets.ingest.sales.lines import Lines
from retail_assets.ingest.state import Reading
from retail_assets.ingest.vocabulary import NAME, SALES, SUPPORT
from retail_assets.settings import Settings
from retail_assets.warehouse.views import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_RETURNED = re.compile(r"refund(ed)?|return(ed)?|retoure?", re.I)
_UNCLEAR_DISCOUNTS = ("discount", "discountpct", "discountpercent", "discountrate", "rabatt")
# A row that is no sale still shows that its export covers that day and product.
_NO_SALES = (Reason.CANCELLED, Reason.UNPAID, Reason.REFUNDED, Reason.FEE, Reason.FREE)
COVERS = f"(reason IS NULL OR reason IN ({', '.join(reason.sql for reason in _NO_SALES)}))"


def select(cells: Cells, product_rates: tax.ProductRates) -> str:
    """SQL for the file's rows with the columns of `raw_sales`."""
    sheet = cells.sheet
    _require_one_currency(cells)
    lines = Lines(cells, typed(cells)).extended({"_sku": _product(cells)}).extended({"_fee": _fee(cells)})
    not_sales = statuses.not_sales(lines)
    lines = tax.at_shelf_prices(orders.with_discounts(amounts.as_headed(lines)), product_rates)
    lines = lines.extended({"_units": _units(cells), "_line_price": _price(cells)})
    lines = lines.extended({"_price": "CASE WHEN _kept = 1 THEN _line_price ELSE round(_line_price * _kept, 8) END"})
    lines = lines.extended({"_revenue": f"{_revenue(cells)} * _kept", "_reason": _reason(cells, not_sales)})
    store = "coalesce(store, '')" if "store" in sheet.columns else "''"
    # An enum is stored as text, without a look at each row's letters.
    file = f"{literal(sheet.label)}::ENUM({literal(sheet.label)})"
    return f"""
        SELECT {file} AS file, line_offset::BIGINT AS line_offset, date, {store} AS store, _sku AS sku,
            {_sane("_units")} AS units, {_sane("_revenue")} AS revenue, nullif(abs({_sane("_price")}), 0) AS price,
            _reason AS reason, CASE WHEN _reason IS NOT NULL THEN left({_detail(cells)}, 200) END AS detail
            {"".join(f", {value} AS {quoted(name)}" for name, value in _optional(cells).items())}
        FROM {lines.relation}"""


def describe(connection: DuckDBPyConnection, reading: Reading, path: Path, settings: Settings) -> None:
    """Adds to a reading its units and its rows by date, and refuses money columns that are not what they seem."""
    rows = parquet([path])
    days = connection.execute(f"""
        SELECT date, count(*) FILTER ({COVERS}), sum(units::DECIMAL(18, 6))::DOUBLE
        FROM {rows} GROUP BY date ORDER BY date
    """).fetchall()
    reading.days = {day: count for day, count, _ in days if count}
    reading.units = round(sum(units or 0 for *_, units in days), 6)

    def share(test: str, among: str) -> float:
        query = f"SELECT count(*) FILTER ({test}) / (count(*) + 3) FROM {rows} WHERE reason IS NULL AND {among}"
        return connection.execute(query).fetchall()[0][0]

    named = reading.columns
    if "cost" in named and share("cost > 1.5 * price AND cost <= units * price", "units >= 3 AND cost > 0") > 0.5:
        raise InputError(
            f"{reading.file}: {named['cost']!r} is far above the price, and looks like the cost of a whole row. If so, "
            f'write total_cost = "{named["cost"]}" under [columns] in retail.toml; to leave it out, write cost = "".'
        )
    if not {"sku", "name"} & set(named) and headers.mapping(SALES, settings).get("sku") != "":
        twice = f"SELECT date FROM {rows} WHERE reason IS NULL GROUP BY date, store HAVING count(*) > 1 ORDER BY 1"
        for (day,) in connection.execute(f"{twice} LIMIT 1").fetchall():
            raise InputError(
                f"{reading.file}: there is no product (sku) column, and {day} has several rows. In retail.toml under "
                '[columns], name its header as sku = "Your header", or write sku = "" if all rows are one product.'
            )
    discounts = [header for header in reading.ignored if headers.plain(header) in _UNCLEAR_DISCOUNTS]
    if discounts and "price" in named and not {"revenue", "discount"} & set(named):
        reading.warnings.append(
            f"{reading.file}: {named['price']!r} is taken as the price paid, and {discounts[0]!r} is not subtracted. "
            f'If it is money off the whole row, write discount = "{discounts[0]}" under [columns] in retail.toml; '
            "if it is a share, add a revenue column."
        )
    if {"price", "revenue"} <= set(named) and share("abs(revenue / units / price - 1) > 0.05", "units > 0") > 0.2:
        reading.warnings.append(
            f"{reading.file}: {named['price']!r} times {named['units']!r} often differs from {named['revenue']!r}. "
            'The price was used; to take revenue over units instead, write price = "" under [columns].'
        )


def _sane(number: str) -> str:
    return f"CASE WHEN abs({number}) < {limits.LARGEST_NUMBER} THEN {number} END"


def _product(cells: Cells) -> str:
    """The code; where tills leave it blank or there is none, the item's name and its variant."""
    sheet = cells.sheet
    if not {"sku", "name"} & set(sheet.columns):
        cells.facts.append(f"No column names a product, so all rows are one: {product_named_by(sheet.label)}.")
        return literal(product_named_by(sheet.label))
    named_only = "sku" not in sheet.columns or headers.plain(sheet.header("sku")) in NAME.headers
    name = "sku" if "name" not in sheet.columns or (named_only and "sku" in sheet.columns) else "name"
    if "variant" in sheet.columns:
        name = _with_variant(name)
    if named_only:
        return name
    by_till = "variant" in sheet.columns or headers.is_till_export(sheet.headers)
    return f"coalesce(sku, {name})" if by_till or not any(map(clean, cells.survey.texts["sku"])) else "sku"


def _with_variant(name: str) -> str:
    plain = "variant IS NULL OR lower(variant) IN ('regular', 'default title')"
    return f"CASE WHEN {plain} THEN {name} ELSE {name} || ' (' || variant || ')' END"


def _units(cells: Cells) -> str:
    return f"CASE WHEN {saying(cells, 'event', _RETURNED.fullmatch)} THEN -abs(units) ELSE units END"


def _taken(cells: Cells) -> str:
    """The row's revenue, where the file gives it."""
    has = cells.sheet.columns
    if "revenue" in has or "gross" not in has:
        return "revenue" if "revenue" in has else "NULL::DOUBLE"
    return "gross - sign(gross) * abs(coalesce(discount, 0))" if "discount" in has else "gross"


def _price(cells: Cells) -> str:
    has, each = cells.sheet.columns, f"round(({_taken(cells)}) / nullif(units, 0), 8)"
    if "price" not in has:
        return each
    if "discount" in has:
        return f"coalesce({each}, round(price - coalesce(abs(discount / nullif(units, 0)), 0), 8))"
    return (
        f"CASE WHEN {each} = 0 THEN 0 ELSE coalesce(nullif(price, 0), {each}, price) END"
        if _has_money(cells)
        else "price"
    )


def _has_money(cells: Cells) -> bool:
    return "revenue" in cells.sheet.columns or "gross" in cells.sheet.columns


def _revenue(cells: Cells) -> str:
    worth = "_units * abs(_line_price)"
    return f"coalesce(sign(_units) * abs({_sane(f'({_taken(cells)})')}), {worth})" if _has_money(cells) else worth


def _fee(cells: Cells) -> str:
    has, chosen = cells.sheet.columns, cells.settings.input
    by_name, by_code = saying(cells, "name", is_fee), saying(cells, "sku", is_fee)
    fee = f"{by_name} OR (name IS NULL AND {by_code})" if "name" in has else by_code
    kept, dropped = (", ".join(map(literal, codes)) for codes in (chosen.products, chosen.not_products))
    fee = f"(({fee}){f' AND _sku NOT IN ({kept})' if kept else ''}){f' OR _sku IN ({dropped})' if dropped else ''}"
    return f"coalesce({fee}, false)"


def _reason(cells: Cells, not_sales: str) -> str:
    sheet = cells.sheet
    huge = limits.LARGEST_NUMBER
    return f"""CASE {non_records(cells, keyed="date IS NOT NULL AND _sku IS NOT NULL", valued="units IS NOT NULL")}
        WHEN date IS NULL AND _sku IS NULL AND date_text IS NULL THEN {Reason.TOTAL.sql}
        WHEN date IS NULL THEN {Reason.NO_DATE.sql}
        WHEN date NOT BETWEEN DATE '{limits.FIRST_YEAR}-01-01' AND DATE '{limits.LAST_YEAR}-12-31'
            THEN {Reason.STRAY_DATE.sql}
        {not_sales}
        WHEN _fee THEN {Reason.FEE.sql}
        WHEN _sku IS NULL THEN CASE WHEN units = 0 THEN {Reason.FEE.sql} ELSE {Reason.NO_KEY.sql} END
        WHEN units IS NULL THEN {(Reason.EMPTY if sheet.wide else Reason.NO_NUMBER).sql}
        WHEN abs(units) >= {huge} OR abs(_price) >= {huge} OR abs(units * _price) >= {huge} THEN {Reason.NO_NUMBER.sql}
        WHEN _price = 0 AND units <> 0 THEN {Reason.FREE.sql}
        WHEN _price < 0 AND _units > 0 THEN {Reason.NEGATIVE_PRICE.sql} END"""


def _detail(cells: Cells) -> str:
    sheet = cells.sheet
    return f"""CASE
        WHEN ragged IS NOT NULL THEN ragged
        WHEN _reason IN ({Reason.NO_DATE.sql}, {Reason.STRAY_DATE.sql}, {Reason.NOTE.sql}) THEN {shown(cells, "date")}
        WHEN _reason IN ({Reason.NO_NUMBER.sql}, {Reason.NEGATIVE_PRICE.sql})
            THEN {shown(cells, "units", "price", "revenue")}
        WHEN _reason = {Reason.UNPAID.sql} THEN {shown(cells, "status")}
        WHEN _reason = {Reason.NO_KEY.sql} THEN {shown(cells, "sku", "name")}
        ELSE {"name" if "name" in sheet.columns else "NULL"} END"""


def _optional(cells: Cells) -> dict[str, str]:
    sheet = cells.sheet
    has = sheet.columns
    values: dict[str, str] = {name: name for name in ("promo", "category", "name") if name in has}
    values |= {name: f"CASE WHEN {name} > 0 THEN {_sane(name)} END" for name in ("cost", "list_price") if name in has}
    if "stock" in has:
        values["stock"] = _sane("stock")
    if "facings" in has:
        values["facings"] = f"CASE WHEN facings < 0 THEN 0 ELSE {_sane('facings')} END"
    if "promo" in has:
        values["promo"] = "coalesce(promo, 0)"
    if "variant" in has and "name" in has:
        values["name"] = _with_variant("name")
    if "total_cost" in has and "cost" not in has:
        values["cost"] = f"nullif({_sane('round(abs(total_cost / nullif(units, 0)), 8)')}, 0)"
    values |= _before_discounts(cells, values)
    if cells.assumed.get("tax", cells.formats.get("tax")):
        values["tax_rate"] = "_tax_rate"
    for name in has:
        if sheet.kind_of(name) == "driver":
            values[name] = f"coalesce({_sane(quoted(name))}, {0 if SUPPORT.fullmatch(name) else 'NULL'})"
    return values


def _before_discounts(cells: Cells, values: dict[str, str]) -> dict[str, str]:
    """Where discounts are given: the `list_price` that they came off, and the `full_price` of rows that had none."""
    has = set(cells.sheet.columns)
    if "price" in has and (has & {"discount", "order_discount"} or headers.is_shopify_orders(cells.sheet.headers)):
        before = f"nullif(abs({_sane('price')}), 0)"
    elif {"gross", "discount"} <= has:
        before = f"nullif({_sane('round(abs(gross / nullif(units, 0)), 8)')}, 0)"
    elif cells.assumed.get(orders.SPREAD):
        before = f"nullif(abs({_sane('_line_price')}), 0)"
    else:
        return {}
    found = {
        "list_price": f"greatest({values.get('list_price', 'NULL')}, {before})",
        "full_price": f"CASE WHEN abs(_price) > 0.995 * {before} THEN abs({_sane('_price')}) END",
    }
    if cells.assumed.get(orders.SPREAD):
        found["promo"] = f"greatest({values.get('promo', 0)}, (_kept < 0.99)::INTEGER)::DOUBLE"
    return found


def _require_one_currency(cells: Cells) -> None:
    codes = sorted(
        {clean(text).upper() for text in cells.survey.texts.get("currency", ()) if re.fullmatch(r" ?\w{3} ?", text)}
    )
    if len(codes) > 1:
        raise InputError(
            f"{cells.sheet.label}: the column {cells.sheet.header('currency')!r} holds both {codes[0]} and {codes[1]}, "
            "whose prices cannot be averaged. Make a project for each currency; or, if the amounts are all in one, "
            'write currency = "" under [columns] in retail.toml.'
        )
    if codes:
        cells.assumed["currency"] = codes[0]
