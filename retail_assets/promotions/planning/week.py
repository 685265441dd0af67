"""The week's calendar of promotions: the inputs and the settings in; tables out."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.catalogue.listings import UNCATEGORISED
from retail_assets.demand.kinds import Z80
from retail_assets.demand.multiplicative import COMMON_ERROR
from retail_assets.gain import Gain
from retail_assets.promotions.planning import funding, notices, rules, tables
from retail_assets.promotions.planning.calendars import ValuedCalendar, deal_rows, joined, usual_deals
from retail_assets.promotions.planning.candidates import Candidates, CategoryWeeks, no_candidates
from retail_assets.promotions.planning.choice import ChosenDeals, choose, problem_of
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.past import modelled
from retail_assets.promotions.planning.rules import Total
from retail_assets.promotions.planning.support import kinds_seen
from retail_assets.promotions.planning.uncertainty import MARGIN_DOUBT, variance_of_sum
from retail_assets.solving import Deadline, relative_gap
from retail_assets.solving.summary import summarise
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.promotions import PROMOTION_CALENDARS, PROMOTION_DEALS, PROMOTION_PLAN

UNDRAWN_ERROR = 0.15  # of a calendar's gain: an allowance for the form of the model and the level of demand
TIGHTENINGS = 8
NO_DEALS = "running no new deals"


def plan(inputs: PromotionInputs, recent: pd.DataFrame) -> Output:
    """The calendar, and those that it is compared with. `recent` are the sales of the last five weeks."""
    start, weeks = time.perf_counter(), inputs.weeks
    progress.report("choosing promotions")
    none = ValuedCalendar.of(inputs, joined([]))
    offered = candidates(inputs, none)
    drivers = {name: each.category.drivers for name, each in offered.items()}
    repeated, when = usual_deals(inputs, inputs.past[~inputs.past["cost_assumed"]], drivers)
    usual = ValuedCalendar.of(inputs, repeated) if len(repeated) else none
    chosen, ours, unmet = _within_totals(inputs, offered, none, usual)

    named = {"plan": ours} | ({} if usual is none else {"usual": usual}) | {"none": none}
    calendars = pd.DataFrame({name: each.totals(none, weeks) for name, each in named.items()}).T
    calendars["deals"] = [len(each.deals[["date", "sku"]].drop_duplicates()) for each in named.values()]
    calendars["optimism"] = (calendars.index == "plan") * float(chosen.deals["unearned"].sum())
    earned = calendars["profit"] - calendars["optimism"]
    added, baseline = float(earned["plan"] - earned["none"]), "none" if usual is none else "usual"
    amount, reach = (
        float(earned["plan"] - earned[baseline]),
        _reach(inputs, offered, chosen, usual, calendars, baseline),
    )
    adds = chosen.deals["adds"]
    deals = chosen.deals.assign(gain=adds + (added - adds.sum()) * adds.abs() / (adds.abs().sum() or 1))
    written = {
        PROMOTION_PLAN: tables.plan_table(inputs, ours, deals, recent),
        PROMOTION_DEALS: ours.deals,
        PROMOTION_CALENDARS: calendars.reset_index(names="calendar")[PROMOTION_CALENDARS.names],
    }
    figures: dict[str, float | str | None] = {
        "baseline": NO_DEALS if usual is none else f"your usual calendar, which is the deals of {when}",
        "deals": len(deals),
        "usual_deals": int(calendars["deals"][baseline]),
        "gain_over_no_deals": added,
        "optimism": float(calendars["optimism"]["plan"]),
        "gap_of_gain": None if chosen.slack is None else relative_gap(added, added + chosen.slack),
        "given_away": float(calendars["given_away"]["plan"]),
        "rules_unmet": ", ".join(unmet),
    }
    measured = {sku for category in modelled(inputs.model) for sku in category.findings.skus.tolist()}
    depths = {name: {kind.discount for kind in each.kinds} for name, each in offered.items()}
    warnings = (
        *notices.of_rules(unmet),
        *notices.of_loss(amount, usual is not none, inputs.catalogue.currency),
        *notices.of_fewer_deals(calendars),
        *notices.of_unknown_costs(inputs.past),
        *notices.of_evidence(inputs, measured, depths),
        *notices.of_settings(inputs),
        *funding.doubts(inputs.funding, inputs.catalogue.listings),
    )
    objective = float(earned["plan"])
    bound = None if chosen.slack is None else objective + chosen.slack
    summary = summarise(inputs.settings.promotions.method, objective, bound, time.perf_counter() - start)
    gain = Gain(amount=amount, base=float(earned[baseline]), weeks=weeks, interval=(amount - reach, amount + reach))
    return Output(written, summary, figures, warnings, gain=gain)


def candidates(inputs: PromotionInputs, none: ValuedCalendar) -> dict[str, Candidates]:
    """The possible deals of each category whose history shows what they do."""
    listed, settings, offered = inputs.catalogue.listings, inputs.settings.promotions, {}
    for category in modelled(inputs.model):
        name = category.findings.name or UNCATEGORISED
        listing = np.flatnonzero(listed["sku"].isin(category.findings.skus) & (listed["category"] == name))
        kinds = kinds_seen(inputs.past[inputs.past["category"] == name], settings.discounts, settings.slots)
        if kinds and inputs.ours[listing].any():
            offered[name] = CategoryWeeks(inputs, category, listing, none.units).candidates(kinds)
    return offered


def _shortlist(inputs: PromotionInputs, offered: dict[str, Candidates]) -> pd.DataFrame:
    """The deals that pay by themselves, at the worse end of any assumed margin; or all, if a rule may call for more."""
    settings = inputs.settings.promotions
    frames = [
        each.deals.assign(
            category=name,
            place=np.arange(len(each.deals)),
            slots=[each.kinds[kind].slots for kind in each.deals["kind"]],
            drivers=[each.kinds[kind].drivers for kind in each.deals["kind"]],
        )
        for name, each in offered.items()
    ]
    deals = pd.concat(frames or [no_candidates()], ignore_index=True).assign(deals=1.0)
    pays = deals["alone"] > (inputs.settings.pricing.margin_doubt or 0) * deals["margin_stake"].abs()
    if settings.method == "cohen":
        pays = deals["own"] > deals["from_later_weeks"]
    return deals[pays | rules.forces_deals(settings)].reset_index(drop=True)


def _within_totals(
    inputs: PromotionInputs, offered: dict[str, Candidates], none: ValuedCalendar, usual: ValuedCalendar
) -> tuple[ChosenDeals, ValuedCalendar, list[str]]:
    """The calendar, and the settings of any totals that it cannot reach.

    The solver sums single deals for a total. Where the full model then misses it, the limit is moved by the difference.
    A deal that outsells its stock only on the full model is taken off the list.
    """
    deadline, deals = Deadline(inputs.settings.promotions.time_limit), _shortlist(inputs, offered)
    without = none.totals(none, inputs.weeks)
    asked = totals = rules.totals(inputs, without, usual.totals(none, inputs.weeks))
    for attempt in range(1, TIGHTENINGS + 1):
        chosen = _chosen(inputs, offered, deals, totals, deadline.share(0.5 if asked else 1))
        ours = _valued(inputs, offered, chosen, none)
        reached = (ours.totals(none, inputs.weeks) - without).to_dict() | {"deals": len(chosen.deals)}
        missed = [total.sign * (reached[total.column] - total.limit) for total in asked]
        summed = [float(chosen.deals[total.column].sum()) for total in totals]
        moved = [
            replace(total, limit=at - total.sign * miss * 1.2**attempt) if miss > 0 and total.holds(at) else total
            for total, miss, at in zip(totals, missed, summed, strict=True)
        ]
        short = pd.MultiIndex.from_frame(deals[["sku", "week"]]).isin(_beyond_stock(inputs, ours))
        if moved == totals and not short.any():
            break
        totals, deals = moved, deals[~short].reset_index(drop=True)
    return chosen, ours, [total.key for total, miss in zip(asked, missed, strict=True) if miss > 0]


def _beyond_stock(inputs: PromotionInputs, calendar: ValuedCalendar) -> pd.MultiIndex:
    """The product and week of each deal whose stock does not last in some store."""
    listed, units = inputs.catalogue.listings, calendar.units
    dealt = (calendar.price != inputs.by_week(inputs.rows["price"]))[:, : inputs.weeks]
    at, week = np.nonzero(dealt & ~inputs.stock_lasts(np.arange(len(listed)), units, units[:, : inputs.weeks]))
    return pd.MultiIndex.from_arrays([listed["sku"].to_numpy()[at], week])


def _chosen(
    inputs: PromotionInputs,
    offered: dict[str, Candidates],
    deals: pd.DataFrame,
    totals: list[Total],
    deadline: Deadline,
) -> ChosenDeals:
    """Categories are solved one by one, unless a rule joins them or they would together pass a limit on changes."""
    bases = {name: each.base for name, each in offered.items()}
    if deals.empty:
        return ChosenDeals(deals.assign(adds=0.0), 0.0)
    if rules.binds_categories(inputs.settings.promotions):
        return choose(inputs, deals, bases, totals, deadline.remaining)
    parts, apart = [part.reset_index(drop=True) for _, part in deals.groupby("category")], deadline.share(0.6)
    found = [choose(inputs, part, bases, (), apart.remaining / (len(parts) - done)) for done, part in enumerate(parts)]
    chosen = pd.concat([each.deals for each in found], ignore_index=True)
    if len(chosen) and not problem_of(inputs, chosen, bases).allows(np.ones(len(chosen), dtype=bool)):
        return choose(inputs, deals, bases, totals, deadline.remaining)
    slacks = [each.slack for each in found if each.slack is not None]
    return ChosenDeals(chosen, float(sum(slacks)) if len(slacks) == len(found) else None)


def _valued(
    inputs: PromotionInputs, offered: dict[str, Candidates], chosen: ChosenDeals, none: ValuedCalendar
) -> ValuedCalendar:
    rows = []
    for name, sku, week, kind in chosen.deals[["category", "sku", "week", "kind"]].itertuples(index=False):
        each = offered[name]
        runs = each.runs[kind, :, week] & (inputs.catalogue.listings["sku"].iloc[each.listing] == sku).to_numpy()
        rows.append(deal_rows(inputs, each.listing[runs], week, each.kinds[kind], each.category.drivers))
    return ValuedCalendar.of(inputs, joined(rows)) if rows else none


def _reach(
    inputs: PromotionInputs,
    offered: dict[str, Candidates],
    chosen: ChosenDeals,
    usual: ValuedCalendar,
    calendars: pd.DataFrame,
    baseline: str,
) -> float:
    """Half the gain's 80% range. A usual deal's errors are taken to be those of the candidate most like it."""
    listed, deviations = inputs.catalogue.listings, []
    theirs = usual.deals.merge(listed[["store", "sku", "price"]], on=["store", "sku"], suffixes=("", "_regular"))
    theirs = theirs.assign(depth=1 - theirs["price"] / theirs["price_regular"]).groupby(["sku", "date"])["depth"].mean()
    for name, each in offered.items():
        weight = np.zeros(len(each.deals))
        weight[chosen.deals.loc[chosen.deals["category"] == name, "place"].to_numpy(int)] = 1
        pairs = theirs.reset_index().merge(each.deals[["sku", "week", "discount"]].reset_index(), on="sku")
        apart = (pairs["depth"] - pairs["discount"]).abs() + 1e-3 * np.abs(
            inputs.dates.get_indexer(pairs["date"]) - pairs["week"]
        )
        np.subtract.at(weight, pairs["index"][apart.groupby([pairs["sku"], pairs["date"]]).idxmin()].to_numpy(int), 1)
        shared, own = (weight[:, None] * errors for errors in (each.shared, each.own_error))
        deviations.append(np.sqrt(variance_of_sum(shared, own, each.deals["product"].to_numpy())))
    variance = (1 - COMMON_ERROR) * np.square(deviations).sum() + COMMON_ERROR * np.sum(deviations) ** 2
    variance += (UNDRAWN_ERROR**2 * (calendars["profit"] - calendars["profit"]["none"]) ** 2).sum()
    stake = calendars["margin_stake"]["plan"] - calendars["margin_stake"][baseline]
    return float(Z80 * np.sqrt(variance + ((inputs.settings.pricing.margin_doubt or MARGIN_DOUBT) * stake) ** 2 / 3))
