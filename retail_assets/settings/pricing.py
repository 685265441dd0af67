"""The `[pricing]` section of `retail.toml`, and its `[[pricing.rules]]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from retail_assets.settings.section import Section


def _listed(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str) for name in values):
        raise ValueError('write names and codes in quotes, as "0017" or ["0017", "0018"]')
    return values


def _whole_cents(endings: tuple[float, ...]) -> tuple[float, ...]:
    if any(not 0 <= ending < 1 or abs(ending * 100 - round(ending * 100)) > 1e-6 for ending in endings):
        raise ValueError("an ending is whole cents from 0.00 to 0.99; write 0.99, not 99")
    return endings


Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]
Cents = Annotated[tuple[float, ...], AfterValidator(_whole_cents)]


class Products(Section):
    """Some of the products. Each key takes a name or a list, and all the keys given must match."""

    category: Names | None = None
    """Only these categories."""
    brand: Names | None = None
    """Only these brands."""
    sku: Names | None = None
    """Only these products."""


class Limits(Section):
    """What can be asked of all prices under `[pricing]`, or of some in a rule."""

    max_change: float | None = Field(None, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    max_rise: float | None = Field(None, ge=0, le=10)
    """The largest rise, in place of max_change."""
    max_fall: float | None = Field(None, ge=0, lt=1)
    """The largest fall, in place of max_change."""
    min_change: float | None = Field(None, ge=0, lt=1)
    """The smallest change worth making, as a share of the current price."""
    weeks_between: int | None = Field(None, ge=0)
    """How many weeks a price must have stood before it changes again."""
    floor: float | None = Field(None, gt=0)
    """The lowest price."""
    ceiling: float | None = Field(None, gt=0)
    """The highest price."""
    min_margin: float | None = Field(None, lt=1)
    """The least (price - cost) / price."""
    max_margin: float | None = Field(None, lt=1)
    """The most (price - cost) / price."""
    endings: Cents | None = None
    """The cents a new price may end in, such as [0.49, 0.99]. [] allows any; unset, those that the history uses."""
    max_above_competitor: float | None = Field(None, gt=-1)
    """How far above the competitor's price, as a share of it; -0.02 means at least 2% below."""
    max_below_competitor: float | None = Field(None, lt=1)
    """How far below the competitor's price, as a share of it."""
    larger_packs_cheaper: bool = False
    """Within a brand and category, a larger `size` costs less per unit, by at least `gap`."""
    gap: float = Field(0.01, ge=0, lt=1)
    """How much cheaper "cheaper" is, as a share, for larger_packs_cheaper and below."""
    max_changes: int | None = Field(None, ge=0)
    """The most prices changed in one week's plan: rows of prices.csv, overrides and promotions included."""
    max_discounted: int | None = Field(None, ge=0)
    """The most rows of prices.csv below their current price, overrides and promotions included."""
    max_average_rise: float | None = Field(None, gt=-1)
    """The most that today's basket may cost more at the new prices, as a share."""
    min_revenue: float | None = Field(None, ge=0)
    """The least revenue, as a share of what changing nothing would bring: 0.98 allows a fall of 2%."""
    min_units: float | None = Field(None, ge=0)
    """The fewest units, as a share of what changing nothing would sell."""


class Rule(Limits, Products):
    """One `[[pricing.rules]]` table. A hard rule's limit on single prices replaces the same key under `[pricing]`."""

    name: str | None = None
    """What reasons and warnings call this rule; unset, "rule 1", "rule 2" and so on."""
    zone: Names | None = None
    """Only the stores of these zones."""
    store: Names | None = None
    """Only these stores."""
    priority: int | None = Field(None, ge=1, le=1000)
    """Makes the rule soft: it gives way to hard rules and to lower numbers, but never to profit. Unset, it is hard."""
    locked: bool = False
    """Keeps these prices as they are."""
    below: Products | None = None
    """Cheaper by `gap` than each of these, in the same store. { brand = "Leader" } compares within a category."""
    per_unit: bool = False
    """`below` compares price / size."""

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        asked = self.model_dump(exclude_defaults=True).keys()
        if not asked & {*Limits.model_fields, "locked", "below"} - {"gap"}:
            raise ValueError("this rule sets no limit; add one, such as max_change = 0.05, or remove the rule")
        if self.below is not None and not self.below.model_dump(exclude_none=True):
            raise ValueError('below names no products; write it as below = { brand = "Leader" }')
        return self


class PricingSettings(Limits):
    """The objective of the price plan, and the hard rules for all products."""

    max_change: float = Field(0.10, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    min_change: float = Field(0.01, ge=0, lt=1)
    """The smallest change worth making, as a share of the current price."""
    min_margin: float = Field(0.0, lt=1)
    """The least (price - cost) / price."""
    default_margin: float = Field(0.35, ge=0, lt=1)
    """The margin assumed for a product with no cost in the data."""
    objective: Literal["profit", "revenue", "blend"] = "profit"
    """What the plan maximises."""
    profit_weight: float = Field(0.5, ge=0, le=1)
    """A blend is this share of profit, and the rest of revenue."""
    level: Literal["auto", "chain", "zone", "store"] = "auto"
    """Where one price holds. With "auto", stores that share a product's price today go on sharing it."""
    price_groups: bool = True
    """Products with the same `price_group` get one price."""
    weeks: int = Field(1, ge=1, le=26)
    """The prices are chosen to stand for this many weeks, with their seasons and planned promotions."""
    caution: float = Field(0.1, ge=0)
    """A move must earn this many standard deviations of its own gain; 0 trusts the model fully."""
    correct_optimism: bool = True
    """Discounts the model's gains by how much of their scatter its own errors explain."""
    beyond_seen: float = Field(0.10, ge=0)
    """How far a price may go outside the range of its past regular prices, unless another rule needs it to."""
    competitor_weeks: int = Field(8, ge=1)
    """Competitors' prices older than this many weeks are ignored."""
    steps: int = Field(10, ge=2, le=40)
    """How many prices are tried across the range that the rules allow."""
    method: Literal["auto", "local_search", "milp", "paper_milp", "sdp", "sdp_randomised", "sdp_low_rank"] = "auto"
    """How the prices are searched."""
    time_limit: float = Field(120, gt=0)
    """Seconds for each set of categories that are planned together; then the best plan so far stands."""
    rules: tuple[Rule, ...] = ()
    """Rules for some products or stores, and soft rules: one [[pricing.rules]] table each."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = self.rule_names
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two rules are named {repeated[0]!r}; give each its own name")
        return self

    @property
    def rule_names(self) -> list[str]:
        return [rule.name or f"rule {number}" for number, rule in enumerate(self.rules, 1)]

    @property
    def cost_weight(self) -> float:
        """The objective is Σ (price − cost_weight × cost) × units."""
        return {"profit": 1.0, "revenue": 0.0, "blend": self.profit_weight}[self.objective]
