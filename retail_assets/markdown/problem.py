"""The markdown problem, and what a plan sells and earns.

Streeck and others, "Tricks from the Trade for Large-Scale Markdown Pricing", do not give their model of one article
(f_i and X_i in their (1)). This one is ours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.catalogue import net_of_tax
from retail_assets.markdown.articles import Articles
from retail_assets.markdown.targets import Target
from retail_assets.solving.checks import checked

MOST_DISCOUNTS = 127
_LARGEST_COPY = 20_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class MarkdownProblem:
    """Discounts for N articles in C markets over T weeks, which maximise revenue plus the salvage of what is left.

    An article would sell `demand * (1 - discount) ** elasticity`. In the week that its stock runs out, each market
    gets the same share of what it would sell. Discounts never fall. A rule is one number, or an array as shown.
    """

    demand: Any
    """(N, C, T) units at the full price."""
    elasticity: Any
    """(N, C)"""
    price: Any
    """(N, C) the full price, as on the shelf."""
    stock: Any
    """(N,) units that the markets share, or (N, C) units that each holds for itself."""
    salvage: Any
    """(N,) what a unit left after its last week is worth."""
    discounts: Any
    """(D,) the discounts to choose from, each from 0 up to but not including 1."""
    targets: Sequence[Target] = ()
    weeks: Any = None
    """(N,) weeks on sale before the article's exit; by default all T."""
    current: Any = None
    """(N,) or (N, C) the discount it already has. This takes the place of the nearest of `discounts`."""
    max_step: Any = 1.0
    """(N,) the most that one step may add, counted between the nearest of `discounts`."""
    step_weeks: Any = 1
    """(N,) the least weeks from one step to the next."""
    weeks_since_step: Any = None
    """(N,) or (N, C) weeks since the last step, where 1 is last week; by default long ago."""
    floor: Any = 0.0
    """(N,) or (N, C) no step goes below this price."""
    endings: Sequence[float] | None = None
    """The cents that a marked-down price may end in. Empty allows any cent; None leaves prices unrounded."""
    curvature: Any = 0.0
    """(N,) or (N, C) bends demand: at a discount the elasticity is `elasticity * (1 - discount) ** curvature`."""
    market: Any = None
    """(N, C) the market that targets count each column in; by default the column's own number."""
    tax_rate: Any = 0.0
    """(N,) or (N, C) the rate that prices, floors and endings include. Revenue, salvage and targets are net of it."""
    deliveries: Any = None
    """(N, T), or (N, C, T) where each market holds its own stock: units that arrive at the start of each week."""
    return_rate: Any = 0.0
    """(N,) the share of units sold that is refunded and goes back into stock. Revenue and targets are net of it."""
    return_weeks: Any = 2
    """(N,) weeks from a sale until its return is on sale again. What comes back after the exit is salvaged."""
    scenarios: Any = None
    """(N, S, T) factors on demand. One plan serves them all, and its sales and targets are their expected values."""
    weights: Any = None
    """(S,) in proportion to the scenarios' probabilities; by default equal."""

    def __post_init__(self) -> None:
        large = isinstance(self.demand, np.ndarray) and self.demand.size > _LARGEST_COPY
        dtype = np.float32 if large and self.demand.dtype == np.float32 else np.float64
        self._set("demand", checked("demand", self.demand, (None, None, None), dtype, at_least=0, copy=not large))
        articles, markets, weeks = self.demand.shape
        if markets == 0 or weeks == 0:
            raise ValueError(f"demand needs at least one market and one week, but has shape {self.demand.shape}")
        each, both = (articles,), (articles, markets)
        self._set("elasticity", checked("elasticity", self.elasticity, both))
        self._set("price", checked("price", self.price, both, at_least=0))
        self._set("stock", checked("stock", self.stock, both if np.ndim(self.stock) == 2 else each, at_least=0))
        self._set("salvage", checked("salvage", self.salvage, each))
        self._set("discounts", _discounts(self.discounts))
        self._set_rule("weeks", weeks, each, np.int64, at_least=0)
        self._set_rule("current", self.discounts[0], both, np.float64, at_least=self.discounts[0])
        self._set_rule("max_step", 1.0, each, np.float64, at_least=0)
        self._set_rule("step_weeks", 1, each, np.int64, at_least=1)
        self._set_rule("weeks_since_step", self.step_weeks, both, np.int64, at_least=0)
        self._set_rule("curvature", 0.0, both, np.float64, at_least=0)
        self._set_rule("floor", 0.0, both, np.float64, at_least=0)
        self._set_rule("tax_rate", 0.0, both, np.float64, at_least=0)
        self._set_rule("market", np.broadcast_to(np.arange(markets), both), both, np.int64, at_least=0)
        self._set_rule("return_rate", 0.0, each, np.float64, at_least=0)
        self._set_rule("return_weeks", 2, each, np.int64, at_least=1)
        if self.deliveries is not None:
            self._set("deliveries", checked("deliveries", self.deliveries, (*self.stock.shape, weeks), at_least=0))
        if self.scenarios is not None:
            many = isinstance(self.scenarios, np.ndarray) and self.scenarios.size > _LARGEST_COPY
            shape = (articles, None, weeks)
            self._set("scenarios", checked("scenarios", self.scenarios, shape, at_least=0, copy=not many))
        if self.weights is not None:
            self._set("weights", checked("weights", self.weights, (self._scenario_count,), at_least=0))
        if self.endings is not None:
            self._set("endings", tuple(checked("endings", self.endings, (None,), at_least=0).tolist()))
        self._set("targets", tuple(self.targets))
        self._check_ranges()

    def articles(self) -> Articles:
        """The arrays that the methods work on. Stock held by each market makes each market an article of its own."""
        count, markets, weeks = self.demand.shape
        copies = markets if self.stock.ndim == 2 else 1
        shape = (count * copies, markets // copies)
        by_market = ("elasticity", "curvature", "current", "weeks_since_step", "floor", "market")
        by_article = ("salvage", "weeks", "max_step", "step_weeks", "return_rate", "return_weeks")
        on_sale = np.arange(0 if self.deliveries is None else weeks) < np.repeat(self.weeks, copies)[:, None]
        weights = np.ones(self._scenario_count) if self.weights is None else self.weights
        scenarios = np.ones((count, 1, 1)) if self.scenarios is None else self.scenarios
        return Articles(
            deliveries=on_sale * (0.0 if self.deliveries is None else self.deliveries.reshape(-1, weeks)),
            scenarios=np.repeat(scenarios, copies, axis=0) if copies > 1 else scenarios,
            weights=weights / weights.sum(),
            demand=self.demand.reshape(*shape, weeks),
            shelf_price=self.price.reshape(shape),
            price=(net_of_tax(self.price, self.tax_rate) if self.tax_rate.any() else self.price).reshape(shape),
            stock=self.stock.ravel(),
            number=np.repeat(np.arange(count), copies),
            discounts=self.discounts,
            endings=self.endings,
            **{name: getattr(self, name).reshape(shape) for name in by_market},
            **{name: np.repeat(getattr(self, name), copies) for name in by_article},
        )

    @property
    def _scenario_count(self) -> int:
        return 1 if self.scenarios is None else self.scenarios.shape[1]

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_rule(self, name: str, default: ArrayLike, shape: tuple[int, ...], dtype: type, at_least: float) -> None:
        given = default if getattr(self, name) is None else getattr(self, name)
        values = checked(name, given, shape[: np.ndim(given)], dtype, at_least=at_least)
        self._set(name, np.broadcast_to(values.reshape(values.shape + (1,) * (len(shape) - values.ndim)), shape))

    def _check_ranges(self) -> None:
        count, markets, weeks = self.demand.shape
        if (self.weeks > weeks).any():
            raise ValueError(f"weeks must be at most the {weeks} that demand covers, but holds {self.weeks.max()}")
        if (self.current >= 1).any() or any(ending >= 1 for ending in self.endings or ()):
            raise ValueError("current and endings must be below 1: write 0.2 for 20%, and 0.99 for 99 cents")
        if (self.return_rate >= 1).any():
            raise ValueError("return_rate must be below 1: write 0.3 for 30%")
        if not self._scenario_count or (self.weights is not None and not self.weights.any()):
            raise ValueError("scenarios must hold at least one with a weight above zero")
        if (np.abs(self.elasticity) > 50).any():
            raise ValueError("elasticity must lie between -50 and 50")
        for target in self.targets:
            if not isinstance(target, Target):
                raise ValueError(f"targets holds {target!r}; use DiscountRate, Revenue, Budget or SellThrough")
            _check_members(target, "market", target.market, int(self.market.max(initial=markets - 1)) + 1)
            _check_members(target, "articles", target.articles, count)
            low, high = target.band
            if low == np.inf or high == -np.inf:
                raise ValueError(f"{target.label}: a limit is infinite; give a finite number")


def _discounts(given: ArrayLike) -> NDArray[np.float64]:
    discounts = np.unique(checked("discounts", given, (None,), at_least=0))
    if not 0 < len(discounts) <= MOST_DISCOUNTS or discounts[-1] >= 1:
        raise ValueError(f"discounts must hold 1 to {MOST_DISCOUNTS} fractions below 1, such as [0, 0.2, 0.4]")
    discounts.flags.writeable = False
    return discounts


def _check_members(target: Target, name: str, members: Any, count: int) -> None:
    if members is None:
        return
    given = np.atleast_1d(members)
    if given.dtype == bool:
        checked(f"{target.label}: {name}", given, (count,))
    elif (checked(f"{target.label}: {name}", given, (None,), np.int64, at_least=0) >= count).any():
        raise ValueError(f"{target.label}: {name} must be below {count}, but holds {given.max()}")


def units_sold(problem: MarkdownProblem, discount: ArrayLike) -> NDArray[np.float64]:
    """(N, C, T) the units that these discounts are expected to sell from the stock, before any come back."""
    articles = problem.articles()
    depth = checked("discount", discount, problem.demand.shape, copy=False).reshape(articles.demand.shape)
    return articles.sell(articles.lift(1 - depth)).reshape(problem.demand.shape)


def evaluate(problem: MarkdownProblem, discount: ArrayLike) -> float:
    """Revenue plus salvage under (N, C, T) discounts, whether or not they keep the rules and the targets."""
    articles = problem.articles()
    units = units_sold(problem, discount).reshape(articles.demand.shape)
    return articles.earn(units, 1 - np.reshape(discount, units.shape))
