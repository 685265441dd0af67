"""Each plan in a few of a merchant's words, for the terminal, the report and the spreadsheet."""

from dataclasses import dataclass

from retail_assets.gain import USUAL_PROBABILITY
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse import Summary
from retail_assets.wording import counted, money


@dataclass(frozen=True)
class Headline:
    """A plan's card, all in words. `action` is what to do or, for a plan that was skipped, the reason."""

    plan: str
    title: str
    action: str
    skipped: bool = False
    gain: str = ""
    amount: str = ""
    interval: str = ""
    probability: float | None = USUAL_PROBABILITY
    proof: str = ""

    @property
    def range(self) -> str:
        label = "Scenarios" if self.probability is None else f"{self.probability:.0%} range"
        return self.interval and f"{label}: {self.interval}"


def headlines(week: PlannedWeek) -> list[Headline]:
    """One for each plan, made or skipped."""
    lines = []
    for plan in week.plans:
        summary, figures = week.summary(plan.name), week.figures(plan.asset)
        if summary.status == "skipped":
            lines.append(Headline(plan.name, plan.title, summary.reason or "", skipped=True))
            continue
        line = Headline(
            plan.name,
            plan.title,
            plan.headline(week),
            gain=percent(summary.expected_gain),
            amount=_amount(figures, week.catalogue.currency),
            interval=_interval(summary),
            probability=_probability(figures),
            proof=_proof(summary, figures.get("prices_held", 0)),
        )
        lines.append(line)
    return lines


def attention(week: PlannedWeek) -> list[str]:
    """The week's warnings but for its alarm, and each plan that may well lose money."""
    risks = []
    for plan in week.plans:
        low, probability = week.summary(plan.name).gain_low, _probability(week.figures(plan.asset))
        if low is not None and low <= -0.001:
            chance = "one chance in ten" if probability == USUAL_PROBABILITY else "a chance"
            risks.append(f"{plan.title}: there is {chance} of doing {-low:.1%} or more worse than changing nothing.")
    return [*(warning for warning in week.warnings if warning != week.alarm), *risks]


def percent(share: float | None) -> str:
    """A share as a signed percentage, or nothing for None."""
    return "" if share is None else f"{round(share, 3) + 0.0:+.1%}"


def _probability(figures: dict) -> float | None:
    return figures.get("gain_probability", USUAL_PROBABILITY)


def _amount(figures: dict, currency: str | None) -> str:
    amount, weeks = figures.get("gain_amount"), figures.get("gain_weeks") or 1
    if amount is None:
        return "No gain is claimed"
    span = "a week" if weeks == 1 else f"over {weeks:.0f} weeks"
    return f"about {money(abs(amount), currency)} {'more' if amount >= 0 else 'less'} {span}"


def _interval(summary: Summary) -> str:
    if summary.gain_low is None or summary.gain_high is None:
        return ""
    return f"{percent(summary.gain_low)} to {percent(summary.gain_high)}"


def _proof(summary: Summary, held: int) -> str:
    if held:
        return f"Not as solved: {counted(held, 'price')} held"
    if summary.status in ("infeasible", "unknown"):
        return "Not every rule or target could be met"
    if summary.status == "optimal":
        return "Proven best under your rules"
    return "No bound was proven" if summary.gap is None else f"Proven within {max(summary.gap, 1e-4):.2%} of the best"
