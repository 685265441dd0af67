"""Moved to `planning`."""

from retail_assets.markdown.planning.season import why_not

__all__ = ["why_not"]
