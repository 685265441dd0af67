"""The `[impact]` section of `retail.toml`."""

from pydantic import ConfigDict, Field

from retail_assets.settings.section import Section

LEAST_WEEKS_BEFORE = 20


class ImpactSettings(Section):
    """How the effect of the plans is measured."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    control_stores: tuple[str, ...] = ()
    """Stores whose prices the plans leave alone, so that they can serve as controls."""
    level: float = Field(0.95, ge=0.5, le=0.99)
    """How often the interval of `retail-assets impact` should hold the true effect."""
    weeks_before: int = Field(104, ge=LEAST_WEEKS_BEFORE, le=1000)
    """The most weeks before a change that `retail-assets impact` learns from."""
