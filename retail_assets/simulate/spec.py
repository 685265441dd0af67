"""What kind of market to simulate."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

Form = Literal["constant", "linear", "logit", "probit"]
Costs = Literal["mixed", "optimal"]

FORMS: tuple[Form, ...] = ("constant", "linear", "logit")
"""The forms that the models were tuned on. "probit" is left out, so that it can test them."""


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A chain whose stores charge the same prices. A strength or share of 0 turns its effect off."""

    form: Form = "constant"
    """How units answer prices: constant elasticity, linear, logit nested by brand, or probit in log price."""
    stores: int = 8
    products: int = 30
    """In all categories together."""
    categories: int = 3
    weeks: int = 130
    """Weeks of history."""
    horizon: int = 60
    """Weeks after the history that can be valued and sold."""
    start: date = date(2023, 1, 2)

    units: float = 25.0
    """The median weekly units of a product in a store. Under 1 gives series that are mostly zeros."""
    elasticity: tuple[float, float] = (-3.5, -1.7)
    """The range of own regular-price elasticities at the products' usual prices."""
    price_effect: bool = True
    """False: no price, regular or cut, moves any units. Advertising still does."""
    diversion: float = 0.3
    """About the share of the units that a product loses which go to the rest of its category."""
    costs: Costs = "mixed"
    """With "mixed" about half of today's prices should fall; with "optimal" none can be improved."""
    mispricing: float = 0.3
    """Under mixed costs, the typical log ratio of a margin to the one that would make today's price the best."""

    reprice_every: float | None = 10.0
    """Mean weeks between changes of a product's regular price; None for never."""
    inflation: float = 0.0
    """The yearly rise of the price level during the history. Shoppers answer to prices divided by that level."""
    catch_up_every: int = 8
    """Weeks between the rises by which a product's price and cost catch up with the price level."""
    staggered: bool = True
    """Whether products catch up in turn, or all in the same week."""
    promotions: float = 0.12
    """The share of product-weeks on a deal. Deals are likelier in a product's high season."""
    advertising: float = 0.35
    """The typical lift that a deal's advertising gives, apart from its price."""
    deal_pull: float = 1.0
    """How many times as hard a temporary cut pulls as the same change of the regular price."""
    deal_traffic: float = 0.0
    """A cut's typical further elasticity from other shops and weeks. It takes nothing from the product's rivals."""
    dip: float = 0.12
    """The share of units lost in the week after a typical deal. A third of that is lost in the week after."""
    stockouts: float = 0.03
    """The share of rows with a short delivery."""
    facings: bool = False
    """Whether shelf facings move units, change now and then, and appear in the sales."""
    list_price: bool = False
    """Whether the sales show the regular price."""

    season: float = 0.35
    """About the log ratio of a season's peak to its mean."""
    mixed_seasons: int = 0
    """This many seasonal curves are mixed within every category; with 0 each category has its own."""
    drift: float = 0.01
    """The weekly standard deviation of each product's drifting log level."""
    shocks: float = 0.05
    """The standard deviation of the weekly log shocks that hit all stores: one by category, one by product."""
    noise: float = 0.15
    """The coefficient of variation of a row's demand, on top of Poisson noise."""

    def __post_init__(self) -> None:
        if self.form not in get_args(Form) or self.costs not in get_args(Costs):
            raise ValueError(f"form must be one of {get_args(Form)}, and costs one of {get_args(Costs)}")
        if min(self.stores, self.categories, self.weeks, self.horizon) < 1 or self.products < self.categories:
            raise ValueError("a market needs a store, a week of history, a week ahead and a product in each category")
        if not self.elasticity[0] <= self.elasticity[1] < 0:
            raise ValueError("elasticity must be a range below zero, such as (-3.5, -1.7)")
        if self.inflation <= -1 or self.catch_up_every < 1:
            raise ValueError("inflation must be above -1, and catch_up_every at least 1")
        if not all(0 <= share < 1 for share in (self.diversion, self.promotions, self.dip, self.stockouts)):
            raise ValueError("diversion, promotions, dip and stockouts are shares, from 0 to under 1")
