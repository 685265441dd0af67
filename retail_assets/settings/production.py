"""The `[production]` section of `retail.toml`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat

from retail_assets.settings.section import Section


class ProductionSettings(Section):
    """Categories that are bought once and sold over two periods."""

    categories: tuple[str, ...] = ()
    """The categories planned as one buy for two selling periods."""
    start: date | None = None
    """A day of the week in which to order and start selling; unset, the first week planned. Move it to buy again."""
    first_weeks: int = Field(default=8, ge=1, le=52)
    """Weeks at the first price."""
    second_weeks: int = Field(default=4, ge=1, le=52)
    """Weeks after the markdown."""
    first_price: Literal["chosen", "current"] = "chosen"
    """Choose the first price within `max_change`, `min_margin` and `endings` of `[pricing]`, or keep today's."""
    discounts: tuple[Annotated[float, Field(ge=0, lt=1)], ...] = Field(default=(0.1, 0.2, 0.3, 0.4), max_length=12)
    """The markdowns to choose from, as shares of today's price. No markdown is always a choice."""
    budget: NonNegativeFloat | None = None
    """The most that the orders of all these categories may cost together; unset, no limit."""
    capacity: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    """The most units that can be ordered of each product: one number, or a table by sku; unset, no limit."""
    min_order: NonNegativeFloat | dict[str, NonNegativeFloat] = 0.0
    """A product is ordered in at least this many units or not at all: one number, or a table by sku."""
    demand_lines: Literal["model", "regression"] = "model"
    """Where the response to price comes from: the demand model, or the paper's linear regression on the sales."""
    method: Literal["auto", "affine", "exact", "fixed", "empirical", "box"] = "auto"
    """The model to solve; "auto" takes the tightest guarantee that suits the size of the buy."""
    gap: float = Field(default=0.005, ge=0, lt=1)
    """Stop once the buy is proven to be within this share of the best."""
    time_limit: float = Field(default=120.0, gt=0)
    """Seconds after which the best buy found so far is taken."""

    @property
    def season_weeks(self) -> int:
        return self.first_weeks + self.second_weeks
