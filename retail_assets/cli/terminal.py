"""Progress and tables in the terminal. Users' text is never read as Rich's markup."""

import logging
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from retail_assets import progress

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str, style: str | None = None) -> None:
    """One line, left for the terminal to wrap, so that paths can be copied."""
    out.print(text, style=style, soft_wrap=True)


def quoted(path: PurePath, windows: bool = os.name == "nt") -> str:
    """A path as it is typed in this system's shell. Windows' cmd knows no single quotes."""
    if windows:
        return str(path) if re.fullmatch(r"[\w:\\.-]+", str(path)) else f'"{path}"'
    return shlex.quote(str(path))


def warn(warnings: Iterable[str]) -> None:
    """Prints each warning on a line of its own."""
    for warning in warnings:
        say(f"Warning: {warning}", style="yellow")


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None, *, wide: bool = False
) -> None:
    """A `wide` table, like any table in a pipe, keeps each row on one line."""
    table = Table(title=Text(title, style="bold") if title else None, title_justify="left", box=None, pad_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    unfolded = Console(markup=False, highlight=False, emoji=False, width=10_000)
    (unfolded if wide or not out.is_terminal else out).print(table)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Shows what `progress.report` says: on one live line in a terminal, and not at all in a pipe."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(
        *columns, console=err, transient=True, disable=not err.is_terminal, redirect_stdout=False, redirect_stderr=False
    ) as line:
        task = line.add_task(what)

        class Show(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                line.update(task, description=f"{what}: {record.getMessage()}")

        handler = Show()
        progress.LOGGER.addHandler(handler)
        try:
            yield
        finally:
            progress.LOGGER.removeHandler(handler)
