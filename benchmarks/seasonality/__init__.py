"""Cluster-wise regression: its methods, and what its clusters do for the forecast."""

from benchmarks.seasonality.forecasts import grocery, stability, thin
from benchmarks.seasonality.solvers import exact, flexmix, heuristics, large, planted

__all__ = ["exact", "flexmix", "grocery", "heuristics", "large", "planted", "stability", "thin"]
