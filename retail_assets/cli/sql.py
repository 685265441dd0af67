"""`sql`."""

import csv as csv_module
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError, RetailError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

SHOWN_ROWS = 200


def sql(
    query: Annotated[str, typer.Argument(help='A DuckDB query. "SHOW TABLES" lists what there is.')],
    csv: Annotated[bool, typer.Option("--csv", help="Print every row, as CSV in UTF-8.")] = False,
    project: ProjectOption = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every row to this CSV file.")] = None,
) -> None:
    """Query the warehouse."""
    import duckdb

    from retail_assets.cli.terminal import say, show_table
    from retail_assets.project import Project
    from retail_assets.warehouse.files import replacing
    from retail_assets.warehouse.views import MEMORY, connect

    found = Project.find(project)
    if not found.store.root.is_dir():
        raise InputError(f"There is no warehouse in {found.root} yet. Run `retail-assets run` first.")
    try:
        with connect(found.store) as connection:
            result = connection.execute(query)
            if result is None or result.description is None:
                raise InputError('The query is empty. Try "SHOW TABLES".')
            headers = [column[0] for column in result.description]
            if output:
                from retail_assets.review.published import require_writable

                require_writable(output, found)
                encoding = "utf-8-sig" if found.settings.for_excel else "utf-8"
                with replacing(output) as draft, draft.open("w", encoding=encoding, newline="") as file:
                    _write_rows(headers, result, file)
                return
            if csv:
                if isinstance(sys.stdout, io.TextIOWrapper):
                    sys.stdout.reconfigure(encoding="utf-8", newline="")  # On Windows a pipe has a code page.
                _write_rows(headers, result, sys.stdout)
                return
            rows = result.fetchmany(SHOWN_ROWS + 1)
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        raise InputError(
            f'{str(error).strip()}\nCorrect the query; "SHOW TABLES" and "DESCRIBE name" list what there is.'
        ) from None
    except duckdb.OutOfMemoryException:
        raise RetailError(
            f"The query needs more memory than the cap of {MEMORY}, or more disk than is free. Ask for fewer rows, "
            "or raise the cap by starting the query with SET memory_limit = '8GB';"
        ) from None
    except duckdb.Error as error:
        raise RetailError(f"{error}\nIf a stored file is damaged, delete it and plan its week again.") from None
    show_table(headers, [[_short(cell) for cell in row] for row in rows[:SHOWN_ROWS]], wide=True)
    if len(rows) > SHOWN_ROWS:
        say(f"These are the first {SHOWN_ROWS} rows. Add --csv for all of them.")


def _write_rows(headers: list[str], result: "DuckDBPyConnection", file: TextIO) -> None:
    from retail_assets.report.csv_files import as_text

    writer = csv_module.writer(file, lineterminator="\n")
    writer.writerow(map(as_text, headers))
    while rows := result.fetchmany(10_000):
        writer.writerows(map(as_text, row) for row in rows)


def _short(cell: object) -> object:
    return round(cell, 4) if isinstance(cell, float) else cell
