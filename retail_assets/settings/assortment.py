"""The `[assortment]` section of `retail.toml`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from retail_assets.settings.section import Section

MOST_STOCK_EFFECT = 0.1


class AssortmentSettings(Section):
    """How shelves are shared out."""

    space_elasticity: float = Field(0.15, ge=0, lt=1)
    """The percent by which demand rises with one percent more facings, for products whose history does not show it."""
    saturation: float = Field(0.0, ge=0, le=1)
    """The least by which that response fades as facings grow: 0 is not at all, and at 1 twice the facings halve it."""
    max_saturation: float = Field(1.0, ge=0, le=1)
    """The most by which it fades. The plan lies three quarters of the way to it, and its range spans the two."""
    demand_form: Literal["fading", "exponential"] = "fading"
    """With "exponential" each facing adds the same percent, fitted to the sales, as in the paper's equation (8b)."""
    stock_effect: Annotated[float, Field(ge=0, le=MOST_STOCK_EFFECT)] | Literal["fitted"] = 0.0
    """The share by which each unit left on the shelf raises demand; "fitted" takes it from the sales' `stock`."""
    substitution: float | None = Field(None, ge=0, le=1)
    """The share of a dropped product's demand that goes to similar ones; unset, the demand model's cross effects."""
    max_substitution: float = Field(0.6, ge=0, le=1)
    """The most of that share that is taken from the demand model, which has seen price rises and not delistings."""
    add_from_other_stores: bool = True
    """Whether a store may be given products that only other stores sell."""
    max_changes: int | None = Field(None, ge=0)
    """The most products changed in one store and category; unset, no limit."""
    reset_cost: float = Field(0.0, ge=0, allow_inf_nan=False)
    """The labour, in money, of changing one product's facings or shelf in one store."""
    reset_weeks: int = Field(8, ge=1)
    """The weeks over which that cost is spread, and within which a change must therefore pay."""
    whole_store: bool = False
    """Whether each store's shelves count as one length, for which all their categories compete."""
    max_facings: int = Field(12, ge=1, le=1000)
    """The most facings for a product with no `max_facings` of its own, unless it has more today."""
    max_stack: int = Field(1, ge=1)
    """The most packs on top of one another, for a product with no `max_stack` of its own."""
    refill_days: float | None = Field(None, gt=0, le=366)
    """Days between fillings of a shelf; unset, daily, and more often for a product that sells more than that allows."""
    min_days_of_supply: float = Field(0.0, ge=0)
    """The fewest days of demand that a stocked product's facings should hold."""
    max_days_of_supply: float | None = Field(None, gt=0)
    """The most days of demand that a product's facings should hold; unset, no limit."""
    min_cases: float = Field(1.0, ge=0)
    """The fewest cases that a stocked product's facings should hold, where it has a `case_pack`."""
    weight_limit: Literal["pack", "load"] = "pack"
    """Whether a shelf's `max_weight` limits one pack, or the whole load of the full shelf."""
    method: Literal["auto", "search", "milp", "exact", "greedy", "genetic", "annealing"] = "auto"
    """How each fixture is solved; "auto" searches all, and branches on those with the most at stake."""
    gap: float = Field(0.01, ge=0, lt=1)
    """The gap to the bound above which a fixture goes on to branch and bound."""
    branch_products: int = Field(500, ge=0)
    """The products, in all, whose fixtures may go on to branch and bound. Those with the most at stake go first."""
    time_limit: float = Field(60.0, gt=0)
    """The most seconds for each of the two passes over one fixture."""
    seed: int = Field(0, ge=0)
    """The seed of the search."""

    @property
    def saturations(self) -> tuple[float, float]:
        """The least and the most saturation that are thought possible. That of the paper's form is -1."""
        return (-1.0, -1.0) if self.demand_form == "exponential" else (self.saturation, self.max_saturation)

    @property
    def planned_saturation(self) -> float:
        """The upper quartile of those. Fading lessens what any change earns, so a change must pay in spite of it."""
        least, most = self.saturations
        return least + 0.75 * (most - least)

    @property
    def weekly_reset_cost(self) -> float:
        return self.reset_cost / self.reset_weeks

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.max_saturation < self.saturation:
            raise ValueError("max_saturation is below saturation; raise it, or leave it out")
        if self.max_days_of_supply is not None and self.max_days_of_supply < self.min_days_of_supply:
            raise ValueError("max_days_of_supply is below min_days_of_supply; raise it, or leave it out")
        return self
