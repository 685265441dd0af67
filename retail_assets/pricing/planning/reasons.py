"""Each row's `reason`, in a merchant's words."""

from typing import Any

import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.charges import UNCERTAINTY
from retail_assets.pricing.words import in_rule, in_words, key_of
from retail_assets.settings.pricing import RULE_KINDS, PricingSettings
from retail_assets.wording import money

OWNERS = {
    Owner.OVERRIDE: "Your override, kept as given.",
    Owner.PROMOTION: "Planned price or promotion, kept as given.",
    Owner.CONTROL: "Control store: its prices are held so that the plan's effect can be measured.",
    Owner.MARKDOWN: "Being cleared: the markdown plan sets this price.",
    Owner.PRODUCTION: "Bought for a season: the production plan sets this price.",
}
EVIDENCE = {
    "own": "from its own price changes",
    "borrowed": "judging by similar products",
    "weak": "its own price changes leave that unclear",
    "promotions": "judging by its promotions",
    "assumed": "an assumption, as the sales say too little",
    "confounded": "a guess, as prices have only drifted with inflation",
}
STOPS = {key: kind.stops for key, kind in RULE_KINDS.items() if kind.stops} | {
    UNCERTAINTY: "the evidence is too thin",
    "margin_doubt": "that depends on its cost, which is not known",
    "stock": "it will sell out, and the price would outlast the shortage",
}
BALANCES = {
    "max_average_rise": "makes room in the basket's price for rises elsewhere",
    "max_average_fall": "makes up in the basket's price for cuts elsewhere",
}


def reasons(rows: pd.DataFrame, settings: PricingSettings, currency: str | None) -> list[str]:
    """The reason for each written row."""
    objective, weeks = settings.objective, settings.weeks
    earns = f"{'revenue' if objective == 'revenue' else 'profit' if objective == 'profit' else 'blended value'}"
    earns += " a week" if weeks == 1 else f" over {weeks} weeks"
    columns = [
        "owner",
        "held_by",
        "current_price",
        "price",
        "elasticity",
        "evidence",
        "gain",
        "binding_rule",
        "forced",
        "wants",
        "change_cost",
    ]
    return [_reason(row, earns, currency) for row in rows[columns].itertuples(index=False)]


def _reason(row: Any, earns: str, currency: str | None) -> str:
    if row.owner != Owner.PRICING:
        return OWNERS[row.owner]
    if row.held_by:
        return f"Hold: {row.held_by.removesuffix('.')}."
    return f"{_move(row, earns, currency)} {_evidence(row)}{_stop(row)}"


def _move(row: Any, earns: str, currency: str | None) -> str:
    change = row.price / row.current_price - 1
    if change == 0:
        return "Hold." if row.binding_rule else "Hold: no allowed price is expected to earn more."
    move = f"{'Raise' if change > 0 else 'Lower'} {abs(change):.1%}"
    included = "other products and the cost of the change" if row.change_cost else "other products"
    effect = f"{money(abs(row.gain), currency)} {'more' if row.gain >= 0 else 'less'} {earns}, {included} included"
    if key_of(row.forced) in BALANCES:
        return f"{move}, which {BALANCES[key_of(row.forced)]}: on its own, {effect}."
    if row.forced:
        return f"{move}, as needed for {in_words(row.forced)}: {effect}."
    return f"{move}: {effect}." if row.gain >= 0 else f"{move} along with other prices: on its own, {effect}."


def _evidence(row: Any) -> str:
    effect = f"{'costs' if row.elasticity <= 0 else 'adds'} {abs(row.elasticity):.1f}% of its units"
    return f"Each 1% on the price {effect} ({EVIDENCE[row.evidence]})."


def _stop(row: Any) -> str:
    if not row.binding_rule:
        return ""
    name = row.binding_rule
    stop = STOPS[key_of(name)] + in_rule(name) if key_of(name) in STOPS else f"{in_words(name)} stops it"
    return f" A {'higher' if row.wants > 0 else 'lower'} price may earn more, but {stop}."
