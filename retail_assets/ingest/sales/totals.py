"""Adds up the usable rows to weeks.

Sums are taken in decimals, because a sum of floats depends on the order of the rows and on the threads.
"""

from collections.abc import Sequence

from retail_assets.ingest.database import quoted

_BY_UNITS = ("price", "cost", "list_price")
_LABELS = ("category", "name")
_CLOSING = ("stock", "facings")


def query(optional: Sequence[str], *, daily: bool) -> str:
    """One row per week, store and product. Prices come from sales alone, so that no return can distort them."""
    keys = ["week", "store", "sku", "price", *(quoted(name) for name in optional if name not in _CLOSING)]
    closing = [name for name in optional if name in _CLOSING]
    by_price = [
        "sum(greatest(units, 0)::DECIMAL(18, 6)) AS sold",
        "sum(greatest(-units, 0)::DECIMAL(18, 6)) AS returned",
        "sum(CASE WHEN units > 0 THEN revenue END::DECIMAL(18, 6)) AS revenue",
        "count_if(units > 0)::BIGINT AS lines",
        "count(*) AS rows",
        "bit_or(CASE WHEN units > 0 THEN 1 << (date - week) ELSE 0 END) AS days",
        "bool_and(weekly) AS weekly",
        "max(units) >= 0 AS recorded",
        *(f"min((week - date, {name})) FILTER ({name} IS NOT NULL) AS {name}" for name in closing),
    ]
    by_week = [
        "sum(sold) AS sold",
        "sum(returned) AS returned",
        "sum(revenue)::DOUBLE AS revenue",
        "bool_and(price IS NOT NULL OR sold = 0) AS all_priced",
        "bool_or(recorded) AS recorded",
        "bool_and(weekly) AS weekly",
        "sum(lines)::BIGINT AS lines",
        "bit_count(bit_or(days))::BIGINT AS days",
        *(f"{_weekly_value(name)} AS {quoted(name)}" for name in ("price", *optional)),
        *(["(max((lines, price)) FILTER (price IS NOT NULL AND lines > 0))[2] AS shelf_price"] if daily else []),
    ]
    rows = f"SELECT {', '.join(keys + by_price)} FROM usable GROUP BY {', '.join(keys)}"
    return f"SELECT week, store, sku, {', '.join(by_week)} FROM ({rows}) GROUP BY week, store, sku"


def _weekly_value(name: str) -> str:
    column = quoted(name)
    if name in _CLOSING:
        return f"(min({column}))[2]"
    if name in _LABELS:
        return f"max(CASE WHEN recorded THEN {column} END)"
    weight = "sold::DOUBLE" if name in _BY_UNITS else "rows"
    seen = f"CASE WHEN recorded THEN {column} END"
    total, weights = (f"sum(({seen} * {by})::DECIMAL(38, 9))::DOUBLE" for by in (weight, f"0 + {weight}"))
    mean = f"round({total} / nullif({weights}, 0), 8)"
    return f"CASE WHEN min({seen}) = max({seen}) THEN max({seen}) ELSE coalesce({mean}, max({seen})) END"
