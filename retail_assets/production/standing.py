"""The old path of `planning.standing`."""

from retail_assets.production.planning.standing import load

__all__ = ["load"]
