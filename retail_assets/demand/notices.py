"""What a merchant should know of a fitted demand model, in whole sentences."""

import pandas as pd

from retail_assets.demand.model import DemandModel
from retail_assets.demand.slow.fit import WHY_SLOW, WHY_TIERED
from retail_assets.demand.stopped import NEVER
from retail_assets.demand.track_record import TrackRecord
from retail_assets.wording import counted, some_of


def warnings(model: DemandModel, elasticities: pd.DataFrame, record: TrackRecord) -> list[str]:
    """The gravest come first."""
    poor = [f"{record} That is a poor record, so the price plan claims less or holds back."] if record.poor else []
    return [*model.warnings, *poor, *_silences(model), *_slow_sellers(model), *_thin_evidence(model, elasticities)]


def _silences(model: DemandModel) -> list[str]:
    found, silences = [], pd.DataFrame(vars(model.silences))
    if model.stopped:
        found.append(
            f"Stopped selling: {some_of(sorted(model.stopped), 10)}. The forecast is near zero, the price is held and "
            "nothing is ordered. If it is only out of stock, say so with a stock column in the sales."
        )
    here = silences[(silences["until"] == NEVER) & ~silences["skus"].isin(model.stopped)]
    if len(here):
        names = some_of(here["skus"] + " in " + here["stores"])
        found.append(f"Stopped selling in some stores only, where the forecast is near zero: {names}.")
    if len(resting := silences.loc[silences["until"] < NEVER, "skus"].unique()):
        found.append(
            f"Out of season, as a year ago: {some_of(resting)}. The forecast is near zero until the week in which "
            "sales came back last year."
        )
    return found


def _slow_sellers(model: DemandModel) -> list[str]:
    found = [pool.findings for pool in model.slow_sellers]
    causes = {
        WHY_SLOW: "There are too few sales",
        WHY_TIERED: "Shoppers pay very different prices in the same week, as trade and retail do, so there is nothing",
    }
    held = {
        why: sorted({sku for each in found for sku in each.skus[each.held == why].tolist()} - model.stopped)
        for why in causes
    }
    return [
        f"{causes[why]} to show what price does to {counted(len(skus), 'product')} ({some_of(skus, 3)}). "
        "The forecast follows the pace of sales, and the regular price is held."
        for why, skus in held.items()
        if skus
    ]


def _thin_evidence(model: DemandModel, elasticities: pd.DataFrame) -> list[str]:
    if len(drifted := elasticities.loc[elasticities["evidence"] == "confounded", "sku"]):
        return [
            f"The prices of {counted(len(drifted), 'product')} ({some_of(drifted, 3)}) have only drifted with "
            "inflation, so nothing is known of what a real change would do, and they are held."
        ]
    if model.categories and not any(category.findings.prices_moved for category in model.categories):
        if not model.slow_sellers and not model.fallbacks:
            return [
                "No price in the history ever moved, so every elasticity is assumed. Try small changes to learn from."
            ]
        return ["No price of the other products ever moved, so their elasticities are assumed."]
    return []
