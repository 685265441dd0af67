"""Groups the established products, from the sales known on a fixed week of the calendar."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import TypeAdapter

from retail_assets.errors import InputError
from retail_assets.seasonality.planning.choice import ClusterCount, choose
from retail_assets.seasonality.planning.curves import by_season, curves
from retail_assets.seasonality.planning.index import Pooled, SalesIndex, sales_index
from retail_assets.seasonality.planning.panel import ProductPanel
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.seasonality.solve import solve
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.solving import Deadline
from retail_assets.warehouse import Summary
from retail_assets.warehouse.cache import Arrays

LEAST_WEEKS = 12
# Within this share of the time limit no search has been cut short, so the grouping follows from the sales alone.
UNHURRIED = 0.4
_NOTES = TypeAdapter(tuple[Pooled, Summary, tuple[str, ...]])


@dataclass(frozen=True, eq=False)
class Regrouping:
    """All that the weeks up to the next regrouping need of this one.

    The N established products have `skus`, `labels`, `weeks_seen` and an `elasticity` (N,). The K clusters have
    `multipliers` and `observations` (K,52). `errors` are the held-out errors that chose K.
    """

    skus: np.ndarray
    labels: Labels
    weeks_seen: Labels
    elasticity: Floats
    multipliers: Floats
    observations: Labels
    errors: Floats
    pooled: Pooled
    summary: Summary
    warnings: tuple[str, ...]

    def arrays(self) -> Arrays:
        """Itself, as a cache keeps it."""
        notes = _NOTES.dump_json((self.pooled, replace(self.summary, seconds=0.0), self.warnings)).decode()
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return arrays | {"notes": np.array(notes)}

    @classmethod
    def of(cls, arrays: Arrays) -> "Regrouping":
        """The one that gave these `arrays`."""
        pooled, summary, warnings = _NOTES.validate_json(str(arrays.pop("notes")))
        return cls(**arrays, pooled=pooled, summary=summary, warnings=warnings)


def regroup(panel: ProductPanel, settings: SeasonalitySettings, deadline: Deadline) -> Regrouping:
    """The clusters of the products that are established in this panel."""
    everyone = sales_index(panel)
    index = everyone.take(fitted := _established(everyone))
    choice, warnings = _how_many(index, settings, deadline.share(0.5))
    labels, summary = _group(index, choice.clusters, settings, deadline)
    shown = curves(index, labels, choice.clusters) if fitted.any() else curves(everyone, np.zeros(len(fitted), int), 1)
    products = panel.skus[fitted], labels, index.weeks_seen, index.elasticity
    return Regrouping(*products, *shown, choice.errors, index.pooled, summary, warnings)


def _established(index: SalesIndex) -> np.ndarray:
    """The products seen over enough of the year that their average is the year's."""
    weeks_of_year = (index.week_of_year[:, None] == np.arange(52)).astype(float)
    covered = ((index.weight > 0) @ weeks_of_year > 0).sum(1)
    return covered >= max(LEAST_WEEKS, 0.6 * covered.max())


def _how_many(
    index: SalesIndex, settings: SeasonalitySettings, deadline: Deadline
) -> tuple[ClusterCount, tuple[str, ...]]:
    room = max(1, len(index.values) // settings.min_size)
    if settings.clusters is None and room > 1:
        choice = choose(index, settings.max_clusters, settings.min_size, deadline)
        late = "Time ran out while choosing the seasonal clusters. [retail.toml: seasonality.time_limit]"
        return choice, (late,) * deadline.expired
    wanted = settings.clusters or 1
    crowded = (
        f"seasonality.clusters asks for {wanted}, but the products with enough history fill only {room} "
        f"at a min_size of {settings.min_size}."
    )
    return ClusterCount(min(wanted, room), np.zeros(0)), (crowded,) * (wanted > room)


def _group(
    index: SalesIndex, clusters: int, settings: SeasonalitySettings, deadline: Deadline
) -> tuple[Labels, Summary]:
    products = len(index.values)
    if products == 0:
        reason = f"No product has {LEAST_WEEKS} weeks of sales yet, so all share one cluster."
        return np.zeros(0, np.int64), Summary(status="optimal", objective=0.0, bound=0.0, gap=0.0, reason=reason)
    # A fixed half, not what is left: `auto` picks its method by the time that it is given.
    problem = index.problem(clusters, min(settings.min_size, products), settings.loss)
    result = solve(problem, settings.method, settings.time_limit / 2)
    if result.labels is None:
        raise InputError(
            f"retail.toml: seasonality.method = {settings.method!r} found no clusters for {products} products in time. "
            "Raise seasonality.time_limit, or remove the method."
        )
    shown = {name: getattr(result, name) for name in ("status", "method", "objective", "bound", "gap")}
    return by_season(index, result.labels, clusters), Summary(**shown, seconds=deadline.elapsed)
