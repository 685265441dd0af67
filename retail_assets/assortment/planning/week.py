"""The assortment plan of a week: every store and category that has shelves."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.assortment.planning import offer
from retail_assets.assortment.planning.cautions import cautions
from retail_assets.assortment.planning.fixture_plans import FixturePlan, solve_all
from retail_assets.assortment.planning.jobs import jobs
from retail_assets.assortment.planning.shelves import FIXTURE, shelves_by_store
from retail_assets.assortment.planning.substitution import substitution
from retail_assets.assortment.planning.tables import product_rows, tables
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.solving.summary import summarise
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.assortment import ASSORTMENT_FIXTURES, ASSORTMENT_TABLES
from retail_assets.wording import counted

BOUND_MODEL = "the plan's own model, with substitution and the cap on what a shelf holds"


def plan(model: DemandModel, catalogue: Catalogue, settings: AssortmentSettings, shelves: pd.DataFrame) -> Output:
    """The week's assortment tables, summary and gain. `shelves` has the columns of the shelves file."""
    start = time.perf_counter()
    shelves, unmatched = shelves_by_store(shelves, catalogue.listings, settings)
    if shelves.empty:
        reason = "No category on sale has shelves. Give shelves.csv a category and a length for each shelf."
        return _skipped(reason, unmatched)
    listed = offer.listed_products(catalogue, model, shelves["category"])
    if listed["width"].isna().all():
        return _skipped("No product with shelves has a width. Add width to products.csv.", unmatched)
    asked = offer.regular_rows(catalogue, listed)
    listed = listed.assign(demand=model.predict(asked), spread=model.error_spread(asked))
    listed = listed.join(offer.space_response(model, listed["sku"], settings))
    offered = offer.on_offer(listed, shelves[FIXTURE].drop_duplicates(), settings)
    work = jobs(offered, shelves, *substitution(model, asked, offered, settings), settings)
    progress.report(f"arranging {counted(len(work), 'fixture')}")
    plans = solve_all(work, settings)
    rows = product_rows(offered, shelves, work, plans)
    written = tables(rows, shelves, work, plans)
    fixtures = written[ASSORTMENT_FIXTURES]
    return Output(
        written,
        _summary(fixtures, time.perf_counter() - start),
        _figures(rows, fixtures, settings),
        (*unmatched, *cautions(rows, fixtures, settings)),
        gain=_gain(fixtures, plans),
    )


def _skipped(reason: str, warnings: list[str]) -> Output:
    skipped = Output.skipped(*ASSORTMENT_TABLES, reason=reason)
    return Output(skipped.tables, skipped.summary, warnings=tuple(warnings))


def _summary(fixtures: pd.DataFrame, seconds: float) -> Summary:
    """Totals over the fixtures that were planned. While one has no layout, the whole is not called optimal."""
    planned, failed = fixtures[fixtures["reason"].isna()], fixtures["status"].isin(["infeasible", "unknown"])
    if planned.empty:
        status = fixtures["status"][failed].min() if failed.any() else "unknown"
        return Summary(status=status, seconds=seconds, reason=f"No fixture was planned: {fixtures['reason'].iloc[0]}.")
    objective, bound = (float(planned[name].sum()) for name in ("expected_profit", "bound"))
    used = set(planned["method"].str.split("+", regex=False).explode())
    methods = "+".join(method for method in ("relaxation", "exact", "search", "milp") if method in used)
    summary = summarise(methods, objective, bound, seconds)
    return replace(summary, status="feasible") if failed.any() else summary


def _gain(fixtures: pd.DataFrame, plans: list[FixturePlan]) -> Gain | None:
    """The mean over the scenarios, since the plan was chosen to look best in its own model, and their extremes."""
    planned = fixtures[fixtures["reason"].isna()]
    if planned.empty:
        return None
    gains = np.asarray(sum(one.gains for one in plans))
    base, interval = abs(float(planned["current_profit"].sum())), (float(gains.min()), float(gains.max()))
    return Gain(amount=float(gains.mean()), base=base, weeks=1, interval=interval, probability=None)


def _figures(rows: pd.DataFrame, fixtures: pd.DataFrame, settings: AssortmentSettings) -> dict[str, float | str]:
    actions, assumed = rows["action"].value_counts(), rows["evidence"] == "assumed"
    return {
        "gain_amount_in_model": float((fixtures["expected_profit"] - fixtures["current_profit"]).sum()),
        "fixtures": len(fixtures),
        "fixtures_left_alone": int(fixtures["reason"].notna().sum()),
        **{f"to_{action}": int(actions.get(action, 0)) for action in ("add", "drop", "widen", "narrow", "move", "set")},
        "space_elasticity": float(rows["space_elasticity"].median()),
        "space_elasticity_from": "assumed"
        if assumed.all()
        else "history, partly assumed"
        if assumed.any()
        else "history",
        "substitution_from": "the demand model" if settings.substitution is None else "the setting",
        "bound_for": BOUND_MODEL,
    }
