"""Markdown benchmarks."""

from benchmarks.markdown.paper import aggregation, cuts, profit
from benchmarks.markdown.scale import half_a_million, thousands, whole_mip
from benchmarks.markdown.simulated import season
from benchmarks.markdown.uncertainty import gains, hedging

__all__ = ["aggregation", "cuts", "gains", "half_a_million", "hedging", "profit", "season", "thousands", "whole_mip"]
