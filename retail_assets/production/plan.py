"""The production plan."""

from retail_assets.production.planning.week import plan

__all__ = ["plan"]
