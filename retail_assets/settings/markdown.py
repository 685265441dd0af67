"""The `[markdown]` section of `retail.toml`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from retail_assets.settings.section import Section

Discount = Annotated[float, Field(ge=0, lt=1)]
Method = Literal[
    "auto",
    "enumeration",
    "mip",
    "decomposition",
    "max_violation",
    "random_cuts",
    "feasibility_cuts",
    "aggregated",
    "partly_aggregated",
    "disaggregated",
]
MEASURES = {
    "discount_rate": "This week's average discount",
    "revenue": "This week's revenue",
    "budget": "Markdown spend",
    "sell_through": "Sell-through",
}
# The spellings of [[pricing.rules]].
SINGULARS = {"category": "categories", "brand": "brands", "sku": "skus"}


class ProductGroup(Section):
    """Some products: those that match every key given. Each takes a name or a list."""

    categories: tuple[str, ...] | None = None
    """Only products in these categories. Also spelt `category`."""
    brands: tuple[str, ...] | None = None
    """Only products of these brands. Also spelt `brand`."""
    skus: tuple[str, ...] | None = None
    """Only these products. Also spelt `sku`."""

    @model_validator(mode="before")
    @classmethod
    def _either_spelling(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        values = dict(given)
        for singular, plural in SINGULARS.items():
            if singular in values and plural in values:
                raise ValueError(f"{singular} is another name for {plural}; keep only {plural}")
            names = values.pop(singular, values.get(plural))
            if names is not None:
                values[plural] = [names] if isinstance(names, str | int) else names
        return values


class MarkdownRule(ProductGroup):
    """Rules for some products, in place of the section's own. A later rule wins over an earlier one."""

    max_step: float | None = Field(None, ge=0, le=1)
    """The most that one step may add to the discount."""
    step_weeks: int | None = Field(None, ge=1, le=520)
    """The least weeks from one step to the next."""
    min_margin: float | None = Field(None, lt=1)
    """The least (price - cost) / price, with the price net of tax."""
    min_price: float | None = Field(None, ge=0)
    """The lowest price."""
    return_rate: float | None = Field(None, ge=0, lt=1)
    """The share of units sold that comes back."""
    return_weeks: int | None = Field(None, ge=1, le=52)
    """Weeks from a sale until its return is on sale again."""


class MarkdownTarget(ProductGroup):
    """A limit on what the markdown plan does in a market, for some products, or overall. Money is net of tax."""

    measure: Literal["discount_rate", "revenue", "budget", "sell_through"]
    """The planned week's discount_rate or revenue; or, up to the exit dates, the budget spent or the sell_through."""
    low: float | None = Field(None, ge=0)
    """The least allowed, for discount_rate, revenue and sell_through."""
    high: float | None = Field(None, ge=0)
    """The most allowed, for discount_rate and budget."""
    market: str | None = None
    """A market from the stores file; unset, all stores together."""
    name: str | None = None
    """What warnings and the report call this target."""

    @model_validator(mode="after")
    def _has_its_limits(self) -> Self:
        takes = {"discount_rate": ("low", "high"), "budget": ("high",)}.get(self.measure, ("low",))
        given = {name: limit for name, limit in (("low", self.low), ("high", self.high)) if limit is not None}
        if not given or not set(given) <= set(takes):
            raise ValueError(f"a {self.measure} target takes {' or '.join(takes)}, and no other limit")
        if self.measure in ("discount_rate", "sell_through") and max(given.values()) > 1:
            raise ValueError(f"a {self.measure} is a share: write 0.25 for 25%")
        if len(given) == 2 and given["low"] > given["high"]:
            raise ValueError("low is above high; swap them")
        return self

    @property
    def label(self) -> str:
        """Its name in the table of targets."""
        return self._called(self.measure)

    @property
    def title(self) -> str:
        """Its name for merchants."""
        return self._called(MEASURES[self.measure])

    def _called(self, measure: str) -> str:
        groups = [", ".join(names) for names in (self.categories, self.brands, self.skus) if names]
        where = [f"for {' and '.join(groups)}"] * bool(groups) + [f"in {self.market}"] * (self.market is not None)
        return self.name or " ".join([measure, *where])


class MarkdownSettings(Section):
    """Discounts, rules and targets for products with an exit date."""

    discounts: tuple[Discount, ...] = Field((0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7), min_length=1, max_length=100)
    """The discounts to choose from. Holding today's price is always allowed."""
    max_step: float = Field(1.0, ge=0, le=1)
    """The most that one step may add to the discount, such as 0.2."""
    step_weeks: int = Field(1, ge=1, le=520)
    """The least weeks from one step to the next."""
    min_margin: float | None = Field(None, lt=1)
    """The least (price - cost) / price of a marked-down price, net of tax; unset, it may go below cost."""
    min_price: float = Field(0.0, ge=0)
    """The lowest marked-down price."""
    default_salvage: float = Field(0.0, lt=1)
    """What a leftover unit is worth, as a share of its net full price, where the products file gives no salvage."""
    return_rate: float = Field(0.0, ge=0, lt=1)
    """The share of units sold that is refunded and can be sold again. Leave it at 0 if the sales are net of returns."""
    return_weeks: int = Field(2, ge=1, le=52)
    """Weeks from a sale until its return is on sale again."""
    hedge: bool = False
    """Choose the discounts that earn most over the residual clusters' scenarios, not on the forecast alone."""
    pool_stock: bool = False
    """Treat the stores' stock as one, as where any store's stock can fill any order."""
    horizon_weeks: int = Field(52, ge=1, le=156)
    """A product whose exit date is further off than this keeps its price."""
    calendar: tuple[Discount, ...] = Field((0.2, 0.4, 0.6), min_length=1)
    """The fixed calendar that the plan is compared with: these discounts, in equal parts of the weeks left."""
    rules: tuple[MarkdownRule, ...] = ()
    """[[markdown.rules]]: other steps and floors for some products."""
    targets: tuple[MarkdownTarget, ...] = ()
    """[[markdown.targets]]: limits on the discount rate, revenue, markdown spend or sell-through."""
    method: Method = "auto"
    """How the discounts are found. `enumeration` and `mip` are exact, and for small ranges only."""
    time_limit: float = Field(600, gt=0)
    """Seconds after which the best plan so far is taken."""
