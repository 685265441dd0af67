"""The price solvers, the paper's experiments, and what the plan truly earns."""

from benchmarks.pricing.markets import earned, nothing_to_gain
from benchmarks.pricing.paper import estimation_noise, overestimate, scaling
from benchmarks.pricing.real import real_plans, tied_limits
from benchmarks.pricing.solvers import enumeration, methods, targets
from benchmarks.pricing.starter import half_a_year, starter_rules

__all__ = [
    "earned",
    "enumeration",
    "estimation_noise",
    "half_a_year",
    "methods",
    "nothing_to_gain",
    "overestimate",
    "real_plans",
    "scaling",
    "starter_rules",
    "targets",
    "tied_limits",
]
