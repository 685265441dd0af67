"""The assortment plan."""

from retail_assets.assortment.planning.week import plan

__all__ = ["plan"]
