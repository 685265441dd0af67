"""Tells a week in which a product sold nothing from one that was not recorded, or in which it was not listed.

A store with no rows in a week was not recorded. A product is listed from its first row on, and stays listed through
a silence of up to `idle_weeks`: five times its usual wait between sales, and from 4 to 26 weeks. Every column of a
recorded row follows from that week and earlier ones.
"""

from collections.abc import Sequence

from retail_assets.ingest.database import quoted
from retail_assets.ingest.vocabulary import SUPPORT

FEWEST_IDLE_WEEKS, MOST_IDLE_WEEKS = 4, 26
# At this many purchases a week, chance gives an empty week less than once in a hundred: the product was not there.
BRISK = 5
# A pace and a usual price are those of a row and of this many before it.
RECENT_ROWS = 7
_CARRIED = ("cost", "list_price", "facings", "category", "name", "tax_rate")


def evidence(optional: Sequence[str], *, daily: bool) -> str:
    """SQL over a week's totals for `_purchases`, where they can be counted, and `_regular`: no promotion or support."""
    purchases = "CASE WHEN weekly THEN sold::DOUBLE" + " WHEN lines > days THEN lines" * daily + " ELSE 0 END"
    support = [name for name in optional if name == "promo" or SUPPORT.fullmatch(name)]
    regular = " AND ".join(f"coalesce({quoted(name)}, 0) = 0" for name in support) or "true"
    return f"floor({purchases}) AS _purchases, {regular} AS _regular"


def looked_back_on(optional: Sequence[str], *, daily: bool) -> list[str]:
    """The columns of the totals that are read in a series' earlier weeks."""
    return ["week", "store", "sku", "_purchases", "_regular", "price", *["shelf_price"] * daily, *_prices(optional)]


def carried(optional: Sequence[str], *, daily: bool) -> list[str]:
    """SQL over those columns for each value whose last known one stands for later weeks."""
    shelf = "coalesce(shelf_price, price)" if daily else "price"
    return ["price", shelf, *_prices(optional), f"CASE WHEN _regular THEN {shelf} END"]


def _prices(optional: Sequence[str]) -> list[str]:
    return [name for name in ("full_price", "list_price") if name in optional]


def silences(rows: str, until: str, open_weeks: str, columns: Sequence[str]) -> str:
    """A row of no sales for each open week from one of `rows` up to its `until`, unless the silence is too long."""
    values = ", ".join(f"{_when_silent(name)} AS {quoted(name)}" for name in columns)
    return f"""
        SELECT * FROM (
            SELECT {values} FROM (
                SELECT *, unnest(range(1, ({until} - week) // 7)) AS weeks_on FROM {rows}
                WHERE ({until} - week) // 7 - 1 BETWEEN 1 AND idle_weeks))
        SEMI JOIN {open_weeks} USING (week, store)"""


def _when_silent(name: str) -> str:
    if name in ("store", "sku", "idle_price", "brisk", *_CARRIED):
        return name
    if name in ("units", "revenue", "promo", "lines", "days") or SUPPORT.fullmatch(name):
        return "0"
    return {
        "week": "week + 7 * weeks_on::INTEGER",
        "price": "idle_price",
        "shelf_price": "idle_price",
        "filled": "true",
        "stock": "CASE WHEN stock <= 0 THEN 0 END",
    }.get(name, "NULL")
