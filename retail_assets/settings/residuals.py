"""The `[residuals]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class ResidualSettings(Section):
    """How forecast errors are clustered."""
