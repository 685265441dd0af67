"""Files that are ambiguous, damaged or too large get one clear message; none gets a wrong table."""

import gzip
import io
import random
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from retail_assets import ingest
from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells import shortcut
from retail_assets.warehouse.tables.inputs import RAW_SALES
from tests.ingest import forms
from tests.ingest.shop import Shop, csv, day, records, steady, week

HEADER = "date,sku,units,price"


def dated(*texts):
    return csv(HEADER, [(text, "A", 1, 2.5) for text in texts])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "sales.csv is empty"),
        (HEADER, "empty below its headers"),
        ("date,sku,Menge2,price\n2024-01-01,A,1,2", r"line 1: there is no units column.*\[columns\].*'Menge2'"),
        ("date,sku,units,price,Price\n2024-01-01,A,1,2,3", "columns 4 and 5 are both headed"),
        (dated("01/02/2024", "03/02/2024"), "line 2: .*2 January 2024 or 1 February 2024.*date_order"),
        (dated("13/01/2024", "01/14/2024"), "mixes day first and month first"),
        (dated("2024-01", "2024-02"), "monthly"),
        (dated("2024-01-31", "2024-02-29", "2024-03-31"), "monthly"),
        (dated(*(f"01/{month:02}/{year}" for year in (2023, 2024) for month in range(1, 13))), "monthly"),
        (dated(*(week(2 * number) for number in range(6))), "more than a week"),
        (dated(*(week(number) for number in (*range(4), *range(2000, 2004)))), "limit of 30 years"),
        ("date;sku;units;price\n2024-01-01;A;1.234;2", "line 2: .*1.234 or 1234.*decimal"),
        ("date;sku;units;price\n" + "2024-01-01;A;1;2,5\n2024-01-01;B;1;2.5\n" * 2, "both decimal points and"),
        (f"{HEADER}\n2024-01-01,A,1,$2\n2024-01-01,B,1,€2", "one currency"),
        (f"{HEADER}\n2024-01-01,A,1,2\n2024-01-01,B,x,2", r'line 3: no readable number \(units "x".*max_set_aside'),
        (f"{HEADER},cost\n2024-01-01,A,1,2,49,\n2024-01-01,B,1,2,\n", "line 2: wrong number of cells"),
        (f"{HEADER},cost\n" + "2024-01-01,A,10,2,12\n" * 9, "total_cost"),
        (dated(day(2), day(3)), "no full week"),
        (b"\xd0\xcf\x11\xe0 old", "old .xls workbook"),
        (gzip.compress(dated(day(0)).encode())[:-9], "damaged or cut short"),
        (b"PAR1 cut short", "damaged or cut short"),
        (random.Random(0).randbytes(2000), "not text"),
        ("x" * (limits.LINE_CHARACTERS + 1), "line 1: the line is longer than the limit"),
        ("c," * limits.COLUMNS + HEADER, "columns, the limit"),
        (gzip.compress(bytes(limits.ANY_RATIO_BYTES + 1), 6), "unpacks to more than 50 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 and "\n" not in value else "",
)
def test_refusals_name_the_file_and_the_cause(shop, content, message):
    shop.put(content)
    with pytest.raises(InputError, match=message) as refusal:
        shop.weekly()
    assert str(refusal.value).startswith("sales.csv")


def test_a_setting_settles_what_is_ambiguous(shop):
    shop.put("date;sku;units;price\n01/02/2024;A;1.234;2")
    shop.configure('[input]\ndate_order = "day first"\ndecimal = ","')
    assert records(shop.weekly(), "week", "units") == [(day(31), 1234)]


def test_weekly_spacing_settles_day_against_month_and_other_files_follow(shop):
    shop.put(dated("08/01/2024"), "sales_a.csv")
    shop.put(dated("05/02/2024", "12/02/2024"), "sales_b.csv")
    shop.put("date,sku,price\n04/03/2024,A,2", "overrides.csv")
    assert records(shop.weekly(), "week") == [(week(1),), (week(5),), (week(6),)]
    assert records(shop.table("overrides"), "date") == [(week(9),)]


def test_a_format_holds_for_the_whole_column(shop):
    shop.put("date;sku;units;price\n2024-01-01;A;1.250;1,234\n2024-01-01;B;3;2,5")
    assert records(shop.weekly(), "units", "price") == [(1250, 1.234), (3, 2.5)]


def test_rows_set_aside_keep_their_own_line_numbers(shop):
    rows = [f'{week(0)},"two\nlines",1,2', "", *(f"{week(0)},P{n},1,2" for n in range(30)), "never,A,4,2", "1,2,3,4,5"]
    shop.put("\n".join(["A title", HEADER, *rows, "Total,,35,"]))
    assert shop.weekly()["units"].sum() == 31
    assert records(shop.aside(), "line", "reason") == [
        (36, "no readable date"),
        (37, "wrong number of cells"),
        (38, "totals row"),
    ]


def test_line_numbers_hold_in_a_file_that_is_read_in_parallel(shop):
    rows = [f"{week(0)},A,1,{'free' if number == 250_000 else 2},{'x' * 60}" for number in range(2, 300_000)]
    shop.put("\n".join([HEADER + ",note", *rows]))
    shop.weekly()
    assert records(shop.aside(), "line") == [(250_000,)]


@pytest.mark.parametrize(
    "late",
    ["B,Tea,1,2.500,no", "B ,Postage,1,2,no", "B,Tea,1.200,$2,no", "B,Tea,1,2,yes", "B,Tea,1", 'B,"a\nb",1,2,no'],
)
def test_the_shortcut_for_large_plain_files_changes_nothing(tmp_path, monkeypatch, late):
    rows = [*(f"{week(0)},A,Cup,1,2.5,no" for _ in range(20)), f"{week(1)},{late}"]
    tables = []
    for large in (1000, 10):
        monkeypatch.setattr(shortcut, "LARGE", large)
        monkeypatch.setattr(shortcut, "SAMPLE", 5)
        shop = Shop(tmp_path / str(large))
        shop.put("\n".join(["date,sku,name,units,price,promo", *rows]))
        ingest.refresh(shop.project, "raw_sales")
        tables.append(pd.read_parquet(shop.store.files(RAW_SALES)[0]))
    pd.testing.assert_frame_equal(*tables)


def test_columns_are_mapped_and_a_mapping_that_names_nothing_is_refused(shop):
    shop.put("date,sku,units,Kisten,price,Wetter,visits\n2024-01-01,A,1,5,2,-3.5,9")
    shop.configure('[columns]\nunits = "kisten"\n[input]\ndrivers = ["Wetter"]')
    assert shop.history(week(1)).iloc[0, 3:].to_dict() == {"units": 5, "price": 2, "revenue": 10, "wetter": -3.5}
    for setting, message in [('units = "Kiste"', 'Did you mean "Kisten"'), ('unit = "Kisten"', "Did you mean units")]:
        shop.configure(f"[columns]\n{setting}")
        with pytest.raises(InputError, match=message):
            shop.weekly()


def test_a_workbook_gives_codes_as_shown_and_numbers_as_stored(shop):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [
        HEADER.split(","),
        [day(0), 17, 1.234, "2,50"],
        [day(0), 90.75, 2, "1.000,00"],
        [day(0), 4012345678901, 1, 3],
    ]:
        sheet.append(row)
    sheet["B2"].number_format, sheet["B3"].number_format = "0000", "0.000"
    book.save(shop.root / "input" / "sales.xlsx")
    expected = [("0017", 1.234, 2.5), ("4012345678901", 1, 3), ("90.750", 2, 1000)]
    assert records(shop.weekly(), "sku", "units", "price") == expected


def test_parquet_times_and_float_codes(shop):
    times = pd.date_range("2024-01-01 23:30", periods=7, tz="America/Chicago")
    pd.DataFrame({"date": times, "sku": 17.0, "units": 1, "price": 2.5}).to_parquet(shop.root / "input/sales.parquet")
    assert records(shop.weekly(), "week", "sku", "units") == [(week(0), "17", 7)]


def test_an_archive_may_hold_several_exports(shop):
    with zipfile.ZipFile(shop.root / "input" / "sales.zip", "w") as archive:
        archive.writestr("../one.csv", csv(HEADER, steady(2)))
        archive.writestr("two.csv", csv(HEADER, steady(2, first=2)))
        archive.writestr("__MACOSX/._two.csv", "\0\5")
    assert shop.weekly()["units"].sum() == 40


def test_weeks_as_columns_with_a_price_for_each_row(shop):
    shop.put("SKU,Price,w/e 07/01/2024,w/e 14/01/2024,Total\nA,2.50,3,4,7\nB,1.00,,5,5\nTotal,,3,9,12\n")
    assert records(shop.weekly(), "week", "sku", "units", "price") == [
        (week(0), "A", 3, 2.5),
        (week(1), "A", 4, 2.5),
        (week(1), "B", 5, 1),
    ]


def test_other_code_pages(shop):
    shop.put(csv("date,name,units,price", [(day(0), "Молоко свежее", 1, 2)]).encode("cp1251"))
    assert "was read as cp1251" in shop.warnings()
    shop.put(csv("date,name,units,price", [(day(0), "čaj", 1, 2)]).encode("cp1250"))
    shop.configure('[input]\nencoding = "cp1250"')
    assert list(shop.weekly()["sku"]) == ["čaj"]


SAMPLE = [(week(n), "S", sku, "Tea, green", 3, 2.5) for n in range(3) for sku in "AB"]
SEEDS = [
    forms.write(SAMPLE, forms.Form(container=container, clutter=frozenset(clutter)))
    for container, clutter in [("csv", ()), ("csv", ["wide"]), ("csv", forms.CLUTTER[:5]), ("zip", ()), ("parquet", ())]
]
SEEDS.append(forms.write(SAMPLE, forms.Form(container="typed.xlsx")))
NOISE = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"-", b"9" * 30, b"1e999", b"'", b"T25:61Z", b"Total", b""]


def spoilt(content, edits):
    for place, length, noise in edits:
        at = place % len(content)
        content = content[:at] + noise + content[at + length :]
    return content


def spoilt_inside(content, edits):
    """A workbook's checksums would stop any edit before it reached the reader."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, spoilt(old.read(name), edits) if "sheet1" in name else old.read(name))
    return file.getvalue()


@settings(max_examples=25, phases=[Phase.generate])
@given(
    seed=st.sampled_from(range(len(SEEDS))),
    edits=st.lists(
        st.tuples(st.integers(0, 5000), st.integers(0, 4), st.sampled_from(NOISE) | st.binary(max_size=3)),
        min_size=1,
        max_size=4,
    ),
    table=st.sampled_from(["sales", "sales", "planned"]),
)
def test_any_input_gives_a_table_or_a_clear_error(tmp_path_factory, seed, edits, table):
    shop = Shop(tmp_path_factory.mktemp("fuzz"))
    shop.put((spoilt_inside if seed == len(SEEDS) - 1 else spoilt)(SEEDS[seed], edits), f"{table}.csv")
    shop.configure("[input]\nmax_set_aside = 1")
    try:
        rows = shop.weekly() if table == "sales" else shop.table(table)
    except InputError as error:
        assert f"{table}.csv" in str(error)
    else:
        assert rows["sku"].notna().all() and not (rows["price"] <= 0).any()
        assert table != "sales" or (rows["units"] >= 0).all()
        assert not ingest.refresh(shop.project, "weekly_sales" if table == "sales" else table).changed
