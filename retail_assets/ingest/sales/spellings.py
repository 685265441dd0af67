"""Codes that differ only in case, such as 85123A and 85123a, are one product where they bear the same name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def find(connection: DuckDBPyConnection, rows: str, *, fold: bool) -> tuple[list[str], list[str]]:
    """Fills table `spellings` with each code that stands for an earlier one. Returns facts and warnings.

    A code is judged on its first day, by the names seen until then, so later sales never change the verdict.
    """
    connection.execute("CREATE TABLE spellings (sku VARCHAR, first_spelling VARCHAR)")
    connection.execute(f"""
        CREATE TABLE alike AS FROM (SELECT DISTINCT sku FROM {rows} WHERE reason IS NULL)
        QUALIFY count(*) OVER (PARTITION BY lower(sku)) > 1""")
    if not fold or not connection.execute("SELECT 1 FROM alike LIMIT 1").fetchall():
        return [], []
    if "name" in connection.sql(f"FROM {rows}").columns:
        connection.execute(f"""
            INSERT INTO spellings
            WITH named AS (
                SELECT sku, lower(name) AS name, min(date) AS seen, min(min(date)) OVER (PARTITION BY sku) AS first_seen
                FROM {rows} SEMI JOIN alike USING (sku) WHERE reason IS NULL GROUP BY sku, lower(name))
            SELECT later.sku, arg_min(earlier.sku, (earlier.first_seen, earlier.sku))
            FROM named AS later JOIN named AS earlier
                ON lower(later.sku) = lower(earlier.sku) AND later.name = earlier.name
            WHERE later.seen = later.first_seen AND earlier.seen <= later.seen
                AND (earlier.first_seen, earlier.sku) < (later.first_seen, later.sku)
            GROUP BY later.sku""")
    joined = connection.execute("SELECT sku || ' as ' || first_spelling FROM spellings ORDER BY 1").fetchall()
    apart = connection.execute("""
        SELECT string_agg(sku, ' and ' ORDER BY sku) FROM alike ANTI JOIN spellings USING (sku)
        GROUP BY lower(sku) HAVING count(*) > 1 ORDER BY 1""").fetchall()
    fact = f"Differing only in case from a code of the same name, {counted(len(joined), 'code')} took its spelling"
    warning = "Some codes differ only in case, and were kept apart because no name shows them to be one product"
    return (
        [f"{fact}: {some_of((pair for (pair,) in joined), 3)}."] if joined else [],
        [f"{warning}: {some_of((pair for (pair,) in apart), 3)}."] if apart else [],
    )
