"""The rows of one file of a side table: typed, and marked where they cannot be used."""

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells.column import Cells
from retail_assets.ingest.cells.text import is_blank
from retail_assets.ingest.cells.typed import saying, typed
from retail_assets.ingest.database import quoted
from retail_assets.ingest.headers import includes_tax
from retail_assets.ingest.non_records import non_records, shown
from retail_assets.ingest.reasons import Reason
from retail_assets.warehouse.views import literal

_MAY_BE_NEGATIVE = ("units", "salvage")
_ABOVE_ZERO = ("price", "length")
_MEASURED = ("number", "date", "driver")


def select(cells: Cells) -> str:
    """SQL for the rows of an input other than the sales, typed, with the reason for any that is of no use."""
    sheet, rows = cells.sheet, typed(cells)
    values = {name: _value(cells, name) for name in sheet.columns}
    values |= _with_tax_settled(cells, values)
    values |= {"size_unit": "size_unit"} if "size" in values else {}
    unread = {name: _unread(cells, name) for name in sheet.columns if sheet.kind_of(name) in _MEASURED}
    needed = [name for name, *_ in sheet.kind.needs]
    # A row is of no use without a needed value, or with a date or a planned price that cannot be read.
    fatal: dict[str, str] = {
        name: unread[name] for name in ("date", "price") if name in unread and "date" in sheet.kind.fields
    }
    fatal |= {name: f"({values[name]}) IS NULL" for name in needed}
    reasons = {"date": Reason.NO_DATE, "number": Reason.NO_NUMBER}
    lacking = [
        f"WHEN {test} THEN {reasons.get(sheet.kind_of(name), Reason.NO_KEY).sql}" for name, test in fatal.items()
    ]
    keyed = " AND ".join(f"{quoted(name)} IS NOT NULL" for name in needed if sheet.kind_of(name) != "number")
    valued = " OR ".join(f"({values[name]}) IS NOT NULL" for name in unread) or "false"
    reason = f"""CASE {non_records(cells, keyed=keyed, valued=valued)} WHEN {_remark(cells)} THEN {Reason.NOTE.sql}
        {" ".join(lacking)}
        WHEN {" OR ".join(unread.values()) or "false"} THEN {Reason.BAD_CELL.sql} END"""
    details = " ".join(f"WHEN {test} THEN {shown(cells, name)}" for name, test in [*fatal.items(), *unread.items()])
    return f"""
        SELECT {literal(sheet.label)} AS file, line_offset, {reason} AS reason,
            left(coalesce(ragged, CASE {details} END), 200) AS detail,
            {", ".join(f"{value} AS {quoted(name)}" for name, value in values.items())}
        FROM {rows}"""


def _value(cells: Cells, name: str) -> str:
    kind, column = cells.sheet.kind_of(name), quoted(name)
    if kind == "date":
        return f"CASE WHEN year({column}) BETWEEN {limits.FIRST_YEAR} AND {limits.LAST_YEAR} THEN {column} END"
    if kind not in _MEASURED:
        return column
    if name == "tax_rate":
        column = "(CASE WHEN tax_rate >= 1 THEN tax_rate / 100 ELSE tax_rate END)"  # 20 is 20%.
    possible = f"abs({column}) < {limits.LARGEST_NUMBER}"
    if kind == "number" and name not in _MAY_BE_NEGATIVE:
        possible += f" AND {column} {'>' if name in _ABOVE_ZERO else '>='} 0"
    return f"CASE WHEN {possible} THEN {column} END"


def _with_tax_settled(cells: Cells, values: dict[str, str]) -> dict[str, str]:
    """A cost whose header includes tax is made net. A price whose header excludes it is brought to the shelf's."""
    sheet, tax = cells.sheet, cells.settings.tax
    marks = {name: includes_tax(sheet.header(name)) for name in ("cost", "price") if name in values}
    on_the_shelf = tax.included or (tax.included is None and (tax.rate is not None or "tax_rate" in values))
    factor = f"(1 + coalesce({values.get('tax_rate', 'NULL')}, {tax.rate or 0}))"
    settled = {"cost": f"round({values['cost']} / {factor}, 6)"} if marks.get("cost") else {}
    settled |= (
        {"price": f"round({values['price']} * {factor}, 2)"} if marks.get("price") is False and on_the_shelf else {}
    )
    if settled and tax.rate is None and "tax_rate" not in values:
        raise InputError(
            f"{sheet.label}: {sheet.header(next(iter(settled)))!r} must be converted, but the rate of tax is not "
            "known. Add yours to retail.toml:\n\n[tax]\nrate = 0.20"
        )
    return settled


def _unread(cells: Cells, name: str) -> str:
    """A cell that says something but gave no value. An exit date of 9999-12-31 says that there is none."""
    blank = saying(cells, name, lambda text: is_blank(text) or (name == "exit_date" and "9999" in text))
    written = f"""coalesce("{name}_text"::VARCHAR, 'nan') NOT IN ('nan', '9999-12-31')"""
    return f"({_value(cells, name)}) IS NULL AND {written} AND NOT {blank}"


def _remark(cells: Cells) -> str:
    """Something alone in the first column that is no code: a comment, a sentence or a rule."""
    first, *others = cells.sheet.columns
    if not others:
        return "false"
    alone = " AND ".join(f'"{name}_text" IS NULL' for name in others)
    return f"""{alone} AND regexp_matches("{first}_text"::VARCHAR, '^# |^[^\\pL\\pN]*$|.{{80}}')"""
