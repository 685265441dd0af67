"""Assortment and facings."""

from benchmarks.assortment.fixtures import chain, planograms
from benchmarks.assortment.one_shelf import methods, paper
from benchmarks.assortment.truth import calibration, evidence, simulator

__all__ = ["calibration", "chain", "evidence", "methods", "paper", "planograms", "simulator"]
