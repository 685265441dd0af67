"""The `[pricing]` section of `retail.toml`."""

from pydantic import Field

from retail_assets.settings.section import Section


class PricingSettings(Section):
    """The rules and the objective of the price plan."""

    max_change: float = Field(0.10, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    min_margin: float = Field(0.0, lt=1)
    """The least (price - cost) / price."""
    endings: tuple[float, ...] | None = None
    """The cents a price may end in, such as [0.49, 0.99]. [] allows any; unset, those that the history uses."""
    max_changes: int | None = Field(None, ge=0)
    """The most prices changed in one week's plan; unset, no limit."""
    default_margin: float = Field(0.35, ge=0, lt=1)
    """The margin assumed for a product with no cost in the data."""
