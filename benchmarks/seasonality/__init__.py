"""Cluster-wise regression: its methods, and what its clusters do for the forecast."""

from benchmarks.seasonality.cut_short import short_histories
from benchmarks.seasonality.forecasts import grocery, stability, thin
from benchmarks.seasonality.real_sales import absolute, real
from benchmarks.seasonality.solvers import exact, flexmix, heuristics, large, planted

__all__ = [
    "absolute",
    "exact",
    "flexmix",
    "grocery",
    "heuristics",
    "large",
    "planted",
    "real",
    "short_histories",
    "stability",
    "thin",
]
