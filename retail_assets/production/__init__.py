"""How much to buy for a season, what to charge at first, and how to mark down once the first sales are in."""

from retail_assets.production.evaluation import evaluate
from retail_assets.production.problem import ProductionDecision, ProductionProblem
from retail_assets.production.regression import DemandLines, FittedLines, fit_lines
from retail_assets.production.simulation import PathOutcomes, simulate
from retail_assets.production.solve import METHODS, ProductionResult, solve

# The names under which these were released.
Problem, Decision, Outcomes = ProductionProblem, ProductionDecision, PathOutcomes

__all__ = [
    "METHODS",
    "Decision",
    "DemandLines",
    "FittedLines",
    "Outcomes",
    "PathOutcomes",
    "Problem",
    "ProductionDecision",
    "ProductionProblem",
    "ProductionResult",
    "evaluate",
    "fit_lines",
    "simulate",
    "solve",
]
