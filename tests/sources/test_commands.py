"""From the database to a plan, and back to the database."""

import re

import dagster as dg
import pandas as pd
import pytest

from retail_assets.definitions import build_definitions
from retail_assets.errors import RetailError
from retail_assets.project import Project
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.sources import pull, write_week
from tests.pipeline.test_automation import schedule_tick, sensor_tick
from tests.projects import THIS_MONDAY, WEEK, command, decisions, plan_file, small_sales, snapshot
from tests.sources.conftest import PASSWORD

PRICES = pd.DataFrame({"store": "", "sku": ["0017", "x'); --"], "name": ["Thé", None], "price": [1.99, 2.5]})


@pytest.mark.system
def test_a_database_gives_the_plan_that_a_file_gives_and_one_that_is_down_loses_nothing(shop, planned_once, capsys):
    shop.load(small_sales())
    shop.configure()
    assert command(shop.root, "run", history=False) == 0
    assert decisions(shop.root) == decisions(planned_once)

    shop.go_down()
    before = snapshot(shop.root / "input") | snapshot(shop.root / "plans")
    assert command(shop.root, "run") == 1
    assert re.search("(not currently accepting connections|There is no database).*--no-pull", capsys.readouterr().err)
    assert snapshot(shop.root / "input") | snapshot(shop.root / "plans") == before
    if shop.owner.name == "sqlite":
        assert command(shop.root, "backfill", "--from", THIS_MONDAY, "--to", THIS_MONDAY, history=False) == 0
        assert decisions(shop.root) == decisions(planned_once)


def test_init_starts_a_project_from_a_query_and_check_sees_new_rows_without_keeping_them(on_sqlite, capsys):
    sales = small_sales(weeks=10)
    on_sqlite.load(sales[sales["date"] < sales["date"].max()])
    url, query = f"sqlite:///{on_sqlite.root / 'shop.db'}".replace("%", "%25"), 'SELECT * FROM "sales"'
    assert command(on_sqlite.root, "init", "--url", url, "--query", query) == 0
    assert "9 weeks" in capsys.readouterr().out and on_sqlite.project.settings.pricing.rules
    on_sqlite.load(sales[sales["date"] == sales["date"].max()])
    before = snapshot(on_sqlite.root)
    assert command(on_sqlite.root, "check") == 0
    assert "10 weeks" in capsys.readouterr().out and snapshot(on_sqlite.root) == before
    assert command(on_sqlite.root, "pull") == 0
    assert "1 file changed" in capsys.readouterr().out


def test_the_schedule_pulls_and_the_sensor_does_not_plan_that_week_again(on_sqlite, tmp_path):
    on_sqlite.load(small_sales(weeks=10))
    on_sqlite.configure("[schedule]\nsettle_seconds = 0")
    with dg.instance_for_test(temp_dir=str(tmp_path)) as instance:
        (request,) = schedule_tick(on_sqlite.root, instance, THIS_MONDAY).run_requests
        assert request.partition_key == str(THIS_MONDAY)
        assert not sensor_tick(on_sqlite.root, instance).run_requests


def test_a_source_is_an_upstream_asset_and_its_password_is_nowhere(on_postgres, monkeypatch, capfd):
    on_postgres.load(small_sales(weeks=10))
    on_postgres.configure(sales="SELECT * FROM sales", products="SELECT DISTINCT sku, 1.5 AS cost FROM sales")
    definitions = build_definitions(on_postgres.root)
    graph = definitions.resolve_asset_graph()
    for source, reader in (("sales_source", "raw_sales"), ("products_source", "products")):
        assert dg.AssetKey(source) in graph.get(dg.AssetKey(reader)).parent_keys
    job = definitions.resolve_job_def("read_inputs")
    (home := on_postgres.root / ".dagster").mkdir()
    with dg.instance_for_test(temp_dir=str(home)) as instance:
        (pulled,) = job.execute_in_process(instance=instance).asset_materializations_for_node("sales_source")
        assert pulled.metadata["dagster/row_count"].value == len(small_sales(weeks=10))
        on_postgres.go_down()
        assert job.execute_in_process(instance=instance, tags={"dagster/backfill": "b"}).success
        monkeypatch.setenv("SHOP_PASSWORD", f"{PASSWORD}!")
        failed = job.execute_in_process(instance=instance, raise_on_error=False)
        assert "password authentication failed" in str(failed.get_step_failure_events())
    written = b"".join(snapshot(on_postgres.root).values()) + "".join(capfd.readouterr()).encode()
    assert b"password authentication failed" in written and PASSWORD[:4].encode() not in written


def destination(shop, more=""):
    (shop.root / "retail.toml").write_text(f"[destination]\n{shop.access}{more}", encoding="utf-8")
    return shop.project


def test_a_week_is_replaced_whole_or_not_at_all(shop, monkeypatch):
    monkeypatch.setattr("retail_assets.sources.destination.BATCH_ROWS", 1)
    shop.execute("CREATE TABLE till (week date, sku text, price float CHECK (price < 9), sent int DEFAULT 0)")
    project = destination(shop, 'table = "till"')
    for week, rows in ((THIS_MONDAY - WEEK, PRICES[:1]), (THIS_MONDAY, PRICES[:1]), (THIS_MONDAY, PRICES)):
        write_week(project, week, rows)
    with pytest.raises(RetailError, match=r"changed nothing: .*(?i:check constraint)"):
        write_week(project, THIS_MONDAY, PRICES.assign(price=[3, 10]))
    with pytest.raises(RetailError, match="has no column store"):
        write_week(project, THIS_MONDAY, PRICES.assign(store="North"))
    found = shop.execute("SELECT sku, price, sent FROM till ORDER BY week, sku")
    assert found == [("0017", 1.99, 0), ("0017", 1.99, 0), ("x'); --", 2.5, 0)]


def test_only_an_approved_week_is_written(shop, planned, capsys):
    shop.root = planned
    shop.access = shop.access.replace("shop.db", str(shop.owner.url.database).replace("\\", "/").replace("%", "%25"))
    destination(shop)
    assert command(planned, "export", "--database") == 2
    assert "has not been approved" in capsys.readouterr().err
    review = WeekInReview(Project(planned), THIS_MONDAY)
    with review.changing():
        review.approve()
    assert command(planned, "export", "--database") == 0
    moved = plan_file(planned, "prices.csv").query("price != current_price")
    found = shop.execute(f"SELECT sku, price FROM approved_prices WHERE week = '{THIS_MONDAY}'")
    assert found and sorted((sku, float(price)) for sku, price in found) == sorted(
        moved[["sku", "price"]].itertuples(index=False)
    )


def test_a_side_table_that_shrinks_is_warned_of(on_sqlite):
    on_sqlite.load(PRICES, "products")
    on_sqlite.configure(products="SELECT * FROM products")
    pull(on_sqlite.project, "products")
    on_sqlite.execute("DELETE FROM products")
    assert "gave 0 rows of products, where it last gave 2" in pull(on_sqlite.project, "products").warnings[0]
