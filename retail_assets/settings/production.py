"""The `[production]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class ProductionSettings(Section):
    """Categories that are bought once and sold over two periods."""

    categories: tuple[str, ...] = ()
    """The categories planned as one buy for two selling periods."""
