"""The `[replenishment]` section of `retail.toml`."""

from pydantic import Field, NonNegativeFloat

from retail_assets.settings.section import Section

LONGEST_LEAD_DAYS = 365


class ReplenishmentSettings(Section):
    """The order that each store places every week."""

    fill_rate: float | None = Field(default=None, ge=0.5, le=0.999)
    """The share of demand to meet from stock, such as 0.95. Setting it turns the plan on."""
    lead_days: int = Field(default=7, ge=0, le=LONGEST_LEAD_DAYS)
    """Days from the week's first day until an order can be sold, for a product with no `lead_days` of its own."""
    budget: NonNegativeFloat | None = None
    """The most that the week's orders may cost together; unset, no limit."""
    supply: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """By sku, the most units that all stores together can get this week."""
    supplier_minimum: NonNegativeFloat | dict[str, NonNegativeFloat] = 0.0
    """The least that a supplier's order for all stores may cost: one amount, or a table by supplier."""
    max_waste: float = Field(default=0.35, ge=0, le=1)
    """The largest share of an order that may be expected to pass its shelf life."""
    backroom: bool = True
    """Whether stores can keep what their shelves do not hold. If not, the planned facings limit each order."""
    overstock_weeks: float = Field(default=8.0, gt=0)
    """Stock beyond this many weeks of demand is listed as too much."""
    holding_cost: float = Field(default=0.25, ge=0)
    """The yearly cost of keeping stock, as a share of its cost. It enters the gain, and no order."""
