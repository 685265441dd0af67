"""The retailer's own database: inputs are pulled from it into files, and approved prices are written to it."""

from retail_assets.sources.destination import write_week
from retail_assets.sources.kept import Pull
from retail_assets.sources.pulling import pull, pull_all

__all__ = ["Pull", "pull", "pull_all", "write_week"]
