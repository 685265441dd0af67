"""What will sell, and what a price change causes."""

from retail_assets.demand.regular import regular_prices

__all__ = ["regular_prices"]
