"""Groups products by their seasons: Park, Jiang, Klabjan and Williams, Generalized Cluster-wise Linear Regression."""

from retail_assets.seasonality.problem import Problem, Result, evaluate
from retail_assets.seasonality.solve import METHODS, solve

__all__ = ["METHODS", "Problem", "Result", "evaluate", "solve"]
