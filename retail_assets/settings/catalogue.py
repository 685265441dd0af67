"""The `[catalogue]` section of `retail.toml`."""

from typing import Literal

from pydantic import Field

from retail_assets.settings.section import Section


class CatalogueSettings(Section):
    """What counts as on sale, and at what price and cost."""

    prefer: Literal["sales", "products"] = "sales"
    """Whose price and cost win where both have one. Sales are dated, so only they keep a backfill true to its time."""
    listed_weeks: int = Field(4, ge=1)
    """A product with no row in a store for this many weeks is not planned there; unset, slow sellers get longer."""
