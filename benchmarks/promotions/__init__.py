"""Whether a calendar of deals is the best, earns what it claims, and rests on sound forecasts."""

from benchmarks.promotions.markets import past_deals, true_earnings
from benchmarks.promotions.real import held_out_deals, real_calendars
from benchmarks.promotions.solvers import at_size, enumeration

__all__ = ["at_size", "enumeration", "held_out_deals", "past_deals", "real_calendars", "true_earnings"]
