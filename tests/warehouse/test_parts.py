import gc
import tempfile
from datetime import date

import pandas as pd
import pytest

from retail_assets.warehouse import Column, Output, Store, Table, notes
from retail_assets.warehouse.parts import Spool, TablesInParts, in_turn

WEEK = date(2026, 3, 2)
TABLE = Table("things", "Things", (Column("sku", "text", "Code"), Column("units", "number", "Units")))
PARTS = [
    pd.DataFrame({"sku": pd.Series(list(skus), dtype="str"), "units": float(len(skus))}) for skus in ("ab", "", "c")
]


@pytest.mark.parametrize("parts", [PARTS, PARTS[:1], PARTS[1:2]])
def test_a_table_comes_back_in_the_parts_that_it_was_saved_in_or_whole(tmp_path, parts):
    store, tables = Store(tmp_path), TablesInParts({TABLE: lambda: iter(parts)})
    notes.save(store, "things", WEEK, Output(tables))
    for read, written in zip(store.read_parts(TABLE, WEEK), parts, strict=True):
        pd.testing.assert_frame_equal(read, written)
    pd.testing.assert_frame_equal(store.read(TABLE, WEEK), tables[TABLE])


def test_a_fault_in_a_later_part_leaves_the_old_file(tmp_path):
    store = Store(tmp_path)
    store.write(TABLE, PARTS[0], WEEK)
    with pytest.raises(ValueError, match="missing columns"):
        store.write_parts(TABLE, [*PARTS, pd.DataFrame()], WEEK)
    assert list(store.read(TABLE, WEEK)["sku"]) == ["a", "b"]


def test_a_spool_lasts_until_its_last_piece_is_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    read = Spool().keep([1, 2])
    gc.collect()
    assert read() == [1, 2]
    del read
    assert not list(tmp_path.iterdir())


def test_work_in_turn_keeps_its_order_and_takes_few_pieces_ahead():
    pieces = iter(range(9))
    answers = in_turn(str, pieces)
    assert (next(answers), next(pieces), list(answers)) == ("0", 3, list("1245678"))
