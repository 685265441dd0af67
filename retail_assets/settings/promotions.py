"""The `[promotions]` section of `retail.toml`."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from retail_assets.settings.section import Section

ProductGroups = tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...]


class PromotionSettings(Section):
    """The calendar of deals. A deal lasts one week, and those already planned count toward the limits on numbers."""

    weeks: int | None = Field(None, ge=1, le=26)
    """The calendar's length. Setting it turns the plan on."""
    discounts: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field((0.1, 0.2, 0.3), min_length=1, max_length=8)
    """The depths to choose from, as shares of the regular price. No deal is always a choice."""
    max_at_once: int = Field(3, ge=0)
    """The most products on promotion in one category and week."""
    max_per_product: int = Field(2, ge=0)
    """The most weeks of the calendar in which one product is on promotion."""
    rest_weeks: int = Field(2, ge=0)
    """The fewest weeks without a deal between two deals of a product. Its last deal in the sales counts."""
    min_deals: int = Field(0, ge=0)
    """The fewest deals in the whole calendar, even if some lose money."""
    budget: float | None = Field(None, ge=0)
    """The most that the new deals may give away in all: discount times units, less funding; unset, no limit."""
    min_margin: float = Field(0.0, lt=1)
    """The least margin on a deal: (net price + funding - cost) / net price. Below zero allows loss leaders."""
    min_units: float | None = Field(None, ge=0)
    """The fewest units, as a share of what the calendar that it is compared with would sell: 1.0 allows no fall."""
    min_revenue: float | None = Field(None, ge=0)
    """The least revenue, net of tax, as a share of what that calendar would bring."""
    together: ProductGroups = ()
    """Lists of skus that get the same discount in the same weeks, or none: [["A", "B"]]."""
    never_together: ProductGroups = ()
    """Lists of skus of which at most one is on promotion in a week."""
    exclude: tuple[str, ...] = ()
    """Skus and categories that get no deal."""
    slots: dict[str, NonNegativeInt] = Field(default_factory=dict)
    """How many deals a week the shop can advertise, by column of the sales: { feature = 2, display = 1 }."""
    method: Literal["auto", "cohen"] = "auto"
    """With "cohen", the baseline, single deals are added up and what they take from other products is ignored."""
    gap: float = Field(0.005, ge=0, lt=1)
    """Stop once what the deals add is proven to be within this share of the most."""
    time_limit: float = Field(60.0, gt=0)
    """Seconds after which the best calendar found so far is taken."""

    @model_validator(mode="after")
    def _groups_agree(self) -> Self:
        for joined in self.together:
            for parted in self.never_together:
                if len(both := sorted(set(joined) & set(parted))) > 1:
                    raise ValueError(f"{' and '.join(both)} are in both together and never_together; remove one")
        return self
