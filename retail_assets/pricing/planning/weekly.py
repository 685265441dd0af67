"""The week's price plan: a catalogue, a demand model and the settings in; tables out."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.owner import Owner
from retail_assets.pricing.planning import level, notices, parts, track_record
from retail_assets.pricing.planning.curves import BAND
from retail_assets.pricing.planning.results import PartPlan, plan_part
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.unknown_costs import costs_to_find
from retail_assets.pricing.problem import Floats
from retail_assets.residuals.scenarios import demand_scenarios
from retail_assets.settings import Settings
from retail_assets.settings.pricing import PricingSettings
from retail_assets.solving.summary import summarise
from retail_assets.solving.workers import spread
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.pricing import (
    COSTS_TO_FIND,
    PRICE_CURVES,
    PRICE_EXCEPTIONS,
    PRICE_FRONTIER,
    PRICE_PLAN,
)

UNDRAWN_ERROR = 0.1  # of the gain: an allowance for what no draw or scenario varies, such as the form of the model


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    competitors: pd.DataFrame | None = None,
    *,
    settled: pd.DataFrame | None = None,
    residual_clusters: pd.DataFrame | None = None,
) -> Output:
    """The week's price plan, with a row for every listing. Prices that it does not own, or cannot trust, stay.

    `settled` has the rows of prices.csv that earlier plans wrote. `residual_clusters` widen the gain's range by what
    else demand might do.
    """
    start, pricing = time.perf_counter(), settings.pricing
    progress.report("choosing prices")
    chain = parts.whole_chain(model, catalogue, pricing, competitors, settled)
    planned = spread(partial(_with_levels, response_scale=model.response_scale), parts.cut(chain), threads=False)
    results = [result for result, _ in planned]

    prices = _rows(results)
    curves = pd.concat([part.curves for part in results]).sort_values(["sku", "change"], ignore_index=True)
    exceptions = pd.concat([part.exceptions for part in results]).sort_values(
        ["kind", "rule", "sku", "store"], ignore_index=True
    )
    modelled = _gain(results, pricing, _scenario_variance(prices, residual_clusters, settings))
    gain = track_record.by_track_record(modelled, prices, model.response_scale, pricing.cost_weight)
    if held := _held_for_its_record(catalogue, gain, results):
        return plan(model, held, settings, competitors, settled=settled, residual_clusters=residual_clusters)

    change = (prices["price"] - prices["current_price"])[prices["owner"] == Owner.PRICING]
    from_level = level.gain_from_level(chain, prices) * (gain.amount / modelled.amount if modelled.amount > 0 else 1)
    figures = {
        "prices_raised": int((change > 0).sum()),
        "prices_lowered": int((change < 0).sum()),
        "rules_bent": int((exceptions["kind"] == "bent").sum()),
        "gain_before_correction": gain.share(sum(part.gain + part.optimism for part in results)),
        "price_level": level.basket_change(prices),
        "gain_from_level": from_level,
        "gain_from_rearranging": gain.amount - from_level,
        "change_cost": float(prices["change_cost"].sum()),
    }
    tables = {
        PRICE_PLAN: prices,
        PRICE_CURVES: curves,
        PRICE_EXCEPTIONS: exceptions,
        PRICE_FRONTIER: level.frontier(chain, np.sum([drawn for _, drawn in planned], axis=0)),
        COSTS_TO_FIND: costs_to_find(chain),
    }
    warnings = (
        *clauses.idle(pricing, chain.listings),
        *notices.of_exceptions(exceptions),
        *notices.of_loss(gain.amount, {name for part in results for name in part.forced_by}),
        *notices.of_unknown_costs(tables[COSTS_TO_FIND], pricing.margin_doubt),
        *notices.of_shortages(chain),
        *notices.of_general_rise(prices),
    )
    return Output(tables, _summary(results, time.perf_counter() - start), figures, warnings, gain=gain)


def prices_alone(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    competitors: pd.DataFrame | None = None,
    *,
    settled: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The first table of `plan`, in about half its time: there are no curves, no frontier and no range."""
    chain = parts.whole_chain(model, catalogue, settings.pricing, competitors, settled)
    results = spread(partial(plan_part, drawing=False), parts.cut(chain), threads=False)
    prices, modelled = _rows(results), _gain(results, settings.pricing, 0.0)
    gain = track_record.by_track_record(modelled, prices, model.response_scale, settings.pricing.cost_weight)
    held = _held_for_its_record(catalogue, gain, results)
    return prices_alone(model, held, settings, competitors, settled=settled) if held else prices


def _with_levels(part: parts.PricingPart, response_scale: float) -> tuple[PartPlan, Floats]:
    """One piece of work, so that a part is sent to a worker once."""
    return plan_part(part), level.drawn_changes(part, response_scale)


def _rows(results: list[PartPlan]) -> pd.DataFrame:
    return pd.concat([part.prices for part in results]).sort_values(["category", "sku", "store"], ignore_index=True)


def _held_for_its_record(catalogue: Catalogue, gain: Gain, results: list[PartPlan]) -> Catalogue | None:
    """The catalogue with every price held, if by the model's track record the plan would lose."""
    if gain.amount < 0 < sum(part.gain for part in results) and (doubt := catalogue.listings["doubt"]).eq("").any():
        return replace(catalogue, listings=catalogue.listings.assign(doubt=doubt.replace("", track_record.WHY_HELD)))
    return None


def _summary(results: list[PartPlan], seconds: float) -> Summary:
    objective = float(sum(part.objective for part in results))
    # Nothing is proven about a category that failed, so then the whole plan has no bound.
    planned = [part for part in results if not (part.exceptions["kind"] == "failed").any()]
    slacks = [part.slack for part in planned if part.slack is not None]
    bound = objective + sum(slacks) if len(slacks) == len(results) else None
    return summarise(", ".join(sorted({part.method for part in results})), objective, bound, seconds)


def _gain(results: list[PartPlan], settings: PricingSettings, scenario_variance: float) -> Gain:
    """Its range adds the errors of the response, of demand's level, of the assumed margins and of the model's form."""
    amount, base = float(sum(part.gain - part.misfit for part in results)), abs(sum(part.baseline for part in results))
    variance = np.sum([part.drawn for part in results], axis=0).var() + (UNDRAWN_ERROR * amount) ** 2
    variance += scenario_variance + ((settings.margin_doubt or 0) * sum(part.margin_stake for part in results)) ** 2 / 3
    reach = float(BAND * np.sqrt(variance))
    return Gain(amount=amount, base=base, weeks=settings.weeks, interval=(amount - reach, amount + reach))


def _scenario_variance(prices: pd.DataFrame, clusters: pd.DataFrame | None, settings: Settings) -> float:
    """The variance of the gain over the residual scenarios, each of which scales every product's demand."""
    if clusters is None:
        return 0.0
    costs = prices["plan_cost"] - prices["cost"] * prices["baseline_units"]
    added = prices["plan_revenue"] - prices["baseline_revenue"] - settings.pricing.cost_weight * costs
    added = added.groupby(prices["sku"]).sum()
    weight, factor = demand_scenarios(clusters, added.index, settings.pricing.weeks, settings.production.first_weeks)
    return float(weight @ ((factor.mean(axis=2) - 1) @ added.to_numpy()) ** 2)
