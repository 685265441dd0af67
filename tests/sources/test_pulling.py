"""A pull is right if the reader makes of it what it makes of the same rows in one CSV file."""

import sqlite3
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets import ingest
from retail_assets.errors import InputError, RetailError
from retail_assets.ingest.folder import files_of
from retail_assets.ingest.vocabulary import INPUTS
from retail_assets.inputs import ingested
from retail_assets.project import Project
from retail_assets.sources import days, kept, pull, pulling, rows
from retail_assets.warehouse.tables.inputs import PRODUCTS, SET_ASIDE, WEEKLY_SALES
from tests.projects import THIS_MONDAY, WEEK, small_sales, snapshot, write_project
from tests.sources.conftest import PASSWORD

MONDAY = date(2024, 1, 1)


def daily(first=0, weeks=10):
    """Two products a day. Their codes would not survive being read as numbers or as missing."""
    dates = pd.date_range(MONDAY + first * WEEK, periods=7 * weeks)
    sales = pd.DataFrame({"date": dates.date}).merge(pd.DataFrame({"sku": ["0017", "NA"]}), how="cross")
    return sales.assign(name='Thé, "vert"\n1 kg', units=1 + sales.index % 5, price=1.234)


def weekly(project):
    ingested(project, pull=True)
    return project.store.read(WEEKLY_SALES).sort_values(["week", "store", "sku"], ignore_index=True)


def assert_read_as_a_file(shop, tmp_path, settings=""):
    frame = pd.read_sql("SELECT * FROM sales", shop.owner)
    from_file = Project(write_project(tmp_path / "file", frame, settings + '\n[input]\ndecimal = "."'))
    pd.testing.assert_frame_equal(weekly(shop.project), weekly(from_file))


def times(shop):
    return {path.name: path.stat().st_mtime_ns for path in ingest.input_files(shop.project)}


def test_new_days_and_corrections_arrive_and_other_weeks_files_stay_untouched(shop, tmp_path):
    shop.load(daily())
    shop.configure(after="refetch_weeks = 3")
    assert_read_as_a_file(shop, tmp_path)
    before = times(shop)
    assert pull(shop.project, "sales").changed == [] and times(shop) == before

    shop.load(daily(10, 2).head(16))
    shop.execute("UPDATE sales SET units = 40 WHERE date = '2024-02-19'", "DELETE FROM sales WHERE date = '2024-03-06'")
    done = pull(shop.project, "sales")
    assert (done.since, done.fetched) == (date(2024, 2, 19), 2 * (2 + 21 - 1 + 8))
    assert {name for name, time in times(shop).items() if before.get(name) == time} == {
        "pulled.parquet",
        "pulled-2024-02-26.parquet",
    }
    assert_read_as_a_file(shop, tmp_path)


def test_old_weeks_outlive_the_databases_and_are_fetched_again_only_when_asked(shop):
    shop.load(daily())
    shop.configure(after="refetch_weeks = 2")
    before = weekly(shop.project)
    shop.execute("DELETE FROM sales WHERE date < '2024-01-15'", "UPDATE sales SET units = 9 WHERE date < '2024-01-22'")
    pd.testing.assert_frame_equal(weekly(shop.project), before)
    pull(shop.project, "sales", everything=True)
    assert weekly(shop.project).loc[0, ["week", "units"]].tolist() == [pd.Timestamp("2024-01-15"), 63]


@pytest.mark.parametrize("change", [{"sales": "SELECT * FROM sales; -- all\n"}, {"after": "refetch_weeks = 9"}])
def test_a_new_query_or_a_longer_reach_fetches_everything(on_sqlite, change):
    on_sqlite.load(daily())
    on_sqlite.configure()
    pull(on_sqlite.project, "sales")
    on_sqlite.configure(**change)
    assert pull(on_sqlite.project, "sales").fetched == 140


@pytest.mark.parametrize(
    ("written", "in_order"),
    [
        (lambda day: f"{day} 09:30:00", True),
        (lambda day: f"{day:%Y%m%d}", True),
        (lambda day: int(f"{day:%Y%m%d}"), True),
        (lambda day: f"{day:%d.%m.%Y}", False),
        (lambda day: int(pd.Timestamp(day).timestamp()), False),
    ],
    ids=["text", "digits", "number", "day first", "seconds"],
)
def test_dates_in_any_form_lose_no_row(shop, tmp_path, written, in_order):
    shop.configure(after="refetch_weeks = 1")
    for sales in (daily(0, 3), daily(3, 1)):
        shop.load(sales.assign(date=sales["date"].map(written)))
        done = pull(shop.project, "sales")
    assert done.fetched == (2 * (2 + 14) if in_order else 56)
    assert_read_as_a_file(shop, tmp_path)


def test_a_day_in_the_shops_time_zone_is_never_split_between_files(shop):
    hours = pd.date_range("2024-01-01", periods=24 * 28, freq="h", tz="Pacific/Auckland").tz_convert("UTC")
    sales = pd.DataFrame({"date": hours.astype(str) if shop.owner.name == "sqlite" else hours, "sku": "A"})
    shop.configure('timezone = "Pacific/Auckland"', "refetch_weeks = 1")
    for part in (sales[: 24 * 21], sales[24 * 21 :]):
        shop.load(part.assign(units=1, price=2.5))
        pull(shop.project, "sales")
    assert weekly(shop.project)["units"].tolist() == [168] * 4


def test_bad_rows_are_set_aside_as_a_files_are_and_a_mistyped_year_hides_no_new_week(shop):
    shop.load(daily())
    shop.execute("INSERT INTO sales VALUES ('2071-01-01', 'NA', '', 3, 1.234), (NULL, 'NA', '', 4, 1.234)")
    shop.configure(after="refetch_weeks = 1")
    pull(shop.project, "sales")
    shop.load(daily(10, 1))
    shop.execute("INSERT INTO sales VALUES (NULL, 'NA', '', 5, 1.234)")
    assert weekly(shop.project)["units"].sum() == daily()["units"].sum() + daily(10, 1)["units"].sum()
    assert sorted(shop.project.store.read(SET_ASIDE, "sales")["units"]) == [3, 4]
    assert "1 new row" in pulling.warnings(shop.project)[0]


def test_sqlites_cells_may_change_their_type_from_batch_to_batch(on_sqlite, monkeypatch):
    monkeypatch.setattr(rows, "BATCH_ROWS", 2)
    on_sqlite.execute(
        "CREATE TABLE products (sku, cost, name)",
        "INSERT INTO products VALUES (1, 2, NULL), (2, 3, NULL), ('0017', 2.5, 'Tea'), (4, 1, 7)",
    )
    on_sqlite.load(daily())
    on_sqlite.configure(sales="SELECT * FROM sales", products="SELECT * FROM products")
    ingested(on_sqlite.project)
    found = on_sqlite.project.store.read(PRODUCTS)
    assert dict(zip(found["sku"], found["cost"], strict=True)) == {"1": 2, "2": 3, "0017": 2.5, "4": 1}


@pytest.mark.parametrize("copies", [True, False], ids=["COPY", "cursor"])
def test_postgres_types_keep_their_values(on_postgres, monkeypatch, copies):
    if not copies:
        monkeypatch.setattr(rows, "_copied", lambda connection, query, _: rows._fetched(connection, query))
    query = """SELECT 12345678901234567891::numeric AS sku, 1.10::real AS cost, 2.500::numeric(8, 3) AS price,
        true AS key_item, '50% off: a\\b' AS name, '' AS brand, DATE '2024-03-01' AS exit_date, ARRAY[1] AS other"""
    on_postgres.execute(f"ALTER DATABASE {on_postgres.owner.url.database} SET DateStyle = 'SQL, DMY'")
    on_postgres.configure(products=query)
    pull(on_postgres.project, "products")
    ingest.refresh(on_postgres.project, "products")
    found = on_postgres.project.store.read(PRODUCTS).loc[0, ["sku", "cost", "price", "key_item", "name", "exit_date"]]
    assert found.tolist() == ["12345678901234567891", 1.1, 2.5, 1, "50% off: a\\b", pd.Timestamp("2024-03-01")]


@pytest.mark.parametrize("table", INPUTS)
def test_what_is_pulled_for_any_table_is_read_as_that_table(on_sqlite, table):
    on_sqlite.load(daily(0, 1))
    on_sqlite.configure(**{table: "SELECT * FROM sales"})
    pull(on_sqlite.project, table)
    assert [name for name, kind in INPUTS.items() if files_of(on_sqlite.project, kind)] == [table]


def test_a_table_that_is_being_loaded_changes_nothing(shop):
    shop.load(daily())
    shop.configure()
    pull(shop.project, "sales")
    before = snapshot(shop.project.input)
    shop.execute("DELETE FROM sales WHERE date > '2024-02-01'")
    with pytest.raises(RetailError, match="has 8 rows of sales from 2024-01-29 on, where it had 84"):
        pull(shop.project, "sales")
    assert snapshot(shop.project.input) == before


def test_a_connection_that_breaks_off_changes_nothing(on_postgres):
    on_postgres.load(daily())
    on_postgres.execute(
        "CREATE VIEW failing AS SELECT * FROM sales WHERE units < 99 OR pg_terminate_backend(pg_backend_pid())"
    )
    on_postgres.configure(sales="SELECT * FROM failing")
    pull(on_postgres.project, "sales")
    before = snapshot(on_postgres.project.input)
    on_postgres.load(pd.concat([daily(10, 200), daily(210, 1).assign(units=99)]))
    with pytest.raises(RetailError, match=r"changed nothing: .*(terminating|closed the) connection"):
        pull(on_postgres.project, "sales")
    assert snapshot(on_postgres.project.input) == before


def test_a_pull_that_is_killed_while_its_files_move_is_finished_without_the_database(on_sqlite, monkeypatch):
    on_sqlite.load(daily())
    on_sqlite.configure()
    pull(on_sqlite.project, "sales")
    on_sqlite.execute("UPDATE sales SET units = 2")
    replace = Path.replace

    def killed(path, target):
        replace(path, target)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", killed)
        pull(on_sqlite.project, "sales", everything=True)
    on_sqlite.go_down()
    ingested(on_sqlite.project)
    assert set(on_sqlite.project.store.read(WEEKLY_SALES)["units"]) == {14}


def test_a_damaged_file_is_pulled_again(on_sqlite, tmp_path):
    on_sqlite.load(daily())
    on_sqlite.configure()
    pull(on_sqlite.project, "sales")
    (on_sqlite.project.input / "sales" / kept.file_name()).write_bytes(b"PAR1")
    assert_read_as_a_file(on_sqlite, tmp_path)


def test_the_connection_only_reads(shop):
    shop.load(daily(0, 1))
    if shop.owner.name == "postgresql":
        shop.execute("CREATE FUNCTION tidy() RETURNS int AS 'DELETE FROM sales RETURNING 1' LANGUAGE sql")
        shop.configure(sales="SELECT *, tidy() FROM sales")
        with pytest.raises(RetailError, match="read-only transaction"):
            pull(shop.project, "sales")
    shop.configure(sales="DELETE FROM sales RETURNING *")
    with pytest.raises(RetailError, match="check the query"):
        pull(shop.project, "sales")
    source = shop.project.settings.sources["sales"]
    with pytest.raises(RetailError, match=r"read-?only"), pulling.transaction(source, shop.root, "") as connection:
        connection.exec_driver_sql("DELETE FROM sales")
    assert shop.execute("SELECT count(*) FROM sales") == [(14,)] and not shop.project.input.exists()


def test_a_week_that_is_still_going_on_is_warned_of(on_sqlite):
    on_sqlite.load(small_sales(THIS_MONDAY, 8))
    on_sqlite.configure()
    ingested(on_sqlite.project)
    assert pulling.warnings(on_sqlite.project) == []
    on_sqlite.load(small_sales(THIS_MONDAY + WEEK, 8), if_exists="replace")
    ingested(on_sqlite.project, pull=True)
    assert f"{THIS_MONDAY} was not over" in pulling.warnings(on_sqlite.project)[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[sources.sales]\nurl = "sqlite://me:SECRET@/a.db"\nquery = "x"', "a password does not belong"),
        ('[sources.sales]\nurl = "sqlite://me:a@SECRET/@/a.db"\nquery = "x"', "a password does not belong"),
        ('[sources.sales]\nurl = "sqlite:///a.db?password=SECRET"\nquery = "x"', "a password does not belong"),
        ('[destination]\nurl = "sqlite:///?odbc_connect=UID%3Dme%3BPWD%3DSECRET"', "a password does not belong"),
        ('[sources]\nsales = "sqlite://me:SECRET@/a.db"', "sources.sales"),
        ('[sources.sales]\nurl = "sqlite:///a.db"\nquery = "x"\npassword = "SECRET"', "Did you mean password_env"),
        ('[sources.sales]\nurl = "a.db"\nquery = "x"', "should be a URL"),
        ('[sources.sale]\nurl = "sqlite:///a.db"\nquery = "x"', "names no input table"),
        ('[sources.sales]\nurl = "nosuch:///a"\nquery = "x"', "SQLAlchemy does not know"),
        ('[sources.sales]\nurl = "nosuch:///a"\nquery = "x"\npassword_env = "SECRET"', "is not set"),
    ],
)
def test_a_mistake_in_the_settings_is_named_without_the_password(root, settings, message):
    (root / "retail.toml").write_text(settings, encoding="utf-8")
    with pytest.raises(InputError, match=message) as refused:
        ingested(Project(root))
    assert "SECRET" not in str(refused.value)


def test_a_missing_sqlite_file_is_not_made(on_sqlite):
    on_sqlite.configure()
    with pytest.raises(RetailError, match="There is no database"):
        pull(on_sqlite.project, "sales")
    sqlite3.connect(on_sqlite.root / "shop.db").close()
    with pytest.raises(RetailError, match="no such table: sales"):
        pull(on_sqlite.project, "sales")


def test_the_drivers_own_variable_gives_the_password_too(on_postgres, monkeypatch):
    on_postgres.load(daily(0, 1))
    on_postgres.access = on_postgres.access.partition("password_env")[0]
    on_postgres.configure()
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert pull(on_postgres.project, "sales").rows == 14


@given(st.dictionaries(st.integers(0, 30), st.integers(1, 1000), min_size=1), st.integers(1, 8))
def test_every_week_lies_in_the_last_file_that_starts_by_it(counts, weeks):
    counted = {MONDAY + number * WEEK: count for number, count in counts.items()}
    first = days.recent_from(counted, weeks, MONDAY + 25 * WEEK)
    homes = days.homes({week: count for week, count in counted.items() if week >= first}, first)
    assert all(home == max(start for start in homes.values() if start <= week) for week, home in homes.items())
