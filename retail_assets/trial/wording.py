"""A trial in a merchant's words, and as JSON."""

from datetime import timedelta
from typing import Any

from retail_assets.catalogue.draws import Arm
from retail_assets.trial.inference import MEASURES, PROBABILITY
from retail_assets.trial.power import POWER
from retail_assets.trial.start import FEWEST_DRAWS, MOST_WEEKS, ProposedTrial
from retail_assets.trial.status import TrialResult
from retail_assets.wording import counted, money

# What a price plan may be hoped to add, where none has been made yet.
USUAL_GAIN = 0.03
SHOWN_WEEKS = (10, 16, 26, 52)
UNITS = {"store": ("store", "stores"), "category": ("category", "categories")}


def proposal_lines(proposal: ProposedTrial) -> list[str]:
    """The design, what it would detect, and its cost."""
    design, profit, gain = proposal.design, proposal.sensitivity["profit"], _hoped(proposal)
    lengths = " or ".join(map(str, sorted({design.weeks // design.turns, -(-design.weeks // design.turns)})))
    third = "" if proposal.level is None else f" A third arm moves the old prices by {proposal.level:+.0%}."
    lines = [
        f"{counted(len(design.units), *UNITS[proposal.by])} take turns for {design.weeks} weeks from "
        f"{proposal.first_week}: {design.turns} turns of {lengths} weeks, within matched sets.{third}"
    ]
    whose = "the newest plan's claim" if gain == proposal.claim else "a usual gain"
    if design.possible_draws >= FEWEST_DRAWS:
        low, high = (f"{chance:.0%}" for chance in profit.power_range(gain))
        spread = f" In weeks like your noisiest lately that is {low}, and like your calmest {high}." * (low != high)
        lines.append(
            f"By your own history, a true {gain:.1%} on profit ({whose}) would be found "
            f"{profit.power(gain):.0%} of the time.{spread}"
        )
    lines.append(
        f"If that is the plan's gain, the weeks without it cost about {money(_cost(proposal), proposal.currency)}."
        + ("" if proposal.level is None else " What the third arm costs or earns is what the trial will tell.")
    )
    if proposal.changes:
        lines.append(
            f"Each change of turn relabels every price that differs between the arms: up to {proposal.changes:,} "
            "labels on the newest plan, and more as it moves on."
        )
    if proposal.spared:
        lines.append(f"Your rules keep {counted(len(proposal.spared), 'product')} at the old price in the third arm.")
    return lines


def hopeless(proposal: ProposedTrial) -> str | None:
    """That the trial could show nothing, or will likely not, and what would help."""
    design, profit, gain = proposal.design, proposal.sensitivity["profit"], _hoped(proposal)
    if design.possible_draws < FEWEST_DRAWS:
        return (
            f"This trial could show nothing: it has only {design.possible_draws} possible draws, so no result can be "
            "told from luck. It needs more --weeks, shorter --turn-weeks, or more stores or categories."
        )
    if proposal.changes == 0 and proposal.level is None:
        return (
            "This trial could show nothing: the newest plan changes no price, so both arms would charge the same. "
            "Its report says what would let prices move. Or try another price level, with --level."
        )
    if profit.power(gain) >= 0.5:
        return None
    weeks = profit.weeks_for(gain, MOST_WEEKS)
    remedy = f"It would take --weeks {weeks}." if weeks else "Not even a year would be enough."
    return f"This trial could well show nothing: a gain of {gain:.1%} would most likely be missed. {remedy}"


def detectable_table(proposal: ProposedTrial) -> tuple[list[str], list[list[str]], str]:
    """Headers, rows and title: the least effect that trials of several lengths would find."""
    own = proposal.design.weeks
    rows = [
        [
            f"{weeks}{' (this trial)' if weeks == own else ''}",
            *(_share(proposal.sensitivity[measure].detectable(weeks), "", "over 100%") for measure in MEASURES),
        ]
        for weeks in (own, *(weeks for weeks in SHOWN_WEEKS if weeks > own))
    ]
    return ["Weeks", *map(str.title, MEASURES)], rows, f"Least effect found {POWER:.0%} of the time"


def proposal_figures(proposal: ProposedTrial) -> dict[str, Any]:
    """The same, for JSON."""
    design, gain, possible = proposal.design, _hoped(proposal), proposal.design.possible_draws >= FEWEST_DRAWS
    measures = {
        name: {
            "detectable": each.detectable() if possible else None,
            "power": each.power(gain) * possible,
            "power_range": [chance * possible for chance in each.power_range(gain)],
        }
        for name, each in proposal.sensitivity.items()
    }
    plan = {"first_week": str(proposal.first_week), "weeks": design.weeks, "turns": design.turns, "by": proposal.by}
    return plan | {"gain": gain, "cost": _cost(proposal), "currency": proposal.currency} | measures


def headline(result: TrialResult) -> str:
    """The verdict, or why there is none."""
    draw, done = result.draw, f"{result.weeks_in} of its {result.draw.weeks} weeks"
    if result.final:
        return {
            "gain": "Verdict: the plan earns more than the old prices.",
            "loss": "Verdict: the plan earns less than the old prices.",
        }.get(result.verdict or "", "Verdict: no clear effect on profit. That does not show that there is none.")
    if draw.stopped and result.weeks_in >= (draw.stopped - draw.first_week).days // 7:
        return f"Stopped after {done}, so no verdict: a trial that ends when it looks good or bad proves nothing."
    last_day = draw.first_week + timedelta(weeks=draw.weeks, days=-1)
    return f"Early look, no verdict: the sales of {done} are in. The verdict comes with those up to {last_day}."


def earned(result: TrialResult) -> str:
    """Money earned, beside money claimed; "" before there is any."""
    found = result.effect(result.claimed_in)
    if found["amount"] is None:
        return ""
    amount, low, high = (found[name] for name in ("amount", "amount_low", "amount_high"))
    span = ""
    if low is not None and high is not None:
        span = f" ({PROBABILITY:.0%} range: {money(low, result.currency)} to {money(high, result.currency)})"
    claim = "" if result.claimed is None else f" The plans claimed {money(result.claimed, result.currency)}."
    return f"In the plan's turns it earned {money(amount or 0, result.currency)} in {result.claimed_in}{span}.{claim}"


def details(result: TrialResult) -> list[str]:
    """How far the prices were charged, what carries over, and what else a reader of the figures must know."""
    lines = []
    if result.charged:
        shares = ", ".join(f"{share:.0%} in {arm} weeks" for arm, share in sorted(result.charged.items()))
        lines.append(f"Of the prices that differ between the arms, these were charged as assigned: {shares}.")
    if (carry := result.effect("units", term="carry_over"))["low"] is not None:
        lines.append(
            f"The first week after a change to the plan's prices sold {_share(carry['effect'])} in units over later "
            f"ones ({interval(carry)}). That carry-over is left out of the effects."
        )
    if result.level_moved is not None:
        lines.append(f"After endings and your rules, the level arm moved prices by {_share(result.level_moved)}.")
    if result.draw.number > 1:
        lines.append(f"This is the project's draw number {result.draw.number}. Weigh it with the earlier ones.")
    return lines


def effects_table(result: TrialResult) -> tuple[list[str], list[list[str]]]:
    """Headers and rows: each arm's lasting effects."""
    rows = []
    for arm, measure in result.effects.loc[result.effects["term"] == "lasting", ["arm", "measure"]].to_numpy():
        found = result.effect(measure, arm)
        amount = money(found["amount"] or 0.0, None if measure == "units" else result.currency)
        rows.append([arm.title(), measure.title(), _share(found["effect"]), interval(found), amount])
    return ["Arm", "Measure", "Effect", f"{PROBABILITY:.0%} range", "Amount"], sorted(
        rows, key=lambda row: row[0] != "Plan"
    )


def interval(found: dict[str, float | None]) -> str:
    """An effect's `low` to `high`."""
    if found["low"] is None or found["high"] is None:
        return "too few draws to tell"
    return f"{_share(found['low'])} to {_share(found['high'])}"


def figures(result: TrialResult) -> dict[str, Any]:
    """What `trial status --json` prints."""

    def of(arm: Arm) -> dict[str, Any]:
        carry = {measure: result.effect(measure, arm, "carry_over") for measure in MEASURES}
        carry = {measure: {name: found[name] for name in ("effect", "low", "high")} for measure, found in carry.items()}
        return {measure: result.effect(measure, arm) for measure in MEASURES} | {"carry_over": carry}

    draw = result.draw
    return of(Arm.PLAN) | {
        "verdict": result.verdict,
        "final": result.final,
        "headline": headline(result),
        "trial": draw.number,
        "first_week": str(draw.first_week),
        "weeks": draw.weeks,
        "weeks_in": result.weeks_in,
        "stopped": draw.stopped and str(draw.stopped),
        "by": draw.by,
        "earned": result.effect(result.claimed_in)["amount"],
        "claimed": result.claimed,
        "claimed_in": result.claimed_in,
        "currency": result.currency,
        "charged": result.charged,
        "level": draw.level and {"asked": draw.level, "moved": result.level_moved} | of(Arm.LEVEL),
        "warnings": list(result.warnings),
    }


def flat_figures(result: TrialResult) -> dict[str, Any]:
    """The figures of the `trial` asset, for Dagster, summary.json and the report."""
    nested = figures(result)
    flat = {
        name: nested[name] for name in ("verdict", "headline", "weeks_in", "weeks", "earned", "claimed", "claimed_in")
    }
    flat |= {f"{measure}_{name}": nested[measure][name] for measure in MEASURES for name in ("effect", "low", "high")}
    flat |= {f"charged_in_{arm}": share for arm, share in result.charged.items()}
    return flat | {"money": earned(result), "details": " ".join(details(result))}


def _hoped(proposal: ProposedTrial) -> float:
    return proposal.claim if proposal.claim and proposal.claim > 0 else USUAL_GAIN


def _cost(proposal: ProposedTrial) -> float:
    design = proposal.design
    return max(_hoped(proposal) * proposal.weekly_profit, 0.0) * design.weeks * (design.arms - 1) / design.arms


def _share(share: float | None, sign: str = "+", otherwise: str = "") -> str:
    return otherwise if share is None else f"{round(share, 3) + 0.0:{sign}.1%}"
