"""An impact in words and figures, for the terminal, the chart's page and scripts."""

from typing import Any

from retail_assets.review.impact.effect import Effect, Impact
from retail_assets.wording import counted


def headline(impact: Impact) -> str:
    """One sentence on what was compared, and over which weeks."""
    return (
        f"{counted(impact.weeks_after, 'week')} from {impact.start}: {impact.compared}, "
        f"learned from the {impact.weeks_before} weeks before."
    )


def table(impact: Impact) -> tuple[list[str], list[list[str]]]:
    """The headers and rows of the table of effects."""
    headers = ["", "Actual", "Without the change", "Effect", f"{impact.level:.0%} interval", "Verdict"]
    return headers, [[name.capitalize(), *_cells(effect)] for name, effect in impact.effects.items()]


def figures(impact: Impact) -> dict[str, Any]:
    """The impact as plain values, for JSON."""
    plain = {"from": impact.start.isoformat(), "weeks_before": impact.weeks_before, "weeks_after": impact.weeks_after}
    plain |= {"level": impact.level, "compared": impact.compared, "warnings": list(impact.warnings)}
    for name, effect in impact.effects.items():
        shares = dict(zip(("share", "share_low", "share_high"), effect.shares or [None] * 3, strict=True))
        fields = ("actual", "without", "gain", "low", "high", "p_value", "verdict")
        plain[name] = {field: getattr(effect, field) for field in fields} | shares
    return plain


def _cells(effect: Effect) -> list[str]:
    gain, interval = f"{effect.gain:+,.0f}", f"{effect.low:+,.0f} to {effect.high:+,.0f}"
    if effect.shares:
        share, low, high = effect.shares
        gain, interval = f"{gain} ({share:+.1%})", f"{low:+.1%} to {high:+.1%}"
    return [f"{effect.actual:,.0f}", f"{effect.without:,.0f}", gain, interval, effect.verdict]
