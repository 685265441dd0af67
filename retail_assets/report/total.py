"""What all of a week's plans add together.

Each plan's gain is over the plans made before it, so their sum counts nothing twice. It is money over each plan's own
weeks. The plans' bases overlap and differ in kind, so the total is a share of nothing.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.report.week import PlannedWeek
from retail_assets.wording import counted, money

# All plans rest on one demand model, so their errors are not independent. A judgement, which a benchmark tests.
CORRELATION = 0.3


def total(week: PlannedWeek) -> Gain | None:
    """The sum of the gains that the plans claim, or None where none does."""
    return added([gain for plan in week.plans if (gain := week.gain(plan))])


def added(gains: Sequence[Gain]) -> Gain | None:
    """The sum of these gains, with an 80% range. Its two sides are combined apart, since a range may be lopsided."""
    if not gains:
        return None
    amount = sum(gain.amount for gain in gains)
    reaches = np.array([np.abs(np.subtract(gain.interval, gain.amount)) * _to_usual(gain) for gain in gains])
    down, up = np.sqrt((1 - CORRELATION) * (reaches**2).sum(axis=0) + CORRELATION * reaches.sum(axis=0) ** 2).tolist()
    return Gain(amount=amount, base=0.0, weeks=max(gain.weeks for gain in gains), interval=(amount - down, amount + up))


def entry(week: PlannedWeek) -> dict[str, object]:
    """The total's entry in `summary.json`."""
    gain = total(week)
    return {
        "gain_amount": gain and gain.amount,
        "gain_amount_low": gain and gain.interval[0],
        "gain_amount_high": gain and gain.interval[1],
        "gain_probability": gain and gain.probability,
        "gain_weeks": gain and gain.weeks,
        "plans": [plan.name for plan in week.plans if week.gain(plan)],
    }


def in_words(week: PlannedWeek) -> tuple[str, str]:
    """The total as a sentence, and what it is made of."""
    gain, currency = total(week), week.catalogue.currency
    if gain is None or is_nothing(gain):
        return "No gain is claimed for this week's plan.", ""
    low, high = (money(end, currency) for end in gain.interval)
    sentence = f"In all, this plan should earn about {more(gain.amount, currency)} {span(gain.weeks)}."
    gains = {plan.title.lower(): part for plan in week.plans if (part := week.gain(plan))}
    parts = []
    for weeks in sorted({part.weeks for part in gains.values()}):
        alike = {title: part.amount for title, part in gains.items() if part.weeks == weeks}
        named = " and ".join(", ".join(alike).rsplit(", ", 1))
        parts.append(f"{money(sum(alike.values()), currency)} from {named} {span(weeks)}")
    detail = [f"{USUAL_PROBABILITY:.0%} range: {low} to {high}."] * (low != high)
    return sentence, " ".join(detail + [f"That is {'; '.join(parts)}."] * (len(parts) > 1))


def is_nothing(gain: Gain) -> bool:
    """Whether a gain and its whole range are under half a cent, as when a plan changes nothing."""
    return not any(round(amount, 2) for amount in (gain.amount, *gain.interval))


def more(amount: float, currency: str | None) -> str:
    """A gain as "€30.00 more" or "€30.00 less"."""
    return f"{money(abs(amount), currency)} {'more' if round(amount, 2) >= 0 else 'less'}"


def span(weeks: int) -> str:
    """When a gain is earned."""
    return "this week" if weeks == 1 else f"over {counted(weeks, 'week')}"


def _to_usual(gain: Gain) -> float:
    """The factor that makes a normal range of this probability an 80% one."""
    usual, given = (NormalDist().inv_cdf((1 + (each or USUAL_PROBABILITY)) / 2) for each in (None, gain.probability))
    return usual / given
