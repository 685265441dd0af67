"""The `[demand]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class DemandSettings(Section):
    """Which demand model is fitted, and on what."""
