"""`check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.cli.options import ProjectOption
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from retail_assets.ingest.inspection import Inspection
    from retail_assets.ingest.state import Reading

_FORMATS = {
    ("decimal", ","): "decimal commas",
    ("decimal", "."): "decimal points",
    ("date_order", "day_first"): "dates day first",
    ("date_order", "month_first"): "dates month first",
    ("date_order", "year_first"): "dates year first",
    ("dates", "week_start"): "ISO weeks",
}


def check(project: ProjectOption = None) -> None:
    """Say how each input file is read, and what is set aside and why. Writes nothing."""
    from retail_assets.cli.terminal import say, warn, working
    from retail_assets.ingest.inspection import inspect_files
    from retail_assets.project import Project

    with working("Checking"):
        found = inspect_files(Project.find(project))
    previous = None
    for reading in found.readings:
        _show_file(reading, previous)
        previous = reading
    _show_weeks(found)
    _show_aside(found)
    if found.warnings:
        say("")
    warn(found.warnings)


def _show_file(reading: Reading, previous: Reading | None) -> None:
    from retail_assets.cli.terminal import say

    formats = [_FORMATS[chosen] for chosen in reading.formats.items()]
    say(f"{reading.file}: {counted(reading.rows, 'row')}; {', '.join([reading.form, *formats])}", style="bold")
    if previous and (previous.columns, previous.ignored) == (reading.columns, reading.ignored):
        return
    named = (name if name == header else f'{name} = "{header}"' for name, header in reading.columns.items())
    say(f"  Columns: {', '.join(named)}")
    if reading.ignored:
        say(f"  Not used: {some_of(reading.ignored, 20)}")


def _show_weeks(found: Inspection) -> None:
    from retail_assets.cli.terminal import say

    extent = found.extent
    say(
        f"\nWeekly sales: {counted(extent.weeks, 'week')} from {extent.first_week} to {extent.last_week}, "
        f"{counted(extent.stores, 'store')}, {counted(extent.products, 'product')}",
        style="bold",
    )
    for fact in found.facts:
        say(f"  {fact}")
    if extent.filled:
        say(f"  Filled in with no sales: {counted(extent.filled, 'week')} in which a listed product has no row.")
    aside = sum(each.units or 0 for each in found.aside)
    say(f"  Units: {_units(found.units_read)} read, less {_units(aside)} set aside, leaves {_units(extent.units)}.")


def _show_aside(found: Inspection) -> None:
    from retail_assets.cli.terminal import say, show_table

    say("")
    if not found.aside:
        say("Nothing is set aside.")
        return
    rows = [
        (each.file, each.reason, f"{each.rows:,}", _units(each.units), each.line, (each.detail or "")[:60])
        for each in found.aside
    ]
    show_table(["File", "Reason", "Rows", "Units", "First line", "There"], rows, title="Set aside")
    say('After a run, see each row with: retail-assets sql "SELECT * FROM set_aside"')


def _units(units: float | None) -> str:
    return "" if units is None else f"{units:,.3f}".rstrip("0").rstrip(".")
