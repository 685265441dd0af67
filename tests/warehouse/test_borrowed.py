"""A DuckDB that serves one caller after another keeps nothing of theirs."""

import os

import pandas as pd

from retail_assets.warehouse.views import borrowed, literal


def test_a_borrowed_database_is_empty_whoever_had_it_and_whoever_has_another():
    for _ in range(2):
        with borrowed() as one, borrowed() as other:
            for connection in (one, other):
                assert not connection.execute("SHOW ALL TABLES").fetchall()
                connection.execute("CREATE TABLE kept AS SELECT 1; CREATE TEMP VIEW seen AS SELECT 2")


def test_a_file_that_was_replaced_is_read_anew(tmp_path):
    path = tmp_path / "rows.parquet"
    for units in (1, 2):
        pd.DataFrame({"units": [units]}).to_parquet(path)
        os.utime(path, (1e9, 1e9))
        with borrowed() as connection:
            assert connection.execute(f"FROM {literal(path)}").fetchall() == [(units,)]
