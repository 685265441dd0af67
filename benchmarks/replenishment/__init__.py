"""Weekly orders: the stock that they hold and the fill rate that they reach, on real sales and in closed loop."""

from benchmarks.replenishment.exact import dynamic_program
from benchmarks.replenishment.loop import closed_loop
from benchmarks.replenishment.replay import fill_rate, stock
from benchmarks.replenishment.scale import scale

__all__ = ["closed_loop", "dynamic_program", "fill_rate", "scale", "stock"]
