"""Decides whether a column's dates put the day or the month first, and gives the SQL for the shop's own day."""

from collections.abc import Mapping
from datetime import date

from retail_assets.ingest.cells import dates, stamps
from retail_assets.ingest.cells.column import AmbiguousError, SheetColumn
from retail_assets.ingest.cells.dates import CERTAIN, MONTHLY
from retail_assets.ingest.cells.lookup import lookup
from retail_assets.ingest.cells.stamps import Clock
from retail_assets.ingest.cells.survey import is_typed
from retail_assets.ingest.vocabulary import SALES
from retail_assets.warehouse.views import literal

Readings = Mapping[str, Mapping[str, date]]


def day(column: SheetColumn) -> str:
    """SQL for the column's cell as a date, moved into the shop's time zone where that is called for."""
    if is_typed(column.cells.sheet, column.name):
        return _stored(column)
    days, clocks = _days(column), column.cells.survey.clocks[column.name]
    epoch = any(clock.epoch for clock in clocks)
    text = stamps.spelt_out(column.text) if epoch else column.text
    if all(key == str(day) if day else not any(map(str.isdigit, key)) for key, day in days.items()):
        written = f"TRY_CAST(left({text}, 10) AS DATE)" if clocks else f"TRY_CAST({text} AS DATE)"
    else:
        written = lookup(column.cells.connection, stamps.day(text) if clocks else text, days, "DATE")
    zone = _zone(column, clocks)
    return stamps.local_day(text, written, zone) if zone else written


def _stored(column: SheetColumn) -> str:
    sheet = column.cells.sheet
    moment, stored = f"c{sheet.columns[column.name]}", sheet.types[sheet.columns[column.name]]
    if stored == "DATE":
        return moment
    zoned = "ZONE" in stored
    own = sheet.zone if zoned and sheet.zone and "/" in sheet.zone else "UTC"
    written = f"timezone({literal(own)}, {moment})" if zoned else f"{moment}::TIMESTAMP"
    hours = column.cells.connection.execute(f"SELECT DISTINCT hour({written}) FROM {sheet.relation}").fetchall()
    clocks = {Clock(hour, 0 if zoned else None) for (hour,) in hours if hour is not None}
    column.cells.survey.clocks[column.name] = clocks
    zone = _zone(column, clocks) if own == "UTC" else column.cells.settings.timezone
    return f"timezone({literal(zone)}, {moment})::DATE" if zone else f"{written}::DATE"


def _zone(column: SheetColumn, clocks: set[Clock]) -> str | None:
    """The zone to move times into, if any. Without the setting, an offset is taken for the shop's own."""
    zoned = {(clock.hour, clock.offset) for clock in clocks if clock.offset is not None}
    # Midnight UTC on every row is a plain date, written by a program that knows only instants.
    if zoned <= {(0, 0)}:
        return None
    offsets, cells = {offset for _, offset in zoned}, column.cells
    if not cells.settings.timezone and (offsets == {0} or max(offsets) - min(offsets) > 60):
        cells.warnings.append(
            f"{cells.sheet.label} gives its times in {'UTC' if offsets == {0} else 'several time zones'}, so a late "
            "order may fall on the wrong day. Set the shop's own at the top of retail.toml, as "
            'timezone = "Europe/London".'
        )
    return cells.settings.timezone


def _days(column: SheetColumn) -> dict[str, date | None]:
    weekly = any(word in column.header.casefold() for word in ("week", "wk", "kw", "woche"))
    read = {text: dates.readings(text, weekly=weekly) for text in column.counts}
    monthly = column.header.casefold() in ("month", "monat", "mes")
    months = [text for text, days in read.items() if not days and (monthly or dates.is_month(text))]
    if column.cells.sheet.kind is SALES and sum(column.counts[text] for text in months) > column.counts.total() / 2:
        column.refuse(months[0], f"holds months, such as {months[0]!r}. {MONTHLY}")
    if any(dates.names_a_week(text) for text, days in read.items() if days):
        column.cells.formats["dates"] = "week_start"
        _require_weeks_of_the_year(column, [days[CERTAIN] for days in read.values() if CERTAIN in days])
    order = _order(column, read)
    return {text: days.get(CERTAIN) or days.get(order) for text, days in read.items()}


def _require_weeks_of_the_year(column: SheetColumn, days: list[date]) -> None:
    """The same few numbers year after year are weeks of the month, or a count."""
    years, numbers = ({day.isocalendar()[part] for day in days} for part in (0, 1))
    if "year" in column.cells.sheet.columns and len(years) > 1 and max(numbers) < 13:
        column.refuse(
            next(iter(column.counts)),
            f"never passes {max(numbers)} in {len(years)} years, so it is no week of the year. Export the sales with "
            "each row's date",
        )


def _order(column: SheetColumn, read: Readings) -> str:
    """By the setting where it fits, else by dates past the 12th, by weekly spacing, or by other files."""
    numeric = {text: days for text, days in read.items() if days and CERTAIN not in days}
    chosen = column.cells.settings.input.date_order
    if not numeric or (chosen and all(chosen in days for days in numeric.values())):
        return chosen or CERTAIN
    certain = [days[CERTAIN] for days in read.values() if CERTAIN in days]
    orders = dates.fitting_orders(numeric, column.counts)
    _require_one_order(column, numeric, certain, orders)
    under = {order: certain + [days[order] for days in numeric.values() if order in days] for order in orders}
    spaced = [order for order in orders if dates.weekly_spaced(under[order])]
    hinted = [order for order in orders if order in (chosen, column.cells.hints.get("date_order"))]
    for settled in (orders, spaced, hinted):
        if len(settled) == 1:
            column.cells.formats["date_order"] = settled[0]
            return settled[0]
    for text, days in numeric.items():
        if len(either := {days[order] for order in orders if order in days}) > 1:
            _ask(
                column, text, sorted(either), max((len(set(d)) for d in under.values() if dates.monthly(d)), default=0)
            )
    return orders[0]


def _require_one_order(column: SheetColumn, numeric: Readings, certain: list[date], orders: list[str]) -> None:
    if not orders:
        one, other = (next((text for text in numeric if order not in numeric[text]), "") for order in dates.ORDERS[:2])
        column.refuse(one, f"mixes day first and month first: {other!r}, {one!r}. Write all its dates one way")
    only_one_way = all(len(set(days) - {"year_first"}) == 1 for days in numeric.values())
    if len(certain) > 3 and len(numeric) > 3 and max(day.day for day in certain) <= 12 and only_one_way:
        column.refuse(
            next(iter(numeric)),
            "has real dates up to the 12th and text after it: a spreadsheet has probably swapped days and months. "
            "Export the file again, or set [input] date_order if the dates are right",
        )


def _ask(column: SheetColumn, text: str, either: list[date], months: int) -> None:
    """`months` is how many months the dates would be, under an order that gives one date a month."""
    of_sales = column.cells.sheet.kind is SALES
    if of_sales and months > 12:
        column.refuse(text, f"has one date a month. {MONTHLY}")
    one, other, *_ = (f"{day.day} {day:%B %Y}" for day in either)
    column.refuse(
        text,
        f"is ambiguous: {text!r} may be {one} or {other}, and no other date settles day against month. In retail.toml "
        'under [input], set date_order = "day_first" or date_order = "month_first"'
        + (f". It may also hold one date a month. {MONTHLY}" if of_sales and months else ""),
        AmbiguousError,
    )
