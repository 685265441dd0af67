import errno
import os
import shutil
from dataclasses import replace
from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pytest

from retail_assets.errors import InputError, RetailError
from retail_assets.warehouse import Column, Output, Store, Summary, files, notes, views
from retail_assets.warehouse.tables.report import ISSUED_FORECAST as TABLE
from retail_assets.warehouse.views import connect, refresh_views, rows_of

FIRST, SECOND = date(2024, 1, 1), date(2024, 1, 8)


def rows(units):
    frame = pd.DataFrame({"store": "", "sku": ["0017", "NA"], "price": 1.0, "units": units, "high": 9.0})
    return frame.reindex(columns=TABLE.names)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "o'brien [2] a=b" / "warehouse")
    store.write(TABLE, rows(1.0), FIRST)
    store.write(TABLE, rows(2.0), SECOND)
    return store


def test_a_rerun_replaces_its_week_and_nothing_else(store):
    store.write(TABLE, rows(5.0), SECOND)
    pd.testing.assert_frame_equal(store.read(TABLE, FIRST), rows(1.0))
    totals = connect(store).sql("SELECT week, sum(units) FROM issued_forecast GROUP BY 1 ORDER BY 1").fetchall()
    assert totals == [(FIRST, 2), (SECOND, 10)]


def test_a_newer_format_is_refused(store):
    assert (store.root / "FORMAT").read_text().strip() == "1"
    (store.root / "FORMAT").write_text("2")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        Store(store.root)


def test_a_flipped_byte_is_found_and_its_remedy_named(store):
    path = store.path(TABLE, FIRST)
    content = bytearray(path.read_bytes())
    content[content.index(b"0017")] ^= 1
    path.write_bytes(content)
    with pytest.raises(RetailError, match=r"damaged.*--week 2024-01-01"):
        store.read(TABLE, FIRST)


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(store):
    with pytest.raises(RetailError, match="no room on the disk"), store.replacing(TABLE, FIRST) as draft:
        draft.write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert store.read(TABLE, FIRST)["units"].sum() == 2
    assert len(list(store.path(TABLE).parent.iterdir())) == 2


def test_views_follow_a_moved_folder(store, tmp_path):
    refresh_views(store)
    moved = Store(shutil.move(store.root.parent, tmp_path / "moved") / "warehouse")
    refresh_views(moved)
    with duckdb.connect(tmp_path / "moved" / "warehouse.duckdb", read_only=True) as database:
        assert database.sql("SELECT sum(units) FROM issued_forecast").fetchall() == [(6,)]
        assert database.sql("SELECT count(*) FROM plan_report").fetchall() == [(0,)]


def test_notes_come_back_as_plain_values(store):
    summary = Summary(status="optimal", objective=np.float32(2.5), gap=float("nan"))
    notes.save(store, "plan", FIRST, Output({TABLE: rows(3.0)}, summary, {"changes": np.int64(4)}, ("Mind this.",)))
    expected = notes.Note(Summary(status="optimal", objective=2.5), {"changes": 4}, ("Mind this.",), checked=False)
    assert notes.read(store, "plan", FIRST) == expected
    assert notes.read(store, "plan", SECOND) is None


@pytest.mark.parametrize("system_can_swap", [True, False])
def test_a_folder_is_replaced_whole_and_keeps_the_users_files(tmp_path, monkeypatch, system_can_swap):
    if not system_can_swap:
        monkeypatch.setattr(files, "_exchange", lambda *_: False)
    plan = tmp_path / "plan"
    plan.mkdir()
    (plan / "prices.csv").write_text("old")
    (plan / "mine.txt").write_text("mine")
    with pytest.raises(ZeroDivisionError), files.replacing_folder(plan) as draft:
        (draft / "prices.csv").write_text("half")
        _ = 1 / 0
    assert (plan / "prices.csv").read_text() == "old"
    with files.replacing_folder(plan) as draft:
        (draft / "prices.csv").write_text("new")
    assert {path.name: path.read_text() for path in plan.iterdir()} == {"prices.csv": "new", "mine.txt": "mine"}
    assert list(tmp_path.iterdir()) == [plan]


def test_a_column_declared_after_a_file_was_written_reads_as_nulls(store):
    wider = replace(TABLE, columns=(*TABLE.columns, Column("added", "number", "A later version's column")))
    assert store.read(wider, FIRST)["added"].isna().tolist() == [True, True]
    assert store.read(wider, FIRST, columns=["added", "sku"]).dtypes.to_dict() == {"added": float, "sku": "str"}
    assert duckdb.sql(f"SELECT count(*), count(added) FROM ({rows_of(store, wider)})").fetchall() == [(4, 0)]


def test_the_database_is_in_the_format_that_duckdb_1_0_reads(store):
    refresh_views(store)
    # A checksum, the magic bytes, then the version of the storage: 64 is that of DuckDB 0.10 to 1.1.
    header = store.root.with_suffix(".duckdb").read_bytes()[8:20]
    assert header == b"DUCK" + (64).to_bytes(8, "little")


def test_a_query_larger_than_the_memory_cap_spills_and_leaves_nothing(store, monkeypatch):
    monkeypatch.setattr(views, "MEMORY", "40MB")
    before = set(store.root.iterdir())
    with connect(store) as connection:
        connection.execute("CREATE TABLE large AS SELECT hash(range) FROM range(8_000_000)")
        assert set(store.root.iterdir()) > before
    assert set(store.root.iterdir()) == before
