import csv
import io
import subprocess
import sys
from datetime import timedelta

import pandas as pd
import pytest
from dagster import DagsterInstance

from tests.projects import THIS_MONDAY, WEEK, command, decisions, plan_file, small_sales, snapshot, write_project


def test_the_summary_covers_every_plan_and_says_what_to_add(planned_once):
    summary = plan_file(planned_once, "summary.json")
    assert summary["week"] == str(THIS_MONDAY)
    fields = {"status", "method", "objective", "bound", "gap", "seconds", "expected_gain", "gain_low", "gain_high"}
    assert all(fields <= set(summary[plan]) for plan in ("pricing", "markdown", "production", "assortment"))
    assert summary["pricing"]["gain_low"] <= summary["pricing"]["expected_gain"] <= summary["pricing"]["gain_high"]
    assert summary["assortment"]["status"] == "skipped"
    assert "shelves" in summary["assortment"]["reason"]


def test_a_run_appears_in_the_projects_dagster_instance(planned_once):
    with DagsterInstance.from_config(str(planned_once / ".dagster")) as instance:
        (run,) = instance.get_runs()
        assert run.is_success
        assert run.tags["dagster/partition"] == str(THIS_MONDAY)
        assert not instance.telemetry_enabled


def test_sql_agrees_with_the_sales_file(planned, capsys):
    assert command(planned, "sql", "SELECT sku, sum(units) AS units FROM weekly_sales GROUP BY 1", "--csv") == 0
    sold = {row["sku"]: float(row["units"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))}
    assert sold == small_sales().groupby("sku")["units"].sum().to_dict()


def test_a_past_plan_is_the_same_whether_later_sales_are_present_changed_or_deleted(planned, tmp_path):
    week = THIS_MONDAY - 6 * WEEK
    sales = small_sales()
    later = sales["date"] >= pd.Timestamp(week)
    changed = sales.assign(
        price=sales["price"].mask(later, 7.77), cost=sales["cost"].mask(later, 0.1), units=sales["units"].mask(later, 1)
    )
    newcomer = changed[later & (sales["sku"] == sales["sku"].iloc[0])].assign(sku="new", category="new")
    versions = {"changed": pd.concat([changed, newcomer]), "deleted": sales[~later].sample(frac=1, random_state=0)}
    before = snapshot(planned / "plans")
    assert command(planned, "run", "--week", week + timedelta(days=3), "--only", "pricing", history=False) == 0
    for name, version in versions.items():
        folder = write_project(tmp_path / name, version)
        assert command(folder, "run", "--week", week, "--only", "pricing", history=False) == 0
        assert decisions(folder, week) == decisions(planned, week)
    assert before.items() <= snapshot(planned / "plans").items()


def test_a_backfill_plans_each_week_and_only_what_was_asked(planned):
    first = THIS_MONDAY - 3 * WEEK
    assert command(planned, "backfill", "--from", first, "--to", first + timedelta(days=9), "--only", "pricing") == 0
    assert sorted(path.name for path in (planned / "plans").iterdir()) == [
        str(first),
        str(first + WEEK),
        str(THIS_MONDAY),
    ]
    summary = plan_file(planned, "summary.json", first)
    assert summary["pricing"]["status"] == "optimal"
    assert "not planned" in summary["markdown"]["reason"]


def test_a_missing_cost_is_said_in_the_terminal_and_the_summary(tmp_path, capsys):
    write_project(tmp_path, small_sales().drop(columns="cost"))
    assert command(tmp_path, "run", "--only", "pricing", history=False) == 0
    assert "margin of 35% is assumed" in capsys.readouterr().out
    assert any("35%" in warning for warning in plan_file(tmp_path, "summary.json")["warnings"])
    prices = plan_file(tmp_path, "prices.csv")
    assert prices["cost"].to_numpy() == pytest.approx(0.65 * prices["current_price"], abs=0.005)


@pytest.mark.parametrize(
    ("damage", "arguments", "named"),
    [
        (lambda at: (at / "input/sales.csv").unlink(), [], "sales"),
        (lambda at: (at / "input/sales.csv").write_text(""), [], "sales.csv"),
        (lambda at: write_project(at, small_sales().drop(columns="units")), [], "units"),
        (lambda at: (at / "retail.toml").write_text("[pricing]\nmax_chang = 1"), [], "max_change"),
        (lambda at: (at / "retail.toml").write_text('[cluster]\nscheduler = "no address"'), [], "cluster.scheduler"),
        (lambda at: (at / "warehouse/FORMAT").write_text("2"), [], "Upgrade"),
        (None, ["--week", "2001-01-01"], "no history"),
        (None, ["--week", "9999-12-31"], "no recent history"),
        (None, ["--week", "soon"], "--week"),
        (None, ["--only", "prizing"], "pricing"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_leaves_the_plans(planned, capsys, damage, arguments, named):
    before = snapshot(planned / "plans")
    if damage:
        damage(planned)
    assert command(planned, "run", *arguments) == 2
    (message,) = capsys.readouterr().err.strip().splitlines()
    assert named in message
    assert snapshot(planned / "plans") == before


def test_init_makes_a_project_and_replaces_nothing(tmp_path):
    export, folder = tmp_path / "Export v1.2.csv.gz", tmp_path / "shop"
    small_sales().to_csv(export, index=False)
    assert command(folder, "init", "--sales", export) == 0
    assert (folder / "input/sales.csv.gz").read_bytes() == export.read_bytes()
    before = snapshot(folder)
    assert command(folder, "check") == 0
    small_sales().head(50).to_csv(export, index=False)
    assert command(folder, "init", "--sales", export) == 2
    assert command(folder, "demo") == 2
    assert snapshot(folder) == before


def test_the_libraries_and_help_do_not_import_dagster():
    script = (
        "import sys, retail_assets.cli; assert not {'pandas', 'duckdb', 'numpy'} & set(sys.modules); "
        "from retail_assets import demand, seasonality, pricing, markdown, production, residuals, assortment; "
        "print('dagster' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_damaged_dagster_storage_is_named_with_its_remedy(planned, capsys):
    (planned / ".dagster" / "history" / "runs.db").write_text("not a database" * 100)
    assert command(planned, "run") == 1
    assert "delete the folders in" in capsys.readouterr().err
