"""The price solvers, the paper's experiments, and what the plan truly earns."""

from benchmarks.pricing.markets import earned, nothing_to_gain
from benchmarks.pricing.paper import estimation_noise, scaling
from benchmarks.pricing.real import real_plans
from benchmarks.pricing.solvers import enumeration, methods, targets

__all__ = [
    "earned",
    "enumeration",
    "estimation_noise",
    "methods",
    "nothing_to_gain",
    "real_plans",
    "scaling",
    "targets",
]
