"""The `[pricing]` section of `retail.toml`, and its `[[pricing.rules]]`.

Each key that sets a limit is annotated with its `RuleKind`. Together they are `RULE_KINDS`, the one table that the
clauses, the wording and the audit read.
"""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, model_validator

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


# Other spellings of keys: `gap` is the released one, and the plurals are those of [markdown].
ALIASES = {"gap": "cheaper_by", "categories": "category", "brands": "brand", "skus": "sku"}


def _spellings(key: str) -> AliasChoices:
    return AliasChoices(key, *(alias for alias, meant in ALIASES.items() if meant == key))


class RuleForm(IntEnum):
    """The mathematical form of a rule. A rule's limits are read in this order."""

    PACE = auto()  # how fast one price may move: it slows the way toward another rule, and never clashes with one
    BOUND = auto()  # where one price may stand
    NEW_PRICE = auto()  # what a changed price must be like
    RELATION = auto()  # one price against another in its store
    COUNT = auto()  # a number of written rows
    SUM = auto()  # a sum over prices or sales


@dataclass(frozen=True)
class RuleKind:
    """What the planner must know of a limit, besides its formula."""

    form: RuleForm
    shorthand: str | None = None  # the key whose value stands in where this one is unset
    needs: Literal["competitor", "size"] | None = None  # the input without which it has no effect
    weakest: bool = False  # it gives way to every other rule
    checks_overrides: bool = True  # an override that breaks it is reported
    off: Any = None  # the value under [pricing] that lifts it, to learn what it costs
    widened: bool = False  # prices need some range, so its cost is measured against twice its value
    holds: str = "its price is locked"  # the reason of a price that it leaves no room
    stops: str | None = None  # ends "A higher price may earn more, but …"; by default its name "stops it"

    @property
    def on_single_prices(self) -> bool:
        """Whether each price keeps or breaks it alone."""
        return self.form in (RuleForm.PACE, RuleForm.BOUND, RuleForm.NEW_PRICE)

    @property
    def on_total(self) -> bool:
        """Whether it limits a total, and so joins all the categories that it covers."""
        return self.form in (RuleForm.COUNT, RuleForm.SUM)


_CHANGE = RuleKind(RuleForm.PACE, shorthand="max_change", widened=True)
_WAIT = RuleKind(RuleForm.PACE, holds="its price changed too lately")
_COMPETITOR = RuleKind(RuleForm.BOUND, needs="competitor")
_STEP = RuleKind(RuleForm.NEW_PRICE, checks_overrides=False, off=0.0)
_ENDING = RuleKind(RuleForm.NEW_PRICE, checks_overrides=False, off=(), stops="the next allowed ending is too far")
_SEEN = RuleKind(
    RuleForm.BOUND,
    weakest=True,
    checks_overrides=False,
    widened=True,
    stops="that is too far from any price seen (beyond_seen)",
)


class AliasedSection(Section):
    """A section some of whose keys have two spellings."""

    @model_validator(mode="before")
    @classmethod
    def _one_spelling(cls, values: Any) -> Any:
        for alias, key in ALIASES.items():
            if isinstance(values, dict) and key in cls.model_fields and alias in values and key in values:
                raise ValueError(f"{alias} is another name for {key}; keep only {key}")
        return values


class ProductFilter(AliasedSection):
    """Some of the products. Each key takes a name or a list, and all the keys given must match."""

    category: Names | None = Field(None, validation_alias=_spellings("category"))
    """Only these categories. Also spelt `categories`."""
    brand: Names | None = Field(None, validation_alias=_spellings("brand"))
    """Only these brands. Also spelt `brands`."""
    sku: Names | None = Field(None, validation_alias=_spellings("sku"))
    """Only these products. Also spelt `skus`."""


class PriceLimits(AliasedSection):
    """What can be asked of all prices under `[pricing]`, or of some in a rule."""

    max_change: float | None = Field(None, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    max_rise: Annotated[float | None, _CHANGE] = Field(None, ge=0, le=10)
    """The largest rise, in place of max_change."""
    max_fall: Annotated[float | None, _CHANGE] = Field(None, ge=0, lt=1)
    """The largest fall, in place of max_change."""
    min_change: Annotated[float | None, _STEP] = Field(None, ge=0, lt=1)
    """The smallest change worth making, as a share of the current price."""
    weeks_between: Annotated[int | None, _WAIT] = Field(None, ge=0)
    """How many weeks a price must have stood before it changes again."""
    floor: Annotated[float | None, RuleKind(RuleForm.BOUND)] = Field(None, gt=0)
    """The lowest price."""
    ceiling: Annotated[float | None, RuleKind(RuleForm.BOUND)] = Field(None, gt=0)
    """The highest price."""
    min_margin: Annotated[float | None, RuleKind(RuleForm.BOUND, off=-1e9)] = Field(None, lt=1)
    """The least (price - cost) / price, with the price net of tax."""
    max_margin: Annotated[float | None, RuleKind(RuleForm.BOUND)] = Field(None, lt=1)
    """The most (price - cost) / price, with the price net of tax."""
    endings: Annotated[Cents | None, _ENDING] = None
    """The cents a new price may end in, such as [0.49, 0.99]. [] allows any; unset, those that the history uses."""
    max_above_competitor: Annotated[float | None, _COMPETITOR] = Field(None, gt=-1)
    """How far above the competitor's price, as a share of it; -0.02 means at least 2% below."""
    max_below_competitor: Annotated[float | None, _COMPETITOR] = Field(None, lt=1)
    """How far below the competitor's price, as a share of it."""
    larger_packs_cheaper: Annotated[bool, RuleKind(RuleForm.RELATION, needs="size", off=False)] = False
    """Within a brand and category, a larger `size` costs less per unit, by at least `cheaper_by`."""
    cheaper_by: float = Field(0.01, ge=0, lt=1, validation_alias=_spellings("cheaper_by"))
    """How much cheaper "cheaper" is, as a share, for larger_packs_cheaper and below. Also spelt `gap`."""
    max_changes: Annotated[int | None, RuleKind(RuleForm.COUNT)] = Field(None, ge=0)
    """The most prices changed in one week's plan: rows of prices.csv, overrides and promotions included."""
    max_discounted: Annotated[int | None, RuleKind(RuleForm.COUNT)] = Field(None, ge=0)
    """The most rows of prices.csv below their current price, overrides and promotions included."""
    max_average_rise: Annotated[float | None, RuleKind(RuleForm.SUM)] = Field(None, gt=-1)
    """The most that today's basket may cost more at the new prices, as a share."""
    min_revenue: Annotated[float | None, RuleKind(RuleForm.SUM)] = Field(None, ge=0)
    """The least revenue, net of tax, as a share of what changing nothing would bring: 0.98 allows a fall of 2%."""
    min_units: Annotated[float | None, RuleKind(RuleForm.SUM)] = Field(None, ge=0)
    """The fewest units, as a share of what changing nothing would sell."""

    @property
    def gap(self) -> float:
        """The released name of `cheaper_by`."""
        return self.cheaper_by


class PriceRule(PriceLimits, ProductFilter):
    """One `[[pricing.rules]]` table. A hard rule's limit on single prices replaces the same key under `[pricing]`."""

    name: str | None = None
    """What reasons and warnings call this rule; unset, "rule 1", "rule 2" and so on."""
    zone: Names | None = None
    """Only the stores of these zones."""
    store: Names | None = None
    """Only these stores."""
    priority: int | None = Field(None, ge=1, le=1000)
    """Makes the rule soft: it gives way to hard rules and to lower numbers, but never to profit. Unset, it is hard."""
    locked: Annotated[bool, RuleKind(RuleForm.BOUND)] = False
    """Keeps these prices as they are."""
    below: Annotated[ProductFilter | None, RuleKind(RuleForm.RELATION)] = None
    """Below each of these by `cheaper_by`, in the same store. { brand = "Leader" } compares within a category."""
    per_unit: bool = False
    """`below` compares price / size."""

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        asked = self.model_dump(exclude_defaults=True).keys()
        if not asked & {*RULE_KINDS, *(kind.shorthand for kind in RULE_KINDS.values())}:
            raise ValueError("this rule sets no limit; add one, such as max_change = 0.05, or remove the rule")
        if self.below is not None and not self.below.model_dump(exclude_none=True):
            raise ValueError('below names no products; write it as below = { brand = "Leader" }')
        return self


class PricingSettings(PriceLimits):
    """The objective of the price plan, and the hard rules for all products."""

    max_change: float = Field(0.10, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    min_change: float = Field(0.01, ge=0, lt=1)
    """The smallest change worth making, as a share of the current price."""
    min_margin: float = Field(0.0, lt=1)
    """The least (price - cost) / price, with the price net of tax."""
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
    beyond_seen: Annotated[float, _SEEN] = Field(0.10, ge=0)
    """How far a price may go outside the range of its past regular prices, unless another rule needs it to."""
    competitor_weeks: int = Field(8, ge=1)
    """Competitors' prices older than this many weeks are ignored."""
    steps: int = Field(10, ge=2, le=40)
    """How many prices are tried across the range that the rules allow."""
    method: Literal["auto", "local_search", "milp", "paper_milp", "sdp", "sdp_randomised", "sdp_low_rank"] = "auto"
    """How the prices are searched."""
    time_limit: float = Field(120, gt=0)
    """Seconds for each set of categories that are planned together; then the best plan so far stands."""
    rules: tuple[PriceRule, ...] = ()
    """Rules for some products or stores, and soft rules: one [[pricing.rules]] table each."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = self.rule_names
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two rules are named {repeated[0]!r}; give each its own name")
        return self

    @property
    def rule_names(self) -> list[str]:
        """What each of `rules` is called in reasons and warnings."""
        return [rule.name or f"rule {number}" for number, rule in enumerate(self.rules, 1)]

    @property
    def cost_weight(self) -> float:
        """The weight of cost in the objective, Σ (net price − cost_weight × cost) × units."""
        return {"profit": 1.0, "revenue": 0.0, "blend": self.profit_weight}[self.objective]


def _rule_kinds() -> dict[str, RuleKind]:
    """By form, and within a form with the keys that only a rule can have first."""
    fields = [*PriceRule.model_fields.items(), *PricingSettings.model_fields.items()]
    kinds = {key: kind for key, field in fields for kind in field.metadata if isinstance(kind, RuleKind)}
    return dict(sorted(kinds.items(), key=lambda item: (item[1].form, item[0] in PricingSettings.model_fields)))


RULE_KINDS = _rule_kinds()
