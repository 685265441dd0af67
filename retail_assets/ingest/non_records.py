"""The rows of a report that are no records: empty rows, repeated headers, totals and notes."""

from collections.abc import Callable, Iterable

from retail_assets.ingest.cells.column import Cells
from retail_assets.ingest.cells.text import is_total
from retail_assets.ingest.cells.typed import saying
from retail_assets.ingest.reasons import Reason
from retail_assets.warehouse.views import literal


def non_records(cells: Cells, *, keyed: str, valued: str) -> str:
    """SQL `WHEN`s over the typed cells. `keyed` says that a row has its date and codes, `valued` that it has data."""
    sheet, surveyed = cells.sheet, list(cells.survey.texts)

    def any_says(names: Iterable[str], test: Callable[[str], bool]) -> str:
        return "(" + (" OR ".join(saying(cells, name, test) for name in names) or "false") + ")"

    repeated = " AND ".join(saying(cells, name, sheet.header(name).__eq__) for name in surveyed[:2]) or "false"
    written = " || ".join(f"""coalesce("{name}_text"::VARCHAR, '')""" for name in sheet.columns)
    words = [name for name in surveyed if sheet.kind_of(name) in ("text", "date")]
    # A product may be called Total, but then it has a code as well as a name.
    product = any_says([name for name in ("sku", "name") if name in sheet.columns][:1], is_total)
    if {"sku", "name"} <= set(sheet.columns):
        product += f" AND (name IS NULL OR {any_says(['name'], is_total)})"
    unkeyed = f"""CASE
        WHEN {any_says(words, _mentions_total)} THEN {Reason.TOTAL.sql}
        WHEN trim({written}, ' -=_*') = '' THEN {Reason.EMPTY.sql}
        WHEN NOT ({valued}) THEN {Reason.NOTE.sql} END"""
    return f"""
        WHEN ragged IS NOT NULL THEN {Reason.RAGGED.sql}
        WHEN {repeated} THEN {Reason.EMPTY.sql}
        WHEN {product} OR {any_says(["store"], is_total)} THEN {Reason.TOTAL.sql}
        WHEN CASE WHEN NOT ({keyed}) THEN {unkeyed} END IS NOT NULL THEN {unkeyed}"""


def shown(cells: Cells, *names: str) -> str:
    """SQL for some cells as a message quotes them, each after its header."""
    sheet = cells.sheet
    given = [name for name in names if name in sheet.columns]
    pairs = [
        f"""{literal(sheet.header(name))} || ' "' || coalesce("{name}_text"::VARCHAR, '') || '"'""" for name in given
    ]
    return " || ', ' || ".join(pairs) or "NULL"


def _mentions_total(text: str) -> bool:
    words = text.casefold()
    return is_total(text) or words.endswith((" total", " totals")) or words.startswith(("total for", "totals for"))
