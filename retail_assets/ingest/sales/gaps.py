"""Tells a week in which a product sold nothing from one that was not recorded, or in which it was not listed.

A store with no rows in a week was not recorded. A product is listed from its first row on, and stays listed through
a silence of up to `idle_weeks`: five times its usual wait between sales, and from 4 to 26 weeks. Every column of a
recorded row follows from that week and earlier ones.
"""

from collections.abc import Sequence
from datetime import date

from retail_assets.ingest.database import quoted
from retail_assets.ingest.vocabulary import SUPPORT

FEWEST_IDLE_WEEKS, MOST_IDLE_WEEKS = 4, 26
# At this many purchases a week, chance gives an empty week less than once in a hundred: the product was not there.
BRISK = 5
# A pace and a usual price are those of a row and of this many before it.
RECENT_ROWS = 7
_CARRIED = ("cost", "list_price", "facings", "category", "name", "tax_rate")
# A row with no price, and none before it, takes the other stores' price of that week.
BORROW_FIRST_PRICES = """
    UPDATE recorded SET known_price = usual, idle_price = coalesce(idle_price, usual) FROM (
        SELECT week, sku, quantile_disc(known_price, 0.5) AS usual
        FROM recorded SEMI JOIN (FROM recorded WHERE known_price IS NULL) USING (week, sku)
        GROUP BY week, sku) AS others
    WHERE known_price IS NULL AND recorded.week = others.week AND recorded.sku = others.sku"""


def carried(optional: Sequence[str], *, daily: bool) -> list[str]:
    """SQL over table `totals` for each value whose last known one stands for later weeks."""
    shelf, off_promotion = _shelf(daily), _off_promotion(optional)
    prices = [name for name in ("full_price", "list_price") if name in optional]
    return ["price", shelf, *prices, *[f"CASE WHEN {off_promotion} THEN {shelf} END"] * bool(off_promotion)]


def looked_back_on(optional: Sequence[str], *, daily: bool) -> list[str]:
    """The columns of table `totals` that `recorded` reads in a series' earlier weeks."""
    prices = [name for name in ("full_price", "list_price") if name in optional]
    tills = ["shelf_price", "lines", "days"] if daily else []
    return ["week", "store", "sku", "sold", "weekly", "price", *tills, *prices, *_support(optional)]


def recorded(optional: Sequence[str], missing_rows: str, *, daily: bool, since: date | None = None) -> str:
    """The weeks that have rows, from table `totals`, with `next_week` that of the series' next one.

    With `since`, only those from then on. Table `earlier` then counts each series' weeks before it.
    """
    shelf, off_promotion = _shelf(daily), _off_promotion(optional)
    idle = [
        *[_last("full_price")] * ("full_price" in optional),
        *[_list_price_if_charged(shelf, off_promotion)] * ("list_price" in optional),
        *[_last(f"CASE WHEN {off_promotion} THEN {shelf} END")] * bool(off_promotion),
        _last(shelf),
    ]
    rows, first, number, wanted = "totals", "first_value(week) OVER past", "row_number() OVER past", ""
    if since:
        rows, first = "totals LEFT JOIN earlier USING (store, sku)", f"coalesce(first_week, {first})"
        number = f"(coalesce(weeks_before, 0) + count(CASE WHEN week >= '{since}' THEN 1 END) OVER past)"
        wanted = f"QUALIFY week >= '{since}'"
    wait = f"((week - {first}) / 7 + 2) / {number}"
    purchases = "CASE WHEN weekly THEN sold::DOUBLE" + " WHEN lines > days THEN lines" * daily + " ELSE 0 END"
    pace = f"sum(floor({purchases})) OVER recent / ((week - first_value(week) OVER recent) / 7 + 1)"
    brisk = {"auto": f"{pace} >= {BRISK}", "zero": "false", "unknown": "true"}[missing_rows]
    columns = [*optional, *(("shelf_price", "lines", "days") if daily else ())]
    return f"""
        SELECT week, store, sku, greatest(sold - returned, 0)::DOUBLE AS units, {_last("price")} AS known_price,
            CASE WHEN all_priced THEN revenue / nullif(sold::DOUBLE, 0) END AS takings,
            least(greatest(floor(5 * {wait}) - 1, {FEWEST_IDLE_WEEKS}), {MOST_IDLE_WEEKS})::BIGINT AS idle_weeks,
            coalesce({", ".join(idle)}) AS idle_price, {brisk} AS brisk, lead(week) OVER past AS next_week
            {"".join(f", {quoted(name)}" for name in columns)}
        FROM {rows} WHERE recorded
        WINDOW past AS (PARTITION BY store, sku ORDER BY week ROWS UNBOUNDED PRECEDING),
            recent AS (PARTITION BY store, sku ORDER BY week ROWS {RECENT_ROWS} PRECEDING)
        {wanted}"""


def _last(value: str) -> str:
    return f"last_value({value} IGNORE NULLS) OVER past"


def _shelf(daily: bool) -> str:
    return "coalesce(shelf_price, price)" if daily else "price"


def _support(optional: Sequence[str]) -> list[str]:
    return [name for name in optional if name == "promo" or SUPPORT.fullmatch(name)]


def _off_promotion(optional: Sequence[str]) -> str:
    """SQL for whether a row had no promotion or support; "" where the sales cannot tell."""
    return " AND ".join(f"coalesce({quoted(name)}, 0) = 0" for name in _support(optional))


def _list_price_if_charged(shelf: str, off_promotion: str) -> str:
    """A silent week stood at the list price, unless sales off promotion show that it is never charged."""
    listed = _last("list_price")
    usual = f"max(CASE WHEN {off_promotion or 'true'} THEN {shelf} END) OVER recent"
    charged = f"bool_or({shelf} >= 0.99 * list_price) OVER recent"
    return f"CASE WHEN {usual} IS NULL OR ({charged} AND {listed} < 2 * {usual}) THEN {listed} END"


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
