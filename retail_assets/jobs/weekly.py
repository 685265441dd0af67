"""Which assets each job materialises."""

from collections.abc import Iterable

import dagster as dg

from retail_assets.plans import PLANS
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.warehouse.tables.report import PLAN_REPORT

# Selections start from our own assets, so that they take in nothing of a team's that we are merged with.
_EVERYTHING = dg.AssetSelection.assets(PLAN_REPORT.name, "outcome").upstream()
_INPUTS = _EVERYTHING & dg.AssetSelection.groups("sources", "inputs") | dg.AssetSelection.assets(RAW_SALES.name)


def selection_for(plans: Iterable[str]) -> dg.AssetSelection:
    """The plans of these names, what they rest on, and the files in `plans/`. No other plan is made for their sake."""
    assets = {plan.name: plan.asset for plan in PLANS}
    wanted = dg.AssetSelection.assets("forecast", "trial", *(assets[name] for name in plans))
    beneath = wanted.upstream() - dg.AssetSelection.groups("plans")
    return wanted | beneath | _INPUTS | dg.AssetSelection.assets(PLAN_REPORT.name)


def _job(name: str, selection: dg.AssetSelection, description: str) -> "dg.UnresolvedAssetJobDefinition":
    return dg.define_asset_job(name, selection, description=description, executor_def=dg.in_process_executor)


weekly_plan = _job("weekly_plan", _EVERYTHING, "Reads the inputs, makes every plan for one week, and publishes them.")
weekly_repricing = _job("weekly_repricing", selection_for(["pricing"]), "Makes and publishes one week's prices alone.")
read_inputs = _job("read_inputs", _INPUTS, "Pulls any sources, and reads the files in input/.")
judge_plan = _job("judge_plan", dg.AssetSelection.assets("outcome"), "Compares a week's plan with its sales.")

JOBS = [weekly_plan, weekly_repricing, read_inputs, judge_plan]
