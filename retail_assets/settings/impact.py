"""The `[impact]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class ImpactSettings(Section):
    """How the effect of the plans is measured."""

    control_stores: tuple[str, ...] = ()
    """Stores whose prices the plans leave alone, so that they can serve as controls."""
