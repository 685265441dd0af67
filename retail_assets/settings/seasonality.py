"""The `[seasonality]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class SeasonalitySettings(Section):
    """How products are grouped by their seasons."""
