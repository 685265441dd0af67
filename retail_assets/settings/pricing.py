"""The `[pricing]` section of `retail.toml`, and its `[[pricing.rules]]`.

Each key that sets a limit is annotated with its `RuleKind`. Together they are `RULE_KINDS`, the one table that the
clauses, the wording and the audit read.
"""

from dataclasses import dataclass, replace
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


# A project that uses any of these keys also gets the safeguards that it does not set. One with none of them gets none.
STARTER_KEYS = ("follow_costs", "max_share_changed", "change_cost", "max_drift")
SAFEGUARDS: dict[str, Any] = {"margin_doubt": 0.15, "needs_evidence": True, "weeks_before_reversal": 4}


def _spellings(key: str) -> AliasChoices:
    return AliasChoices(key, *(alias for alias, meant in ALIASES.items() if meant == key))


class RuleForm(IntEnum):
    """The mathematical form of a rule. A rule's limits are read in this order."""

    PACE = auto()  # how fast one price may move: it slows the way toward another rule, and never clashes with one
    BOUND = auto()  # where one price may stand
    NEW_PRICE = auto()  # what a changed price must be like
    RELATION = auto()  # one price against another in its store
    CHARGE = auto()  # what a changed price must earn
    COUNT = auto()  # a number of written rows
    SUM = auto()  # a sum over prices or sales


@dataclass(frozen=True)
class RuleKind:
    """What the planner must know of a limit, besides its formula."""

    form: RuleForm
    words: str  # what merchants are told in place of the key
    shorthand: str | None = None  # the key whose value stands in where this one is unset
    needs: Literal["competitor", "size"] | None = None  # the input without which it has no effect
    weakest: bool = False  # it gives way to every other rule
    checks_overrides: bool = True  # an override that breaks it is reported
    off: Any = None  # the value under [pricing] that lifts it, to learn what it costs
    widened: bool = False  # prices need some range, so its cost is measured against twice its value
    holds: str = "its price is locked"  # the reason of a price that it leaves no room
    stops: str | None = None  # ends "A higher price may earn more, but …"; by default its words "stop it"

    @property
    def on_single_prices(self) -> bool:
        """Whether each price keeps or breaks it alone."""
        return self.form in (RuleForm.PACE, RuleForm.BOUND, RuleForm.NEW_PRICE)

    @property
    def replaces(self) -> bool:
        """Whether in a hard rule it takes the place of the same key under [pricing]."""
        return self.on_single_prices or self.form is RuleForm.CHARGE

    @property
    def on_total(self) -> bool:
        """Whether it limits a total, and so joins all the categories that it covers."""
        return self.form in (RuleForm.COUNT, RuleForm.SUM)


_RISE = RuleKind(RuleForm.PACE, "the limit on one week's rise", shorthand="max_change", widened=True)
_FALL = replace(_RISE, words="the limit on one week's cut")
_WAIT = RuleKind(RuleForm.PACE, "the wait between changes", holds="its price changed too lately")
_DRIFT = RuleKind(
    RuleForm.PACE, "the limit on half a year's drift", holds="its price has moved as far as it may in half a year"
)
_LABOUR = RuleKind(RuleForm.CHARGE, "the cost of changing a price", stops="not enough to pay for changing it")
_ABOVE_RIVAL = RuleKind(RuleForm.BOUND, "the limit above the competitor's price", needs="competitor")
_BELOW_RIVAL = replace(_ABOVE_RIVAL, words="the limit below the competitor's price")
_STEP = RuleKind(RuleForm.NEW_PRICE, "the smallest change worth making", checks_overrides=False, off=0.0)
_ENDING = RuleKind(
    RuleForm.NEW_PRICE, "the price endings", checks_overrides=False, off=(), stops="the next allowed ending is too far"
)
_PACKS = RuleKind(RuleForm.RELATION, "the rule that larger packs are cheaper", needs="size", off=False)
_CHANGES = RuleKind(
    RuleForm.COUNT, "the limit on how many prices change", stops="the week's few changes earn more elsewhere"
)
_BASKET = RuleKind(RuleForm.SUM, "the limit on the basket's price", stops="the basket may not cost more")
_BASKET_FLOOR = RuleKind(
    RuleForm.SUM, "the limit on the basket's fall", weakest=True, stops="the basket may not cost less"
)
_SEEN = RuleKind(
    RuleForm.BOUND,
    "the range of prices seen",
    weakest=True,
    checks_overrides=False,
    widened=True,
    stops="that is too far from any price seen",
)
_EVIDENCE = RuleKind(
    RuleForm.BOUND,
    "the need for evidence",
    weakest=True,
    checks_overrides=False,
    off=False,
    holds="the sales do not show how shoppers answer to its price",
)
_REVERSAL = RuleKind(
    RuleForm.BOUND,
    "the wait before a change is undone",
    weakest=True,
    checks_overrides=False,
    stops="that would undo a recent change",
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
    key_item: bool | None = None
    """Only the key items, or with false only the rest: as the products file marks them, or else as suggested."""


class PriceLimits(AliasedSection):
    """What can be asked of all prices under `[pricing]`, or of some in a rule."""

    max_change: float | None = Field(None, ge=0, lt=1)
    """The largest change, as a share of the current price, either way."""
    max_rise: Annotated[float | None, _RISE] = Field(None, ge=0, le=10)
    """The largest rise, in place of max_change."""
    max_fall: Annotated[float | None, _FALL] = Field(None, ge=0, lt=1)
    """The largest fall, in place of max_change."""
    min_change: Annotated[float | None, _STEP] = Field(None, ge=0, lt=1)
    """The smallest change worth making, as a share of the current price."""
    weeks_between: Annotated[int | None, _WAIT] = Field(None, ge=0)
    """How many weeks a price must have stood before it changes again."""
    max_drift: Annotated[float | None, _DRIFT] = Field(None, ge=0, lt=1)
    """The furthest a price may move from any of its last 26 weeks, as a share, net of its cost's change since."""
    change_cost: Annotated[float | None, _LABOUR] = Field(None, ge=0)
    """The cost of changing one price in one store. A move must earn it back in the weeks planned."""
    floor: Annotated[float | None, RuleKind(RuleForm.BOUND, "the lowest price allowed")] = Field(None, gt=0)
    """The lowest price."""
    ceiling: Annotated[float | None, RuleKind(RuleForm.BOUND, "the highest price allowed")] = Field(None, gt=0)
    """The highest price."""
    min_margin: Annotated[float | None, RuleKind(RuleForm.BOUND, "the least margin", off=-1e9)] = Field(None, lt=1)
    """The least (price - cost) / price, with the price net of tax."""
    max_margin: Annotated[float | None, RuleKind(RuleForm.BOUND, "the greatest margin")] = Field(None, lt=1)
    """The most (price - cost) / price, with the price net of tax."""
    endings: Annotated[Cents | None, _ENDING] = None
    """The cents a new price may end in, such as [0.49, 0.99]. [] allows any; unset, those that the history uses."""
    max_above_competitor: Annotated[float | None, _ABOVE_RIVAL] = Field(None, gt=-1)
    """How far above the competitor's price, as a share of it; -0.02 means at least 2% below."""
    max_below_competitor: Annotated[float | None, _BELOW_RIVAL] = Field(None, lt=1)
    """How far below the competitor's price, as a share of it."""
    larger_packs_cheaper: Annotated[bool, _PACKS] = False
    """Within a brand and category, a larger `size` costs less per unit, by at least `cheaper_by`."""
    cheaper_by: float = Field(0.01, ge=0, lt=1, validation_alias=_spellings("cheaper_by"))
    """How much cheaper "cheaper" is, as a share, for larger_packs_cheaper and below. Also spelt `gap`."""
    max_changes: Annotated[int | None, _CHANGES] = Field(None, ge=0)
    """The most prices changed in one week: rows of prices.csv, whichever plan, override or promotion sets them."""
    max_share_changed: Annotated[float | None, _CHANGES] = Field(None, ge=0, le=1)
    """The same, as a share of the rows of prices.csv."""
    max_discounted: Annotated[int | None, RuleKind(RuleForm.COUNT, "the limit on how many prices fall")] = Field(
        None, ge=0
    )
    """The most rows of prices.csv below their current price, whichever plan, override or promotion sets them."""
    max_average_rise: Annotated[float | None, _BASKET] = Field(None, gt=-1)
    """The most that today's basket may cost more at the new prices, as a share."""
    max_average_fall: Annotated[float | None, _BASKET_FLOOR] = Field(None, ge=0, lt=1)
    """The most that the plan's own moves may take off today's basket, as a share, unless another rule needs more."""
    follow_costs: bool = False
    """max_average_rise gives way by as much as the basket's costs have risen in 26 weeks and its prices have not."""
    min_revenue: Annotated[float | None, RuleKind(RuleForm.SUM, "the least revenue")] = Field(None, ge=0)
    """The least revenue, net of tax, as a share of what changing nothing would bring: 0.98 allows a fall of 2%."""
    min_units: Annotated[float | None, RuleKind(RuleForm.SUM, "the fewest units")] = Field(None, ge=0)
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
    locked: Annotated[bool, RuleKind(RuleForm.BOUND, "the lock on its price")] = False
    """Keeps these prices as they are."""
    below: Annotated[ProductFilter | None, RuleKind(RuleForm.RELATION, "the gap to another product's price")] = None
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
    margin_doubt: float | None = Field(None, ge=0, lt=1)
    """How far an assumed margin may be off; a move is valued at the worse end. Beside a starter rule, 0.15."""
    needs_evidence: Annotated[bool | None, _EVIDENCE] = None
    """No price moves on an assumed response alone, unless a rule needs it to. Beside a starter rule, true."""
    weeks_before_reversal: Annotated[int | None, _REVERSAL] = Field(None, ge=0)
    """How long a change stands before the price may go back, unless its cost has. Beside a starter rule, 4."""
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

    @model_validator(mode="before")
    @classmethod
    def _safeguards_come_with_starter_rules(cls, values: Any) -> Any:
        if isinstance(values, dict) and any(values.get(key) for key in STARTER_KEYS):
            return values | {key: value for key, value in SAFEGUARDS.items() if values.get(key) is None}
        return values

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
