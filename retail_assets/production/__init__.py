"""How much to buy for a season, what to charge at first, and how to mark down once the first sales are in."""

from retail_assets.production.evaluation import evaluate
from retail_assets.production.problem import Decision, Problem
from retail_assets.production.simulation import Outcomes, simulate
from retail_assets.production.solve import METHODS, ProductionResult, solve

__all__ = ["METHODS", "Decision", "Outcomes", "Problem", "ProductionResult", "evaluate", "simulate", "solve"]
