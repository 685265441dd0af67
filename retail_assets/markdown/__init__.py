"""Markdowns for every article, market and week up to its exit, under targets that tie the articles together."""

from retail_assets.markdown.methods.search import Search
from retail_assets.markdown.problem import Problem, evaluate, units_sold
from retail_assets.markdown.solve import METHODS, Result, solve
from retail_assets.markdown.targets import Budget, DiscountRate, Revenue, SellThrough, Standing

__all__ = [
    "METHODS",
    "Budget",
    "DiscountRate",
    "Problem",
    "Result",
    "Revenue",
    "Search",
    "SellThrough",
    "Standing",
    "evaluate",
    "solve",
    "units_sold",
]
