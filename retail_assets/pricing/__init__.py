"""Prices chosen together from ladders, after Ito and Fujimaki, "Optimization Beyond Prediction"."""

from retail_assets.pricing.problem import Limit, PricingProblem, evaluate
from retail_assets.pricing.solve import METHODS, PricingResult, solve

Problem = PricingProblem  # its released name

__all__ = ["METHODS", "Limit", "PricingProblem", "PricingResult", "Problem", "evaluate", "solve"]
