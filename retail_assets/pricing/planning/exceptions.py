"""Lists every rule that the plan does not keep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.rules.clashes import RuleClash
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.rule_set import RuleSet
from retail_assets.pricing.planning.rules.single import TOLERANCE, PriceBound, PriceEnding, SamePrice, SinglePriceRule
from retail_assets.pricing.planning.rules.totals import BasketFloor, PriceTotal, SalesFloor, TotalRule, within
from retail_assets.pricing.planning.scenario import PriceScenario
from retail_assets.pricing.problem import Flags, Floats, Ints
from retail_assets.pricing.words import in_words
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS


def listed(
    listings: pd.DataFrame,
    rule_set: RuleSet,
    planned: PriceScenario,
    clashes: list[RuleClash],
    failures: dict[str, str],
) -> pd.DataFrame:
    """The rows of `price_exceptions`. `failures` maps a category that could not be planned to the cause."""
    frames = [*_bent(listings, rule_set, planned)]
    for clash in clashes:
        detail = f"These hard rules cannot all be met: {in_words(' + '.join(clash.rules))}. The price is held."
        frames.append(_rows(listings, clash.rows, " + ".join(clash.rules), HARD, detail, "clash"))
    for category, cause in failures.items():
        rows = np.flatnonzero(listings["category"] == category)
        frames.append(_rows(listings, rows, "", HARD, f"{category} could not be planned: {cause}", "failed"))
    if not frames:
        return PRICE_EXCEPTIONS.empty()
    return pd.concat(frames).drop_duplicates(["store", "sku", "rule", "kind"])


def _bent(listings: pd.DataFrame, rule_set: RuleSet, planned: PriceScenario) -> Iterator[pd.DataFrame]:
    prices, regular = planned.prices, listings["regular"].to_numpy()
    overridden, held = (listings["owner"] == Owner.OVERRIDE).to_numpy(), (listings["hold_reason"] != "").to_numpy()
    for rule in rule_set.singles:
        before, after = rule.breach(np.column_stack([regular, prices])).T
        if (broken := np.flatnonzero(after)).size:
            rows = rule.rows[broken]
            why = _why(rule.priority, before[broken], after[broken], overridden[rows], held[rows])
            yield _rows(listings, rows, rule.name, rule.priority, _what(rule, broken, prices[rows]) + why)
    for relation in rule_set.relations:
        broken_pairs = relation.take(relation.breach_at(prices) > 0)
        if len(rows := broken_pairs.cheaper):
            most, others = (
                broken_pairs.ratio * prices[broken_pairs.dearer],
                listings["sku"].to_numpy()[broken_pairs.dearer],
            )
            what = [
                f"{a:.2f} is over the {b:.2f} that {c} allows. "
                for a, b, c in zip(prices[rows], most, others, strict=True)
            ]
            why = _why(
                relation.priority,
                broken_pairs.breach_at(regular),
                broken_pairs.breach_at(prices),
                overridden[rows],
                held[rows],
            )
            yield _rows(listings, rows, relation.name, relation.priority, np.array(what, dtype=object) + why)
    for total in rule_set.totals:
        if not within(load := total.load(planned), total.upper):
            entry = {"store": "", "sku": "", "rule": total.name, "kind": "bent", "hard": total.priority == HARD}
            yield pd.DataFrame([entry | {"detail": _missed(total, load)}])


def _what(rule: SinglePriceRule, broken: Ints, prices: Floats) -> np.ndarray:
    if isinstance(rule, PriceBound):
        lows, highs = np.ceil(100 * rule.low[broken] - 1e-6) / 100, np.floor(100 * rule.high[broken] + 1e-6) / 100
        texts = [
            f"{price:.2f} is under {low:.2f}. " if price < low else f"{price:.2f} is over {high:.2f}. "
            for price, low, high in zip(prices, lows, highs, strict=True)
        ]
    elif isinstance(rule, SamePrice):
        texts = [f"{price:.2f} is not yet the same as the prices it goes with. " for price in prices]
    else:
        fault = "has another ending" if isinstance(rule, PriceEnding) else "is too small a change"
        texts = [f"{price:.2f} {fault}. " for price in prices]
    return np.array(texts, dtype=object)


def _why(priority: int, before: Floats, after: Floats, overridden: Flags, held: Flags) -> np.ndarray:
    texts = {
        "The override is kept.": overridden,
        "The price is held, and its reason says why.": held,
        "It moves toward the rule, as far as other rules allow.": after < before - TOLERANCE,
        "Other rules keep it from coming nearer this week.": np.full(len(after), priority == HARD),
    }
    return np.select(list(texts.values()), list(texts), "It gives way to weightier rules.").astype(object)


def _missed(total: TotalRule, load: float) -> str:
    if isinstance(total, SalesFloor):
        return f"The plan reaches {-load:.1%} of the baseline, and the rule asks for {-total.upper:.1%}."
    if isinstance(total, PriceTotal) and total.spent is not None:
        theirs = "overrides, promotions, markdowns or the seasonal buy's"
        return f"It allows {total.upper:.0f}; the week has {load:.0f}, and {total.spent:.0f} are {theirs}."
    sign = -1 if isinstance(total, BasketFloor) else 1
    return f"The basket's price changes by {sign * load:+.1%}, and the rule allows {sign * total.upper:+.1%}."


def _rows(
    listings: pd.DataFrame, rows: Ints, rule: str, priority: int, detail: str | np.ndarray, kind: str = "bent"
) -> pd.DataFrame:
    named = listings[["line_store", "sku"]].iloc[rows].rename(columns={"line_store": "store"})
    return named.assign(rule=rule, kind=kind, hard=priority == HARD, detail=detail)
