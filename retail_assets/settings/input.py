"""The `[input]` section of `retail.toml`."""

from retail_assets.settings.section import Section


class InputSettings(Section):
    """How the input files are read."""
