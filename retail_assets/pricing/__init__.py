"""Prices chosen together from ladders, after Ito and Fujimaki, "Optimization Beyond Prediction"."""

from retail_assets.pricing.problem import Limit, Problem, evaluate
from retail_assets.pricing.solve import METHODS, PricingResult, solve

__all__ = ["METHODS", "Limit", "PricingResult", "Problem", "evaluate", "solve"]
