"""The week's price plan."""

from retail_assets.pricing.planning.weekly import plan

__all__ = ["plan"]
