"""Weekly orders that meet a share of demand from stock, where what is not met is lost."""

from retail_assets.replenishment.problem import Deliveries, OrderLimits, ReplenishmentProblem
from retail_assets.replenishment.solve import ReplenishmentResult, solve

__all__ = ["Deliveries", "OrderLimits", "ReplenishmentProblem", "ReplenishmentResult", "solve"]
