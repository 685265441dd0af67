"""`retail.toml`: one module for each section."""

from retail_assets.settings.root import Settings

__all__ = ["Settings"]
