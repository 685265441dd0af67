"""The `[assortment]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class AssortmentSettings(Section):
    """How shelves are shared out."""
