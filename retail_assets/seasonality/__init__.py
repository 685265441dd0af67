"""Groups products by their seasons: Park, Jiang, Klabjan and Williams, Generalized Cluster-wise Linear Regression."""

from retail_assets.seasonality.problem import ClusterwiseProblem, ClusterwiseResult, evaluate
from retail_assets.seasonality.solve import METHODS, solve

# Earlier names, which keep working.
Problem = ClusterwiseProblem
Result = ClusterwiseResult

__all__ = ["METHODS", "ClusterwiseProblem", "ClusterwiseResult", "Problem", "Result", "evaluate", "solve"]
