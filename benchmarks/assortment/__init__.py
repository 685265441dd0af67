"""Assortment and facings."""

from benchmarks.assortment.fixtures import chain, planograms
from benchmarks.assortment.one_shelf import methods, paper
from benchmarks.assortment.truth import evidence, simulator

__all__ = ["chain", "evidence", "methods", "paper", "planograms", "simulator"]
