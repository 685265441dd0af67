"""What else might happen: scenarios of demand for any plan, from the table `residual_clusters`.

A scenario puts each category in one of its clusters, each as often as its weight says, and each product at a draw about
that cluster's mean with the cluster's deviation. Categories are drawn apart from each other.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from retail_assets.residuals.ambiguity import Floats

if TYPE_CHECKING:
    import pandas as pd

SCENARIOS = 40


class DemandScenarios(NamedTuple):
    """S ways in which the demand for P products may miss its forecast in T weeks.

    `weight (S,)` are their probabilities. `multiplier (S, P, T)` is demand over its forecast, in all stores together,
    and averages 1 for each product and week.
    """

    weight: Floats
    multiplier: Floats


ScenarioSource = Callable[[Sequence[str], int], DemandScenarios]
"""Gives the scenarios of some products over some weeks."""


def forecast_alone(skus: Sequence[str], weeks: int) -> DemandScenarios:
    """The forecast, as the only scenario."""
    return DemandScenarios(np.ones(1), np.ones((1, len(skus), weeks)))


def demand_scenarios(
    clusters: "pd.DataFrame", skus: Sequence[str], weeks: int, first_weeks: int, count: int = SCENARIOS
) -> DemandScenarios:
    """`count` scenarios for these products, or the forecast as the only one where `clusters` has no rows.

    The `first_weeks` (those of `[production]`) take the first period's error, and all later weeks the second's. So a
    multiplier is an error that lasts, and holds neither one week's chance nor doubt about the response to price.
    A product's multipliers do not depend on what else is asked for: scenario s is the same for every plan. One
    without clusters takes those of another product.
    """
    return scenario_source(clusters, first_weeks, count)(skus, weeks)


def scenario_source(clusters: "pd.DataFrame", first_weeks: int, count: int = SCENARIOS) -> ScenarioSource:
    """`demand_scenarios` for a plan that asks many times. Each answer reads only its own categories' clusters."""
    if clusters.empty:
        return forecast_alone
    categories = clusters.drop_duplicates("sku").set_index("sku")["category"].sort_index()
    places = clusters.groupby("category").indices
    # The first look-up builds the index's table, which threads must not do at once.
    categories.index.get_indexer(categories.index[:1])

    def scenarios(skus: Sequence[str], weeks: int) -> DemandScenarios:
        source = categories.index.get_indexer(list(skus))
        source[source < 0] = [crc32(str(sku).encode()) % len(categories) for sku in np.asarray(skus)[source < 0]]
        periods, wanted = np.ones((count, len(source), 2)), categories.iloc[source]
        for name, asked in wanted.groupby(wanted.to_numpy()).indices.items():
            rows = clusters.take(places[name]).sort_values(["cluster", "second_cluster", "sku"])
            members = rows.drop_duplicates("sku").set_index("sku").index
            drawn = _draws(rows, len(members), count, np.random.default_rng(crc32(str(name).encode())))
            periods[:, asked] = drawn[:, members.get_indexer(wanted.index[asked])]
        late = (np.arange(weeks) >= first_weeks).astype(int)
        return DemandScenarios(np.full(count, 1 / count), periods[:, :, late])

    return scenarios


def _draws(rows: "pd.DataFrame", products: int, count: int, rng: np.random.Generator) -> Floats:
    """(S, P, 2) a category's multipliers in the two periods, from its rows in order of cluster and product."""
    units, error, deviation = (
        rows[[f"first_{fact}", f"second_{fact}"]].to_numpy(float).reshape(-1, products, 2)
        for fact in ("units", "mean", "deviation")
    )
    even, weight = (np.arange(count) + 0.5) / count, rows["weight"].to_numpy(float)[::products]
    cell = rng.permutation(np.searchsorted(weight.cumsum() / weight.sum(), even))
    centre = np.maximum(1 + error / units, 1e-6)
    # The lognormal with this mean and this mean absolute deviation.
    spread = 2 * ndtri(0.5 + np.minimum(deviation / units / centre, 1.6) / 4)[cell]
    # One draw serves both periods: a product that runs ahead of its cluster stays ahead.
    draw = rng.permuted(np.tile(ndtri(even)[:, None], products), axis=0)[:, :, None]
    multipliers = centre[cell] * np.exp(spread * draw - spread**2 / 2)
    return multipliers / multipliers.mean(axis=0)
