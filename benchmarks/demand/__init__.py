"""The demand model: its forecasts on real sales, and its price response on markets of known truth."""

from benchmarks.demand.accuracy import forecasts, papers
from benchmarks.demand.real import elasticities, speed
from benchmarks.demand.recovery import recovery

__all__ = ["elasticities", "forecasts", "papers", "recovery", "speed"]
