"""Work is done when something changed, and only then."""

import os

import pytest

from retail_assets import ingest
from retail_assets.cli.check import check
from retail_assets.errors import InputError
from retail_assets.ingest import reading
from retail_assets.warehouse.tables.inputs import PRODUCTS, RAW_SALES, SET_ASIDE, WEEKLY_SALES
from tests.ingest.shop import day, steady, week


def changed(shop):
    return [name for name, table in ingest.refresh_all(shop.project).items() if table.changed]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_export_does_not_reread_the_others(shop, monkeypatch):
    first = shop.sell(steady(3))
    changed(shop)
    os.utime(first)
    assert changed(shop) == []
    opened, members = [], reading.members
    monkeypatch.setattr(reading, "members", lambda path, *rest: opened.append(path.name) or members(path, *rest))
    second = shop.sell(steady(1, first=3), "sales_2.csv")
    assert changed(shop) == ["raw_sales", "weekly_sales"]
    assert opened == ["sales_2.csv"] and ingest.sales_weeks(shop.store)[-1] == week(3)
    second.unlink()
    assert len(shop.weekly()) == 3 and len(shop.store.files(RAW_SALES)) == 1


@pytest.mark.skipif(os.name == "nt", reason="there, Python sees no time of change but the one that can be set")
def test_an_edit_is_seen_though_size_and_time_are_the_same(shop):
    before = shop.sell([(week(0), "A", 1, 2)]).stat()
    shop.weekly()
    os.utime(shop.sell([(week(0), "A", 7, 2)]), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert list(shop.weekly()["units"]) == [7]


def test_a_damaged_or_missing_table_is_made_anew(shop):
    shop.sell(steady())
    shop.put("sku\nA", "products.csv")
    changed(shop)
    whole = contents(shop.root)
    for table in (RAW_SALES, WEEKLY_SALES):
        shop.store.files(table)[0].write_bytes(b"PAR1")
    shop.store.path(PRODUCTS).unlink()
    shop.store.path(SET_ASIDE, "sales").unlink()
    assert changed(shop) == ["raw_sales", "weekly_sales", "products"]
    assert contents(shop.root) == whole


def test_a_refused_input_leaves_the_stored_tables_whole(shop):
    shop.sell(steady())
    shop.weekly()
    before = contents(shop.store.root)
    shop.sell(steady(1, first=3), "sales_2.csv")
    shop.put("date,sku\n", "sales_3.csv")
    with pytest.raises(InputError, match=r"sales_3\.csv"):
        shop.weekly()
    assert contents(shop.store.root) == before


def test_copies_in_progress_are_not_inputs(shop):
    for name in ("~$sales.xlsx", "sales.csv.part", ".sales.csv.swp", "product_sales.csv"):
        shop.put("", name)
    assert ingest.input_files(shop.project) == []
    with pytest.raises(InputError, match=r"no sales file.*product_sales\.csv"):
        shop.weekly()


def test_check_says_what_is_set_aside_and_writes_nothing(shop, capsys):
    shop.sell([(day(number), "[red]A", 2, 3) for number in range(9)], header="Tag,sku,Menge,price")
    shop.configure('[columns]\ndate = "Tag"')
    before = sorted(shop.root.rglob("*"))
    check(shop.root)
    said = capsys.readouterr().out
    assert 'units = "Menge"' in said and "part week" in said and "18 read, less 4 set aside, leaves 14" in said
    assert sorted(shop.root.rglob("*")) == before
