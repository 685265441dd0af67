"""Moved to `planning`."""

from retail_assets.markdown.planning.starts import HISTORY_WEEKS

__all__ = ["HISTORY_WEEKS"]
