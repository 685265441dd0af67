import shutil

import dagster as dg
import pandas as pd
import pytest

from retail_assets.definitions import build_definitions
from retail_assets.errors import RetailError
from retail_assets.plans import PLANS
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables import declared
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from tests.projects import THIS_MONDAY, command, plan_file, snapshot


def test_every_asset_is_described_and_every_plan_has_a_blocking_check(planned_once):
    definitions = build_definitions(planned_once)
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    assert {spec.key.path[-1] for spec in specs} <= {table.name for table in declared()}
    assert all(spec.description.startswith("One row per") and spec.code_version for spec in specs)
    graph = definitions.resolve_asset_graph()
    blocked = {key.asset_key.path[-1] for key in graph.asset_check_keys if graph.get_check_spec(key).blocking}
    assert blocked == {plan.asset for plan in PLANS}


def test_materialisations_carry_their_figures(planned_once):
    with dg.DagsterInstance.from_config(str(planned_once / ".dagster")) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey("price_plan"))
    shown = {name: entry.value for name, entry in event.asset_materialization.metadata.items()}
    summary = plan_file(planned_once, "summary.json")["pricing"]
    assert {name: shown[name] for name in ("method", "status", "objective", "bound", "gap")}.items() <= summary.items()
    assert shown["dagster/row_count"] == len(plan_file(planned_once, "prices.csv"))
    assert {"dagster/column_schema", "preview", "seconds"} <= set(shown)


def test_a_team_can_merge_our_definitions_into_its_own(planned_once):
    @dg.asset(deps=["price_plan"], group_name="inputs")
    def shelf_labels(): ...

    theirs = dg.Definitions(assets=[shelf_labels], executor=dg.multiprocess_executor)
    merged = dg.Definitions.merge(theirs, build_definitions(planned_once, in_process=False))
    dg.Definitions.validate_loadable(merged)
    job = merged.resolve_job_def("weekly_plan")
    assert shelf_labels.key not in job.asset_layer.executable_asset_keys
    assert job.executor_def.name == "in_process"


def test_a_failed_check_keeps_the_last_good_plan_even_from_a_report_run_alone(planned, monkeypatch, capsys):
    before, write = snapshot(planned / "plans"), Store.write_parts

    def doubling_prices(store, table, frames, *part):
        doubled = (frame.assign(price=2 * frame["price"]) for frame in frames)
        write(store, table, doubled if table == PRICE_PLAN else frames, *part)

    monkeypatch.setattr(Store, "write_parts", doubling_prices)
    assert command(planned, "run", "--only", "pricing") == 1
    assert "the last good plan stays in place" in capsys.readouterr().err

    job = build_definitions(planned).resolve_job_def("weekly_plan")
    with dg.DagsterInstance.from_config(str(planned / ".dagster")) as instance:
        alone = {"partition_key": str(THIS_MONDAY), "asset_selection": [dg.AssetKey("plan_report")]}
        with pytest.raises(RetailError, match=r"price_plan .* has not passed its check"):
            job.execute_in_process(instance=instance, **alone)
    assert snapshot(planned / "plans") == before


def test_a_rerun_keeps_the_plan_as_first_issued(planned):
    first = plan_file(planned, "prices.csv")
    assert (first["price"] != first["current_price"]).any()
    (planned / "retail.toml").write_text("[pricing]\nmax_changes = 0")
    assert command(planned, "run", "--only", "pricing", history=False) == 0
    again = plan_file(planned, "prices.csv")
    assert (again["price"] == again["current_price"]).all()
    issued = pd.read_parquet(planned / "warehouse" / "issued_prices")
    assert issued["price"].tolist() == pytest.approx(first["price"].tolist())


@pytest.mark.system
def test_a_moved_project_with_every_stored_file_damaged_is_planned_again(planned, tmp_path):
    before = plan_file(planned, "prices.csv")
    moved = shutil.move(planned, tmp_path / "elsewhere")
    for path in [*(moved / "warehouse").rglob("*.parquet"), moved / "warehouse.duckdb"]:
        if not path.parent.name.startswith("issued"):
            path.write_bytes(path.read_bytes()[:100])
    assert command(moved, "run") == 0
    pd.testing.assert_frame_equal(plan_file(moved, "prices.csv"), before)


def test_a_version_changes_with_what_its_asset_is_made_from_and_with_nothing_else(planned, monkeypatch):
    def versions():
        return {spec.key.path[-1]: spec.code_version for spec in build_definitions(planned).resolve_all_asset_specs()}

    def stale():
        return {name for name, version in versions().items() if version != before[name]}

    before = versions()
    with dg.DagsterInstance.from_config(str(planned / ".dagster")) as instance:
        (recorded,) = instance.get_latest_materialization_code_versions([dg.AssetKey("price_plan")]).values()
    assert recorded == before["price_plan"]
    (planned / "retail.toml").write_text("[schedule]\nstale_weeks = 3\n[review]\nrequire_approval = true")
    assert stale() == set()
    (planned / "retail.toml").write_text("[pricing]\nmax_change = 0.03")
    assert {"price_plan", "plan_report"} <= stale() and not {"raw_sales", "demand_model"} & stale()
    (planned / "retail.toml").unlink()
    (planned / "input" / "overrides.csv").write_text("date,sku,price\n")
    assert {"overrides", "price_plan"} <= stale() and not {"raw_sales", "demand_model"} & stale()
    monkeypatch.setattr("retail_assets.assets.versions._code", lambda: "another release")
    assert stale() == set(before)
