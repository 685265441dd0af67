"""Markdown benchmarks."""

from benchmarks.markdown.paper import aggregation, cuts
from benchmarks.markdown.scale import half_a_million, thousands, whole_mip
from benchmarks.markdown.simulated import season

__all__ = ["aggregation", "cuts", "half_a_million", "season", "thousands", "whole_mip"]
