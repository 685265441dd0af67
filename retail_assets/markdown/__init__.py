"""Markdowns for every article, market and week up to its exit, under targets that tie the articles together."""

from retail_assets.markdown.methods.search import DecompositionOptions
from retail_assets.markdown.problem import MarkdownProblem, evaluate, units_sold
from retail_assets.markdown.solve import METHODS, MarkdownResult, solve
from retail_assets.markdown.targets import Budget, DiscountRate, Revenue, SellThrough, TargetStatus

# Earlier names, which keep working.
Problem = MarkdownProblem
Result = MarkdownResult
Search = DecompositionOptions
Standing = TargetStatus

__all__ = [
    "METHODS",
    "Budget",
    "DecompositionOptions",
    "DiscountRate",
    "MarkdownProblem",
    "MarkdownResult",
    "Problem",
    "Result",
    "Revenue",
    "Search",
    "SellThrough",
    "Standing",
    "TargetStatus",
    "evaluate",
    "solve",
    "units_sold",
]
