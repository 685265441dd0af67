"""The demand model: its forecasts on real sales, and its price response on markets of known truth."""

from benchmarks.demand.accuracy import forecasts, papers
from benchmarks.demand.real import category_level, earlier_weeks, elasticities, speed
from benchmarks.demand.recovery import recovery
from benchmarks.demand.self_test import false_alarms, track_record
from benchmarks.demand.slow_sellers import gift_shop, slow_shops

__all__ = [
    "category_level",
    "earlier_weeks",
    "elasticities",
    "false_alarms",
    "forecasts",
    "gift_shop",
    "papers",
    "recovery",
    "slow_shops",
    "speed",
    "track_record",
]
