"""Moved to `planning`."""

from retail_assets.seasonality.planning.reading import plan_stored

__all__ = ["plan_stored"]
