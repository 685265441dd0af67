"""Each plan in a few of a merchant's words, for the terminal, the report and the spreadsheet."""

from dataclasses import dataclass, replace

from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.report.total import is_nothing, more, span
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse import Summary
from retail_assets.wording import counted, money

NO_GAIN = "No gain is claimed"
SLIGHT_LOSS = 0.001  # of the base


@dataclass(frozen=True)
class Headline:
    """A plan's card, all in words. `action` is what to do or, for a plan that was skipped, the reason.

    `gain` is a share of the base that `basis` names, and `amount` and `interval` are money.
    """

    plan: str
    title: str
    action: str
    skipped: bool = False
    gain: str = ""
    amount: str = ""
    interval: str = ""
    probability: float | None = USUAL_PROBABILITY
    basis: str = ""
    proof: str = ""

    @property
    def range(self) -> str:
        label = "Scenarios" if self.probability is None else f"{self.probability:.0%} range"
        return self.interval and f"{label}: {self.interval}"


def headlines(week: PlannedWeek) -> list[Headline]:
    """One for each plan, made or skipped."""
    lines = []
    for plan in week.plans:
        summary, gain = week.summary(plan.name), week.gain(plan)
        if summary.status == "skipped":
            lines.append(Headline(plan.name, plan.title, summary.reason or "", skipped=True))
            continue
        if plan in week.out_of_date:
            lines.append(Headline(plan.name, plan.title, "Out of date: plan the week again.", amount=NO_GAIN))
            continue
        proof = _proof(summary, week.figures(plan.asset).get("prices_held", 0), plan.bound)
        line = Headline(plan.name, plan.title, week.actions[plan.name], amount=NO_GAIN, proof=proof)
        lines.append(
            line
            if gain is None
            else _with_gain(line, gain, _baseline(week, plan.asset, plan.baseline), plan.base, week.catalogue.currency)
        )
    return lines


def attention(week: PlannedWeek) -> list[str]:
    """Each plan that should lose money, the week's warnings but for its alarm, and each plan that well may."""
    losses, risks, currency = [], [], week.catalogue.currency
    for plan in week.plans:
        if (gain := week.gain(plan)) is None or round(low := gain.interval[0], 2) >= 0:
            continue
        if round(gain.amount, 2) < 0:
            less = f"{money(-gain.amount, currency)} less than {_baseline(week, plan.asset, plan.baseline)}"
            losses.append(f"{plan.title}: your rules call for changes that should earn {less}. Check the rules first.")
        elif low <= -SLIGHT_LOSS * gain.base:
            chance = "one chance in ten" if gain.probability == USUAL_PROBABILITY else "a chance"
            risks.append(f"{plan.title}: there is {chance} of losing {money(-low, currency)} or more by this plan.")
    return [*losses, *(warning for warning in week.warnings if warning != week.alarm), *risks]


def percent(share: float | None) -> str:
    """A share as a signed percentage, or nothing for None."""
    return "" if share is None else f"{round(share, 3) + 0.0:+.1%}"


def _baseline(week: PlannedWeek, asset: str, declared: str) -> str:
    """What the plan declares, unless its figures name this week's."""
    return str(week.figures(asset).get("baseline", declared))


def _with_gain(line: Headline, gain: Gain, baseline: str, base: str, currency: str | None) -> Headline:
    if is_nothing(gain):
        return line
    low, high = (money(end, currency) for end in gain.interval)
    shares = f" ({' to '.join(percent(gain.share(end)) for end in gain.interval)})" if gain.base > 0 else ""
    brings = f", which brings {money(gain.base, currency)} of {base}" if gain.base > 0 else ""
    return replace(
        line,
        gain=percent(gain.share(gain.amount)),
        amount=f"{more(gain.amount, currency)} {span(gain.weeks)}",
        interval=f"{low} to {high}{shares}" if low != high else "",
        probability=gain.probability,
        basis=f"Compared with {baseline}{brings}.",
    )


def _proof(summary: Summary, held: int, scope: str) -> str:
    if held:
        return f"Not as solved: {counted(held, 'price')} held."
    if summary.status in ("infeasible", "unknown"):
        return "Not every rule or target could be met."
    if summary.status == "optimal":
        return f"Proven the best {scope}."
    if summary.gap is None:
        return "No bound was proven."
    return f"Proven within {max(summary.gap, 1e-4):.2%} of the best {scope}."
