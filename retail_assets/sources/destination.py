"""Writes a week's rows to a table in the retailer's database."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Any

from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.sources.connection import transaction

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 10_000


def write_week(project: Project, week: date, rows: pd.DataFrame) -> str:
    """Replaces one `week`'s rows in the table under `[destination]`, in one transaction, and gives its name.

    A new table gets `week` and all the columns of `rows`. One that is there gets those of them that it has.
    """
    import sqlalchemy as sa

    settings = project.settings.destination
    if settings is None:
        raise InputError(f"There is no [destination] in {project.settings_file}. Add one, with the database's url.")
    schema, _, name = settings.table.rpartition(".")
    numbers = list(rows.select_dtypes("number"))
    rows = rows.round(dict.fromkeys(numbers, 4)).assign(week=week)
    with transaction(settings, project.root, "destination", writes=True) as connection:
        connection.execution_options(no_parameters=False)
        inspector, names = sa.inspect(connection), ["week", *rows.columns.drop("week")]
        if inspector.has_table(name, schema or None):
            theirs = {column["name"].lower(): column["name"] for column in inspector.get_columns(name, schema or None)}
        else:
            theirs = {column: column for column in names}
        # Without its store, one store's price would pass for the chain's.
        needed = ["week", "sku", "price", *(["store"] if (rows["store"] != "").any() else [])]
        if lacking := [column for column in needed if column not in theirs]:
            raise InputError(
                f"The table {settings.table} has no column {' or '.join(lacking)}, so nothing was written. Add that, "
                "or name a new table under [destination]."
            )
        types: dict[str, Any] = {"week": sa.Date(), "reason": sa.UnicodeText()}
        types |= dict.fromkeys(numbers, sa.Numeric(18, 4))
        names = [column for column in names if column in theirs]
        columns = [sa.Column(theirs[each], types.get(each, sa.Unicode(500)), key=each) for each in names]
        table = sa.Table(name, sa.MetaData(), *columns, schema=schema or None)
        table.create(connection, checkfirst=True)
        if connection.dialect.name == "postgresql":
            # Two exports at once would each miss the other's new rows, and leave both.
            quoted = connection.dialect.identifier_preparer.format_table(table)
            connection.exec_driver_sql(f"LOCK TABLE {quoted} IN SHARE ROW EXCLUSIVE MODE")
        connection.execute(table.delete().where(table.c.week == week))
        for start in range(0, len(rows), BATCH_ROWS):
            batch = rows[names].iloc[start : start + BATCH_ROWS].astype(object)
            connection.execute(table.insert(), batch.where(batch.notna(), None).to_dict("records"))
    return settings.table
