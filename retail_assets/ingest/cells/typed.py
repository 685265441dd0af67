"""The SQL that turns a sheet's cells into values."""

from collections import defaultdict
from collections.abc import Callable

from retail_assets.ingest.cells import date_column, number_column, numbers
from retail_assets.ingest.cells.column import Cells, SheetColumn
from retail_assets.ingest.cells.lookup import among
from retail_assets.ingest.cells.survey import is_typed
from retail_assets.ingest.cells.text import clean, is_rounded_barcode, spelling
from retail_assets.ingest.vocabulary import SALES

_GROUPS = ("category", "brand", "price_group", "zone", "market")


def typed(cells: Cells) -> str:
    """A relation with each field's value, its cell as `<field>_text`, `line_offset` and `ragged`."""
    readers = {"text": _text, "flag": _flag, "date": date_column.day, "size": number_column.size, "key": _key}
    values = []
    for name in cells.sheet.columns:
        column = SheetColumn(cells, name)
        value = readers.get(cells.sheet.kind_of(name), number_column.number)(column)
        written = f"c{cells.sheet.columns[name]}" if is_typed(cells.sheet, name) else column.text
        values += [f'{value} AS "{name}"', f'{written} AS "{name}_text"']
        if cells.sheet.kind_of(name) == "size":
            units = {text: numbers.size(text)[2] for text in column.counts}
            values.append(f"{column.mapped(units, 'VARCHAR')} AS size_unit")
    return f"(SELECT {', '.join(values)}, line_offset, ragged FROM {cells.sheet.relation})"


def saying(cells: Cells, name: str, test: Callable[[str], object]) -> str:
    """SQL, over `typed`, for whether a field's text passes a test. False where there is no such field."""
    passing = [text for text in cells.survey.texts.get(name, ()) if test(clean(text))]
    return among(cells.connection, f'"{name}_text"', passing)


def _key(column: SheetColumn) -> str:
    return f"nullif(trim({column.text}), '')"


def _flag(column: SheetColumn) -> str:
    return column.mapped({text: numbers.flag(text) for text in column.counts}, "DOUBLE")


def _text(column: SheetColumn) -> str:
    tidy = {text: clean(text) for text in column.counts}
    if column.name in ("sku", "store") and (rounded := next(filter(is_rounded_barcode, column.counts), None)):
        column.warn(
            rounded,
            f"a spreadsheet has turned barcodes into numbers in scientific notation, such as {rounded}, so different "
            "products may now share one code. Export the file again with that column as text",
        )
    if column.name in ("store", *_GROUPS):
        tidy |= _unified(column, tidy)
    changed = {text: value for text, value in tidy.items() if value != text or not text}
    if not changed:
        return column.text
    either = f"coalesce({column.mapped(changed, 'VARCHAR')}, {column.text})"
    return f"nullif({either}, '')" if "" in changed.values() else either


def _unified(column: SheetColumn, tidy: dict[str, str]) -> dict[str, str]:
    """A group typed as Dairy and as DAIRY takes its commonest spelling. Stores, and the sales, get only a warning:
    identifiers stay as typed, and the commonest spelling in the sales would depend on later weeks."""
    alike = defaultdict(list)
    for text, _ in column.counts.most_common():
        alike[spelling(tidy[text])].append(text)
    twins = {text: tidy[texts[0]] for texts in alike.values() for text in texts if tidy[text] != tidy[texts[0]]}
    if column.name in _GROUPS and column.cells.sheet.kind is not SALES:
        return twins
    for text, usual in list(twins.items())[:1]:
        column.warn(
            text,
            f"{tidy[text]!r} and {usual!r} under {column.header!r} are kept apart. If they are one, spell them alike",
        )
    return {}
