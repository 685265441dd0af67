"""`check`."""

from __future__ import annotations

import tempfile
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.cli.options import ProjectOption
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.ingest.inspection import Inspection
    from retail_assets.ingest.state import Reading
    from retail_assets.project import Project

_FORMATS = {
    ("decimal", ","): "decimal commas",
    ("decimal", "."): "decimal points",
    ("date_order", "day_first"): "dates day first",
    ("date_order", "month_first"): "dates month first",
    ("date_order", "year_first"): "dates year first",
    ("dates", "week_start"): "ISO weeks",
}


_MOST_PRICES = 15


def check(project: ProjectOption = None) -> None:
    """Say how each input file is read, what today's prices are, and what is set aside and why. Writes nothing."""
    from retail_assets.project import Project

    show_reading(Project.find(project))


def show_reading(project: Project) -> None:
    """Reads the project's files afresh, and prints what was found."""
    from retail_assets import catalogue
    from retail_assets.cli.terminal import say, warn, working
    from retail_assets.ingest.inspection import inspect_files
    from retail_assets.sources.preview import previewed
    from retail_assets.warehouse import Store
    from retail_assets.weeks import WEEK

    with tempfile.TemporaryDirectory(prefix="retail-assets-") as folder:
        store = Store(Path(folder, "warehouse"))
        with working("Checking"):
            found = inspect_files(previewed(project, Path(folder)), store)
        for previous, reading in pairwise([None, *found.readings]):
            _show_file(reading, previous)  # type: ignore[arg-type]
        _show_weeks(found)
        _show_aside(found)
        with working("Finding today's prices"):
            on_sale = catalogue.load(store, found.extent.last_week + WEEK, project.settings)
    _show_prices(on_sale.listings)
    if warnings := [*found.warnings, *on_sale.warnings]:
        say("")
        warn(warnings)


def _show_prices(listings: pd.DataFrame) -> None:
    """Today's prices with their evidence: those in doubt first, then those that are furthest from the last charged."""
    from retail_assets.cli.terminal import say, show_table

    listed = listings["listed_at"].fillna(listings["price"])
    distance = (listings["last_price"] / listings["price"] - 1).abs() + (listed / listings["price"] - 1)
    ranked = listings.assign(held=listings["doubt"] != "", distance=distance)
    ranked = ranked.sort_values(["held", "distance"], ascending=False, kind="stable").drop_duplicates("sku")
    rows = [
        (
            row.sku,
            row.store,
            f"{row.price:.2f}",
            f"{row.weeks_paid:.0f} of {row.weeks_seen:.0f}" if row.weeks_seen > 0 else "no sales",
            f"{row.last_price:.2f}",
            f"{100 * row.tax_rate:g}%" if row.tax_rate else "",
            _note(row.doubt, row.listed_at),
        )
        for row in ranked.head(_MOST_PRICES).itertuples()
    ]
    headers = ["Product", "Store", "Price", "Weeks paid", "Last week", "Tax in it", "Note"]
    used = [place for place in range(len(headers)) if any(row[place] for row in rows)]
    say("")
    show_table([headers[at] for at in used], [[row[at] for at in used] for row in rows], title="Today's prices")
    if len(ranked) > _MOST_PRICES:
        paid = (listings["weeks_paid"] > listings["weeks_seen"] / 2).mean()
        say(
            f"These are the least plain of {counted(len(ranked), 'product')}. "
            f"{paid:.0%} of all prices were paid in most of their last weeks with sales."
        )


def _note(doubt: str, listed_at: float) -> str:
    if doubt:
        return f"Held. {doubt}"
    return f"Listed at {listed_at:.2f}, which shoppers do not pay" if listed_at > 0 else ""


def _show_file(reading: Reading, previous: Reading | None) -> None:
    from retail_assets.cli.terminal import say

    formats = [_FORMATS[chosen] for chosen in reading.formats.items() if chosen in _FORMATS]
    say(f"{reading.file}: {counted(reading.rows, 'row')}; {', '.join([reading.form, *formats])}", style="bold")
    if previous and all(getattr(previous, name) == getattr(reading, name) for name in ("columns", "ignored", "facts")):
        return
    named = (name if name == header else f'{name} = "{header}"' for name, header in reading.columns.items())
    say(f"  Columns: {', '.join(named)}")
    if reading.ignored:
        say(f"  Not used: {some_of(reading.ignored, 20)}")
    for fact in reading.facts:
        say(f"  {fact}")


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
