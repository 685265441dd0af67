"""The `[markdown]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class MarkdownSettings(Section):
    """Discounts, rules and targets for products with an exit date."""
