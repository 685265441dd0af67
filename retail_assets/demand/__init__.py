"""What will sell, and what a price change causes."""

from retail_assets.demand.model import DemandModel
from retail_assets.demand.regular import regular_prices
from retail_assets.demand.response import PriceResponse
from retail_assets.demand.rolling import rolling_errors

__all__ = ["DemandModel", "PriceResponse", "regular_prices", "rolling_errors"]
