"""`impact` on real stores split at random, where the true effect is known."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.harness import DATASETS, Rows, benchmark
from retail_assets.review.impact import Effect, Scope, measure
from retail_assets.settings.impact import ImpactSettings

LEVEL = ImpactSettings().level
# Changed stores, of 83, and weeks after the change.
DESIGNS = ((41, 10), (41, 26), (10, 10), (75, 10))


def orange_juice() -> pd.DataFrame:
    sales = pd.read_csv(DATASETS / "orange-juice" / "sales.csv.gz", dtype={"store": "str"}, parse_dates=["date"])
    return _by_store(sales)


def grocery() -> pd.DataFrame:
    """It has no costs, so each product's is 65% of its mean price."""
    sales = pd.read_csv(DATASETS / "grocery" / "sales.csv.gz", dtype={"store_id": "str"}, parse_dates=["week_end_date"])
    sales = sales.rename(columns={"week_end_date": "date", "store_id": "store"})
    return _by_store(sales.assign(cost=0.65 * sales.groupby("upc_id")["price"].transform("mean")))


def _by_store(sales: pd.DataFrame) -> pd.DataFrame:
    """All products as one, which gives the same totals and a quicker benchmark."""
    sales = sales.assign(revenue=sales["units"] * sales["price"], cost=sales["units"] * sales["cost"])
    totals = sales.groupby(["date", "store"], as_index=False)[["units", "revenue", "cost"]].sum()
    return totals.assign(sku="all", cost=totals["cost"] / totals["units"])


def random_splits(
    sales: pd.DataFrame, stores: int, weeks: int, lift: float, count: int
) -> Iterator[tuple[dict[str, Effect], bool]]:
    """The effects found, and whether a t-test on the weekly ratio of the groups' units sees one."""
    rng = np.random.default_rng([stores, weeks, round(100 * lift)])
    dates = np.sort(sales["date"].unique())
    for _ in range(count):
        chosen = tuple(rng.choice(sales["store"].unique(), stores, replace=False))
        first = rng.integers(25, len(dates) - weeks + 1)
        rows = sales[sales["date"] <= dates[first + weeks - 1]]
        changed = rows["store"].isin(chosen)
        factor = np.where(changed & (rows["date"] >= dates[first]), 1 + lift, 1.0)
        rows = rows.assign(units=rows["units"] * factor, revenue=rows["revenue"] * factor)
        means = rows.groupby(["date", changed])["units"].mean().unstack()
        ratio = np.log(means[True] / means[False]).to_numpy()
        naive = stats.ttest_ind(ratio[:first], ratio[first:], nan_policy="omit").pvalue < 1 - LEVEL
        yield measure(rows, pd.Timestamp(dates[first]).date(), Scope(stores=chosen)).effects, bool(naive)


@benchmark("False effects where nothing changed")
def placebo() -> Rows:
    """Orange juice (Dominick's Finer Foods, Kilts Center, as prepared by Montgomery) and grocery (dunnhumby,
    "Breakfast at the Frat"). The model's priors were chosen with placebos on these data in view. Each of 100 splits
    draws the "changed" stores and the week of the change at random, with at least 25 weeks before it; the other
    stores are the controls. A false effect is a 95% interval that excludes zero. The peer is a difference in
    differences: a t-test on the weekly log ratio of the two groups' mean units.
    """
    everything, sales = [], orange_juice()
    for stores, weeks in DESIGNS:
        false = _false_effects(sales, stores, weeks)
        everything += false
        yield _false_rates(f"{stores} of 83 stores, {weeks} weeks", false)
    target = {"Target": f"at most {1 - LEVEL:.0%}"}
    yield _false_rates(f"All {len(everything)} orange-juice splits", everything) | target
    yield _false_rates("Grocery, 38 of 77 stores, 10 weeks", _false_effects(grocery(), 38, 10)) | target


def _false_effects(sales: pd.DataFrame, stores: int, weeks: int) -> list[list[bool]]:
    splits = random_splits(sales, stores, weeks, 0.0, 100)
    return [[effect.verdict != "no clear effect" for effect in found.values()] + [naive] for found, naive in splits]


def _false_rates(design: str, false: list[list[bool]]) -> dict[str, str]:
    names = ("Units", "Revenue", "Profit", "Peer, units")
    return {"Changed": design} | {name: f"{rate:.1%}" for name, rate in zip(names, np.mean(false, axis=0), strict=True)}


@benchmark("A planted effect of 5%")
def planted() -> Rows:
    """The same orange-juice designs, 50 splits each, with the changed stores' units raised by 5% from the change on.
    "Detected" is the share of 95% intervals wholly above zero: these stores differ enough from week to week that
    5% is near the least that one trial can show.
    """
    for stores, weeks in DESIGNS:
        found = [effects["units"].shares for effects, _ in random_splits(orange_juice(), stores, weeks, 0.05, 50)]
        share, low, high = np.array(found).T
        yield {
            "Changed": f"{stores} of 83 stores, {weeks} weeks",
            "Mean estimate (truth 5%)": f"{share.mean():.1%}",
            "Standard deviation": f"{share.std():.1%}",
            "Interval holds 5%": f"{((low <= 0.05) & (high >= 0.05)).mean():.0%}",
            "Mean half-width": f"{(high - low).mean() / 2:.1%}",
            "Detected": f"{(low > 0).mean():.0%}",
        }
