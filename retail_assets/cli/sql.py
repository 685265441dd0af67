"""`sql`."""

import csv as csv_module
import sys
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError, RetailError

SHOWN_ROWS = 200


def sql(
    query: Annotated[str, typer.Argument(help='A DuckDB query. "SHOW TABLES" lists what there is.')],
    csv: Annotated[bool, typer.Option("--csv", help="Print every row, as CSV.")] = False,
    project: ProjectOption = None,
) -> None:
    """Query the warehouse."""
    import duckdb

    from retail_assets.cli.terminal import say, show_table
    from retail_assets.project import Project
    from retail_assets.report.csv_files import as_text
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
            if csv:
                writer = csv_module.writer(sys.stdout, lineterminator="\n")
                writer.writerow(map(as_text, headers))
                while rows := result.fetchmany(10_000):
                    writer.writerows(map(as_text, row) for row in rows)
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


def _short(cell: object) -> object:
    return round(cell, 4) if isinstance(cell, float) else cell
