"""The seasonal buy."""

from benchmarks.production.case_study import case_study
from benchmarks.production.paper import out_of_sample, peer, speed, table_1, table_2
from benchmarks.production.seasons import real_errors, simulated_seasons

__all__ = ["case_study", "out_of_sample", "peer", "real_errors", "simulated_seasons", "speed", "table_1", "table_2"]
