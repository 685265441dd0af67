"""The week's price plan: a catalogue, a demand model and the settings in; tables out."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.owner import Owner
from retail_assets.pricing.planning import parts, track_record
from retail_assets.pricing.planning.curves import BAND
from retail_assets.pricing.planning.results import PartPlan, plan_part
from retail_assets.pricing.planning.rules import clauses
from retail_assets.settings import Settings
from retail_assets.solving.summary import summarise
from retail_assets.solving.workers import spread
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.wording import counted, some_of

UNDRAWN_ERROR = 0.1  # of the gain: an allowance for what draws hold fixed, the level of sales and the form of the model
GENERAL_RISE, NOTABLE_LOSS = 0.8, 0.03


def plan(
    model: DemandModel, catalogue: Catalogue, settings: Settings, competitors: pd.DataFrame | None = None
) -> Output:
    """The week's price plan, with a row for every listing. Prices that it does not own, or cannot trust, stay."""
    start, pricing = time.perf_counter(), settings.pricing
    progress.report("choosing prices")
    chain = parts.whole_chain(model, catalogue, pricing, competitors)
    results = spread(plan_part, parts.cut(chain), threads=False)

    prices = pd.concat([part.prices for part in results]).sort_values(["category", "sku", "store"], ignore_index=True)
    curves = pd.concat([part.curves for part in results]).sort_values(["sku", "change"], ignore_index=True)
    exceptions = pd.concat([part.exceptions for part in results]).sort_values(
        ["kind", "rule", "sku", "store"], ignore_index=True
    )
    change = (prices["price"] - prices["current_price"])[prices["owner"] == Owner.PRICING]
    modelled = _gain(results, pricing.weeks)
    gain = track_record.by_track_record(modelled, prices, model.response_scale, pricing.cost_weight)
    if gain.amount < 0 < modelled.amount and (doubt := catalogue.listings["doubt"]).eq("").any():
        held = catalogue.listings.assign(doubt=doubt.replace("", track_record.WHY_HELD))
        return plan(model, replace(catalogue, listings=held), settings, competitors)
    figures = {
        "prices_raised": int((change > 0).sum()),
        "prices_lowered": int((change < 0).sum()),
        "rules_bent": int((exceptions["kind"] == "bent").sum()),
        "gain_before_correction": gain.share(sum(part.gain + part.optimism for part in results)),
    }
    return Output(
        {PRICE_PLAN: prices, PRICE_CURVES: curves, PRICE_EXCEPTIONS: exceptions},
        _summary(results, time.perf_counter() - start),
        figures,
        (*clauses.idle(pricing, chain.listings), *_warnings(exceptions), *_general_rise(prices)),
        gain=gain,
    )


def _summary(results: list[PartPlan], seconds: float) -> Summary:
    objective = float(sum(part.objective for part in results))
    # Nothing is proven about a category that failed, so then the whole plan has no bound.
    planned = [part for part in results if not (part.exceptions["kind"] == "failed").any()]
    slacks = [part.slack for part in planned if part.slack is not None]
    bound = objective + sum(slacks) if len(slacks) == len(results) else None
    return summarise(", ".join(sorted({part.method for part in results})), objective, bound, seconds)


def _gain(results: list[PartPlan], weeks: int) -> Gain:
    amount, base = float(sum(part.gain for part in results)), abs(sum(part.baseline for part in results))
    reach = float(BAND * np.hypot(np.sum([part.drawn for part in results], axis=0).std(), UNDRAWN_ERROR * amount))
    return Gain(amount=amount, base=base, weeks=weeks, interval=(amount - reach, amount + reach))


def _general_rise(prices: pd.DataFrame) -> list[str]:
    planned = prices[prices["owner"] == Owner.PRICING]
    raised, baseline = (planned["price"] > planned["current_price"]).mean(), planned["baseline_units"].sum()
    lost = 1 - planned["plan_units"].sum() / baseline if baseline > 0 else 0
    if not (raised > GENERAL_RISE and lost > NOTABLE_LOSS):
        return []
    return [
        f"The plan raises {raised:.0%} of its prices, and expects to sell {lost:.0%} fewer units. Weekly sales cannot "
        "show shoppers who leave for good, so consider min_units or max_average_rise under [pricing]."
    ]


def _warnings(exceptions: pd.DataFrame) -> list[str]:
    warnings = []
    for detail in exceptions.loc[exceptions["kind"] == "failed", "detail"].unique():
        warnings.append(f"{detail}. Its prices are held, and it has no expected sales in the plan.")
    clashing = exceptions["sku"].isin(exceptions.loc[exceptions["kind"] == "clash", "sku"])
    told = exceptions[exceptions["kind"] == np.where(clashing, "clash", "bent")]
    for (kind, rule), rows in told.groupby(["kind", "rule"]):
        skus = rows["sku"].unique()
        which = f"{counted(len(skus), 'product')} ({some_of(skus)})"
        if kind == "clash":
            warnings.append(
                f"Hard pricing rules clash on {which}: {rule}. Those prices are held; loosen one of the rules, or give "
                "it a priority."
            )
        elif (rows["sku"] == "").all():
            warnings.append(f"The plan does not meet {rule}. {rows['detail'].iloc[0]}")
        else:
            warnings.append(f"The plan does not meet {rule} for {which}. The table price_exceptions says why.")
    return warnings
