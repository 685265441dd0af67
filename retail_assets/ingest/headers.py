"""Finds which column of a file is which."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from retail_assets.errors import InputError
from retail_assets.ingest.vocabulary import CONDITIONS, DAY_OF_MONTH, SALES, SHOPIFY_ORDER, SUPPORT, Input
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.inputs import RAW_SALES, WEEKLY_SALES

# A unit in a header, as in "Price (EUR)" or "width_mm", does not change what the column is.
_UNIT = re.compile(r"\s*[(\[][^%]*[)\]]\s*$|[\s_]+(in[\s_])?(usd|eur|gbp|cad|aud|nzd|chf|sek|inr|[mc]m|kg)$", re.I)
_TAX_MARK = re.compile(
    r"[\s_(\[,-]*(?<![a-z])((?P<with>incl?|including|inclusive|inkl|with|after)|excl?|ex|excluding|exclusive|exkl|zzgl"
    r"|without|before|pre|net of)\.?[\s_-]*(of )?(vat|tax(es)?|gst|mwst|ust|btw|iva|tva|moms)\.?[)\]]?\s*$"
    r"|[\s_(\[,-]+((?P<gross>brutto|ttc)|netto|ht)[)\]]?\s*$",
    re.I,
)
_TAX_AT_A_RATE = re.compile(r"(tax|vat|gst|mwst|ust|tva|iva|btw)\W*\d[\d.,]* ?%\W*", re.I)
_SCALED = re.compile(r"000|\b(k|m|mn|thousands?|millions?|cents?|pence|p)\b", re.I)
_NOT_DAYS = re.compile(r"hour|week|wks?\b|month|year|woche|monat", re.I)
_RESERVED = {
    *RAW_SALES.names,
    *WEEKLY_SALES.names,
    *SALES.fields,
    "lines",
    "shelf_price",
    "full_price",
    "days",
    "source",
    "position",
    "line",
}
_RESERVED |= {
    "sold",
    "returned",
    "rows",
    "weekly",
    "recorded",
    "verdict",
    "slot",
    "ragged",
    "takings",
    "latest",
    "way",
    "moved",
    "part",
}


def plain(header: str) -> str:
    """A header without case, accents, spaces or punctuation, for comparing."""
    return re.sub(
        r"[\W_]+", "", unicodedata.normalize("NFKD", header).casefold().replace("#", "no").replace("%", "pct")
    )


def driver_name(header: str) -> str:
    """The name that a driver takes from its header: its words in lower case, joined by underscores."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def is_shopify_orders(headers: Sequence[str]) -> bool:
    """Whether these are the headers of Shopify's export of orders."""
    return {"name", "lineitemquantity"} <= {plain(header) for header in headers}


def is_amazon_orders(headers: Sequence[str]) -> bool:
    """Whether these are the headers of one of Amazon's order reports."""
    spelt = {plain(header) for header in headers}
    return "amazonorderid" in spelt or {"orderitemid", "quantitypurchased"} <= spelt


def is_etsy_orders(headers: Sequence[str]) -> bool:
    """Whether these are the headers of Etsy's export of sold items."""
    return {"listingid", "itemname", "saledate"} <= {plain(header) for header in headers}


def includes_tax(header: str) -> bool | None:
    """What a header such as "Price (incl. VAT)" says, if it says anything."""
    mark = _TAX_MARK.search(header[:200])
    return bool(mark["with"] or mark["gross"]) if mark else None


def entry(field: str, header: str) -> str:
    """The line under `[columns]` that gives a field this header."""
    return f"{json.dumps(field) if '.' in field else field} = {json.dumps(header, ensure_ascii=False)}"


def is_till_export(headers: Sequence[str]) -> bool:
    """Whether the headers alone show that a date is one day, even if all the dates fall on one weekday."""
    spelt = {plain(header) for header in headers}
    tills = spelt & {"lineitemquantity", "pricepointname", "eventtype"} or {"day", "netitemssold"} <= spelt
    return bool(tills) or is_etsy_orders(headers) or is_amazon_orders(headers)


def match(headers: Sequence[str], kind: Input, settings: Settings, unfit: Collection[int] = ()) -> dict[str, int]:
    """Each field's column: by `[columns]` first, then by the best header that is not taken and not `unfit`."""
    spelt = [plain(header) for header in headers]
    mapped = mapping(kind, settings)
    found = {field: _find(header, headers, spelt) for field, header in mapped.items() if header}
    columns = {field: index for field, index in found.items() if index is not None}
    free = {index: key for index, key in enumerate(spelt) if key and index not in (*columns.values(), *unfit)}
    if kind is SALES and is_shopify_orders(headers):
        of_order = {SHOPIFY_ORDER[key]: index for index, key in free.items() if key in SHOPIFY_ORDER}
        columns = {field: index for field, index in of_order.items() if field not in mapped} | columns
        # Location is where an order was packed or rung up. One price holds for all of them.
        free = {index: key for index, key in free.items() if key not in (*SHOPIFY_ORDER, "location")}
    for name in (settings.input.drivers or ()) if kind.drivers else ():
        if (index := _find(name, headers, spelt)) in free and driver_name(name) not in _RESERVED:
            columns.setdefault(driver_name(name), index)
            del free[index]
    spellings = defaultdict(list)
    for index, key in [*free.items(), *((index, _without_unit(headers[index])) for index in free)]:
        spellings[key].append(index)
    for field, synonyms in kind.fields.items():
        if field not in columns and mapped.get(field) != "":
            index = _best(synonyms.headers, spellings, free)
            if index is not None and not (field.endswith("_days") and _NOT_DAYS.search(headers[index])):
                columns[field] = index
                del free[index]
    if kind.drivers and settings.input.drivers is None:
        columns = {driver_name(headers[i]): i for i in free if _well_known(driver_name(headers[i]))} | columns
    if kind is SALES and _cost_is_the_shoppers(columns, spelt) and "cost" not in mapped:
        columns["price"] = columns.pop("cost")
    if kind is SALES:
        columns = {field: at for field, at in columns.items() if field in mapped or _of_use(field, columns, headers)}
    return dict(sorted(columns.items(), key=lambda item: item[1]))


def _cost_is_the_shoppers(columns: Mapping[str, int], spelt: Sequence[str]) -> bool:
    """WooCommerce's orders call the price of a unit its "Item Cost"."""
    unpriced = "cost" in columns and not {"price", "revenue", "gross"} & set(columns)
    return unpriced and spelt[columns["cost"]] == "itemcost" and {"ordernumber", "orderstatus"} <= set(spelt)


def _of_use(field: str, columns: Mapping[str, int], headers: Sequence[str]) -> bool:
    """Some columns only help to read others. Without those they are left unread, and can cause no error."""
    if field == "date_month":
        return "year" in columns and "date" in columns and plain(headers[columns["date"]]) in DAY_OF_MONTH
    if field == "order_id":
        return bool({"discount", "tax_amount", "order_discount", "order_tax"} & set(columns))
    if field in ("order_shipping", "order_total"):
        return {"order_id", "order_tax"} <= set(columns)
    if field.startswith("order_"):
        return "order_id" in columns
    if field.startswith("other_"):
        twins = (columns[field], columns.get(field.removeprefix("other_"), columns[field]))
        return "tax_amount" in columns or any(includes_tax(headers[index]) is not None for index in twins)
    return True


def mapping(kind: Input, settings: Settings) -> dict[str, str]:
    """The `[columns]` entries that bear on one table; "products.sku" holds for the products file alone."""
    own = {key.removeprefix(f"{kind.name}."): header for key, header in settings.columns.items()}
    own |= {key.split(".", 1)[1]: to for key, to in settings.columns.items() if key.startswith(f"{kind.name}.")}
    return {key: to for key, to in own.items() if key in kind.fields or (kind.drivers and _is_driver(key, settings))}


def missing(columns: Mapping[str, int], kind: Input) -> list[tuple[str, ...]]:
    """Each need of this input that no column meets, as the fields that could meet it."""
    return [group for group in kind.needs if not any(field in columns for field in group)]


def require_distinct(columns: Mapping[str, int], headers: Sequence[str], place: str) -> None:
    """Refuses a header row that has a column twice."""
    for field, index in columns.items():
        twins = [str(at + 1) for at, other in enumerate(headers) if _same(other, headers[index])]
        if len(twins) > 1:
            raise InputError(
                f"{place}: columns {' and '.join(twins[:2])} are both headed {headers[index]!r}, so either could be "
                f"{field}. Rename or remove one."
            )


def unused(headers: Sequence[str], columns: Mapping[str, int]) -> Iterator[str]:
    """The headers that no field was matched to."""
    return (header.strip() for index, header in enumerate(headers) if header.strip() and index not in columns.values())


def _same(one: str, other: str) -> bool:
    return one.strip().casefold() == other.strip().casefold()


def _find(header: str, headers: Sequence[str], spelt: Sequence[str]) -> int | None:
    exact = [index for index, other in enumerate(headers) if _same(header, other)]
    loose = [index for index, key in enumerate(spelt) if key and key == plain(header)]
    return next(iter(exact + loose), None)


def _best(synonyms: Sequence[str], spellings: Mapping[str, list[int]], free: Collection[int]) -> int | None:
    return next((index for synonym in synonyms for index in spellings.get(synonym, ()) if index in free), None)


def _without_unit(header: str) -> str:
    """The header less the unit or the word on tax that ends it, or "" if it has neither."""
    if named := _TAX_AT_A_RATE.fullmatch(header.strip()[:200]):
        return plain(named[1])
    bare = _TAX_MARK.sub("", header[:200])
    unit = _UNIT.search(bare)
    if unit and not _SCALED.search(unit[0]):
        return plain(_TAX_MARK.sub("", bare[: unit.start()]))
    return plain(bare) if bare != header else ""


def _well_known(name: str) -> bool:
    return bool(SUPPORT.fullmatch(name) or CONDITIONS.fullmatch(name))


def _is_driver(name: str, settings: Settings) -> bool:
    listed = name in [driver_name(driver) for driver in settings.input.drivers or ()]
    return name not in _RESERVED and (listed or _well_known(name))
