"""The markdown plan."""

from retail_assets.markdown.planning.week import plan

__all__ = ["plan"]
