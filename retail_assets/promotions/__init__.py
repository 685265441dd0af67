"""Which products to promote, in which weeks and how deeply; and what past deals earned."""

from retail_assets.promotions.problem import PromotionProblem
from retail_assets.promotions.solve import METHODS, PromotionResult, solve

__all__ = ["METHODS", "PromotionProblem", "PromotionResult", "solve"]
