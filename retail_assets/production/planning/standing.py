"""The buys that earlier weeks made, and the markdown that their first period's sales call for."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.production.audit import audit
from retail_assets.settings.production import ProductionSettings
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_BUYS, PRODUCTION_PLAN, TABLES
from retail_assets.weeks import WEEK


@dataclass(frozen=True, eq=False)
class StandingBuys:
    """The buys that earlier weeks made: their rows of production_buys and markdown_policy."""

    buys: pd.DataFrame = field(default_factory=PRODUCTION_BUYS.empty)
    policy: pd.DataFrame = field(default_factory=MARKDOWN_POLICY.empty)
    warnings: tuple[str, ...] = ()


def may_order(week: date, settings: ProductionSettings) -> bool:
    """Whether a buy may be made in this week, by `start`."""
    return settings.start is None or week <= settings.start < week + WEEK


def load(store: Store, week: date, settings: ProductionSettings) -> StandingBuys:
    """Each listed category's newest buy before this week, but for those that this week itself has bought.

    Such a week orders again when it is rerun, so that planning an earlier week afterwards does not change it.
    """
    wanted, buys, policies, warnings = set(settings.categories), [], [], []
    for ordered in reversed(store.weeks(PRODUCTION_PLAN)):
        if not wanted or ordered > week or not may_order(ordered, settings):
            continue
        categories = wanted & set(store.read(PRODUCTION_PLAN, ordered, columns=["category"])["category"])
        if categories and ordered < week:
            if not _sound(store, ordered, settings):
                warnings.append(f"The buy of {ordered} was cut short or fails its check, so it is not followed.")
                continue
            policy, totals = store.read(MARKDOWN_POLICY, ordered), store.read(PRODUCTION_BUYS, ordered)
            # `held` is null in a policy that an earlier release stored.
            policies.append(policy[policy["category"].isin(categories)].fillna({"held": ""}))
            buys.append(totals[totals["buy"].isin(policies[-1]["buy"])])
        wanted -= categories
    if not buys:
        return StandingBuys(warnings=tuple(warnings))
    return StandingBuys(pd.concat(buys, ignore_index=True), pd.concat(policies, ignore_index=True), tuple(warnings))


def _sound(store: Store, week: date, settings: ProductionSettings) -> bool:
    note = notes.read(store, PRODUCTION_PLAN.name, week)
    if note is None or note.summary is None:
        return False
    return note.checked or not audit({t: store.read(t, week) for t in TABLES}, note.summary.objective, week, settings)


def follow(policy: pd.DataFrame, ordered: pd.Timestamp, sales: pd.DataFrame) -> pd.DataFrame:
    """One buy's policy with `sold` and `chosen` filled in, or as it is until every week of the first period is in."""
    markdown = policy["date"].iloc[0]
    period = sales[(sales["date"] >= ordered) & (sales["date"] < markdown)]
    weeks = (markdown - ordered).days // 7
    if not (sales["date"] >= markdown - WEEK).any() or period.empty:
        return policy
    # A week that the export lacks altogether is taken to have sold like the others.
    sold = period.groupby("sku")["units"].sum() * weeks / period["date"].nunique()
    policy = policy.assign(sold=policy["sku"].map(sold).fillna(0.0))
    return policy.assign(chosen=policy["cluster"] == nearest_cluster(policy))


def nearest_cluster(policy: pd.DataFrame) -> int:
    """The first-period cluster whose typical demand is nearest to the sales, by the sum of squares.

    A product that sold its whole supply may have been wanted more, so no higher demand counts as far from it.
    """
    miss = policy["first_units"] - policy["sold"]
    miss = miss.where(policy["sold"] < policy["supply"], np.minimum(miss, 0))
    return int((miss**2).groupby(policy["cluster"]).sum().idxmin())
