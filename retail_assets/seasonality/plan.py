"""The week's seasonal clusters."""

from retail_assets.seasonality.planning.week import plan

__all__ = ["plan"]
