"""The assortment plan of a week: every store and category that has shelves."""

import time
from dataclasses import replace

import pandas as pd

from retail_assets import progress
from retail_assets.assortment.planning import offer, supply
from retail_assets.assortment.planning.cautions import cautions
from retail_assets.assortment.planning.fixture_plans import solve_all
from retail_assets.assortment.planning.gain import gain
from retail_assets.assortment.planning.jobs import jobs
from retail_assets.assortment.planning.regression import with_fitted_effects
from retail_assets.assortment.planning.shelves import FIXTURE, WHOLE_STORE, pooled, shelves_by_store
from retail_assets.assortment.planning.space import space_response
from retail_assets.assortment.planning.substitution import substitution
from retail_assets.assortment.planning.tables import product_rows, tables
from retail_assets.assortment.shelving.arrange import SHELF_BY_SHELF
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.solving.summary import summarise
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.assortment import ASSORTMENT_FIXTURES, ASSORTMENT_TABLES
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS
from retail_assets.wording import counted

BOUND_MODEL = "the plan's own model, with substitution and the cap on what a shelf holds"


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: AssortmentSettings,
    shelves: pd.DataFrame,
    *,
    prices: pd.DataFrame | None = None,
    clusters: pd.DataFrame | None = None,
    sales: pd.DataFrame | None = None,
) -> Output:
    """The week's assortment tables, summary and gain. `shelves` has the columns of the shelves file.

    `prices` has `store, sku, price, list_price` for the listings that earlier plans priced. `clusters` is
    residual_clusters. `sales` are the weekly rows, which only the paper's regression needs.
    """
    start = time.perf_counter()
    shelves, unmatched = shelves_by_store(shelves, catalogue.listings, settings)
    if shelves.empty:
        reason = "No category on sale has shelves. Give shelves.csv a category and a length for each shelf."
        return _skipped(reason, unmatched)
    listed = offer.listed_products(catalogue, model, shelves["category"], prices)
    if listed["width"].isna().all():
        return _skipped("No product with shelves has a width. Add width to products.csv.", unmatched)
    asked = offer.regular_rows(catalogue, listed)
    listed = listed.assign(demand=model.predict(asked), spread=model.error_spread(asked))
    listed = listed.join(space_response(model.judge, listed, settings))
    listed, unfitted = with_fitted_effects(listed, sales, settings)
    offered = _offered(listed, shelves[FIXTURE].drop_duplicates(), catalogue.supply(), settings)
    if settings.whole_store:
        offered, shelves = offered.assign(category=WHOLE_STORE, shelf=None), pooled(shelves)
    offered = offer.with_margins(offered)
    substitutes, shares = substitution(model.judge, asked, offered, settings)
    offered["demand"] += supply.passed_on(offered, substitutes, shares)
    work = jobs(offered, shelves, substitutes, shares, settings)
    progress.report(f"arranging {counted(len(work), 'fixture')}")
    plans = solve_all(work, settings)
    rows = product_rows(offered, shelves, work, plans)
    written = tables(rows, shelves, work, plans)
    fixtures = written[ASSORTMENT_FIXTURES]
    return Output(
        written,
        _summary(fixtures, time.perf_counter() - start),
        _figures(rows, fixtures, settings),
        (*unmatched, *unfitted, *cautions(rows, fixtures, settings)),
        gain=gain(rows[~rows["left"]], RESIDUAL_CLUSTERS.empty() if clusters is None else clusters, settings),
    )


def _offered(
    listed: pd.DataFrame, fixtures: pd.DataFrame, stock: pd.DataFrame, settings: AssortmentSettings
) -> pd.DataFrame:
    """A product that is short where it is listed is offered nowhere else. An addition draws on shared stock too."""
    offered = offer.on_offer(listed.join(supply.of(listed, stock)), fixtures, settings)
    everywhere = pd.concat([offered, listed.drop(offered["row"], errors="ignore")], ignore_index=True)
    return offered.assign(**supply.of(everywhere, stock))


def _skipped(reason: str, warnings: list[str]) -> Output:
    skipped = Output.skipped(*ASSORTMENT_TABLES, reason=reason)
    return Output(skipped.tables, skipped.summary, warnings=tuple(warnings))


def _summary(fixtures: pd.DataFrame, seconds: float) -> Summary:
    """Totals over the fixtures that were planned. While one has no layout, the whole is not called optimal."""
    planned, failed = fixtures[fixtures["reason"].isna()], fixtures["status"].isin(["infeasible", "unknown"])
    if planned.empty:
        status = fixtures["status"][failed].min() if failed.any() else "unknown"
        return Summary(status=status, seconds=seconds, reason=f"No fixture was planned: {fixtures['reason'].iloc[0]}.")
    objective, bound = float((planned["expected_profit"] - planned["reset_cost"]).sum()), float(planned["bound"].sum())
    used = set(planned["method"].str.split("+", regex=False).explode())
    methods = "+".join(method for method in ("relaxation", *SHELF_BY_SHELF, "search", "milp") if method in used)
    summary = summarise(methods, objective, bound, seconds)
    return replace(summary, status="feasible") if failed.any() else summary


def _figures(rows: pd.DataFrame, fixtures: pd.DataFrame, settings: AssortmentSettings) -> dict[str, float | str]:
    actions, assumed = rows["action"].value_counts(), rows["evidence"] == "assumed"
    return {
        "gain_amount_in_model": float((fixtures["expected_profit"] - fixtures["current_profit"]).sum()),
        "reset_cost": float(fixtures["reset_cost"].sum() * settings.reset_weeks),
        "stock_effect": float(rows["stock_effect"].iloc[0]),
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
