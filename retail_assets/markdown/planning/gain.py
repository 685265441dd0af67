"""What a policy gains over holding prices, in the futures that the history allows.

Each future has a response to price from the demand model's draws, a scenario of the residual clusters, and each stock's
weekly chance. The prices of a week act together, so a product loses the sales that its cheaper neighbours take. What
the products that stay in the range lose in that way comes off the gain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retail_assets.demand import DemandModel, PriceResponse
from retail_assets.demand.multiplicative import MultiplicativeResponse
from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.demand import ClearanceDemand, Neighbours
from retail_assets.residuals.scenarios import DemandScenarios

_FEWEST_FUTURES, _MOST_FUTURES = 20, 80
_BLOCKS_TO_A_PAIR = 10
_MOST_CELLS = 40_000_000
# The forecast's spread does not tell an error in today's level from one week's chance. With no clusters to measure
# the first by, this much is assumed.
_LEVEL_ERROR = 0.1
_NUDGE = 0.01
# A draw's curve can run off to infinity under a deep cut. Any stock has sold out long before this.
_MOST_LIFT = 1000.0
_MOST_LOG = 20.0

Singles = NDArray[np.float32]


def count_futures(cells: int) -> int:
    """How many futures a plan of so many listings × weeks is played in. They come in mirrored pairs."""
    return 2 * int(np.clip(_MOST_CELLS // cells, _FEWEST_FUTURES, _MOST_FUTURES) // 2)


def calendar_futures(count: int, block: int, blocks: int) -> range:
    """The futures in which a block plays the fixed calendar, of which only the whole plan's mean gain is wanted.

    Where the blocks are so many that each mirrored pair gets several, they take one pair each.
    """
    first = 2 * block % count
    return range(first, first + 2) if 2 * blocks >= _BLOCKS_TO_A_PAIR * count else range(count)


@dataclass(frozen=True, eq=False)
class ClearanceFutures:
    """The demand that R listings may meet. `scenarios` has one row for each of their products, in order of sku.

    There are `count` futures. Each block of a plan has its own `seed` for chance, and shares the model's draws.
    """

    model: DemandModel
    expected: ClearanceDemand
    article_map: ArticleMap
    scenarios: DemandScenarios
    neighbours: Neighbours | None
    count: int
    seed: int

    def gains(self, discount: Floats, futures: Sequence[int]) -> Floats:
        """(futures, N) the money that `discount (N, C, T)` adds for each article in these futures, if never revised.

        A listing whose response to price is only assumed counts as held. What a category's neighbours lose is charged
        to its first article.
        """
        article_map, (rows, at_stake, charged_to) = self.article_map, self._with_neighbours
        listed, articles, units = article_map.listed, article_map.problem.articles(), self.expected.units
        today = 1 - article_map.problem.current[article_map.cell][:, None]
        planned = 1 - article_map.unchanged_where(listed["assumed"] != "", discount)[article_map.cell]
        paid = np.where(np.arange(units.shape[1]) < listed["weeks"].to_numpy()[:, None], planned, today)
        path, units = PricePaths(rows["price"].to_numpy(), paid, today[:, 0]), units.astype(np.float32)
        net_price, salvage = article_map.net_price[:, None], articles.salvage[article_map.cell[0], None]
        margin, margin_today = ((share * net_price - salvage).astype(np.float32) for share in (paid, today))
        held, gains = (article_map.by_article(units), article_map.by_article(units * margin_today)), []

        def earned(future: int, weekly: Floats, money: Floats) -> Floats:
            level, chance = self._shocks[future]
            sold = articles.serve(_by_chance(weekly * level, self._unsteadiness, chance)[:, None])[:, 0]
            return (money * sold / np.where(weekly > 0, weekly, 1)).sum(axis=1) * (1 - articles.return_rate)

        for future in futures:
            own, others = np.split(path.lift(self._responses[future]), [len(units)])
            wanted = units * own
            gain = earned(future, article_map.by_article(wanted), article_map.by_article(wanted * margin))
            lost = np.bincount(charged_to, (at_stake * (1 - others)).sum(axis=1), len(articles))
            gains.append(gain - earned(future, *held) - lost)
        return np.array(gains)

    @cached_property
    def _responses(self) -> Sequence[PriceResponse]:
        whole = self.expected.response if self.neighbours is None else self.model.response(self._with_neighbours[0])
        return whole.draws(self.count, 0)

    @cached_property
    def _shocks(self) -> list[tuple[Floats, Floats]]:
        """For each future, the factor on each article's demand (N, T or 1), and its standard normal chance (N, T)."""
        scenarios, shape, shocks = self.scenarios.multiplier, self._unsteadiness.shape, []
        product = np.zeros(shape[0], np.int64)
        product[self.article_map.cell[0]] = pd.factorize(self.article_map.listed["sku"], sort=True)[0]
        for future in range(self.count):
            rng, sign = np.random.default_rng([future // 2, self.seed]), (-1) ** future
            level = scenarios[future % len(scenarios)]
            if len(scenarios) == 1:
                level = np.exp(sign * _LEVEL_ERROR * rng.standard_normal((len(level), 1)) - _LEVEL_ERROR**2 / 2)
            shocks.append((level[product], sign * rng.standard_normal(shape)))
        return shocks

    @cached_property
    def _unsteadiness(self) -> Floats:
        """(N, T) the variance of each article's weekly demand beyond Poisson's, over its mean squared.

        Stores' chances are independent, and those that sell from one stock matter only by their sum.
        """
        (mean, variance), units = self.model.moments(self.expected.rows), self.expected.units
        own = np.maximum(variance - mean, 0) / np.maximum(mean, 1e-3) ** 2
        whole = self.article_map.by_article(units)
        return self.article_map.by_article(own[:, None] * units**2) / np.maximum(whole**2, 1e-30)

    @cached_property
    def _with_neighbours(self) -> tuple[pd.DataFrame, Floats, np.ndarray]:
        """All rows (R + Q), the neighbours' profit (Q, T), and the article (Q,) that answers for each."""
        if self.neighbours is None:
            return self.expected.rows, self.expected.units[:0], np.zeros(0, int)
        first = pd.Series(self.article_map.cell[0]).groupby(self.article_map.listed["category"]).min()
        rows = pd.concat([self.expected.rows, self.neighbours.rows], ignore_index=True)
        return rows, self.neighbours.profit, self.neighbours.rows["category"].map(first).to_numpy(int)


def _by_chance(wanted: Floats, unsteady: Floats, chance: Floats) -> Floats:
    """(N, T) lognormal demand about `wanted`, at the standard normal `chance`."""
    variance = np.minimum(np.log1p(1 / np.maximum(wanted, 1e-3) + unsteady), 1)
    return wanted * np.exp(np.sqrt(variance) * chance - variance / 2)


class PricePaths:
    """The prices of R + Q rows, of which the first R pay the shares `paid (R, T)` in place of those of `today (R,)`.

    Most weeks repeat a row's last price, so each of its steps is kept once, and so is each week that has one.
    """

    def __init__(self, full_price: Floats, paid: Floats, today: Floats) -> None:
        self._own, others = len(paid), len(full_price) - len(paid)
        self._start = full_price * np.append(today, np.ones(others))
        steps = np.diff(paid, prepend=today[:, None]) != 0
        weeks = steps.any(axis=0) | (np.arange(paid.shape[1]) == 0)
        self._week, paid, steps = weeks.cumsum() - 1, paid[:, weeks], steps[:, weeks]
        self._rows = np.nonzero(steps)[0]
        self._prices = full_price[self._rows] * paid[steps]
        taken = np.where(steps.cumsum(axis=1) > 0, steps.cumsum().reshape(steps.shape) - 1, len(self._rows))
        self._taken = np.ascontiguousarray(np.pad(taken, ((0, others), (0, 0)), constant_values=len(self._rows)))

    def lift(self, response: PriceResponse) -> Singles:
        """(R + Q, T) the factor on demand.

        The model's curve levels off under deep cuts, even where it was fitted to a straight line. Demand is taken to
        bend no more than that line, so it never falls short of its tangent at today's prices. Nor then does what the
        neighbours lose to it.
        """
        if not len(self._rows):
            return np.ones((len(self._start), 1), np.float32)
        start, own = self._start[self._rows], self._own
        rise, tangent = self._rises(response, np.array([self._prices, start + _NUDGE * (self._prices - start)]))
        tangent /= _NUDGE
        np.fmax(rise[:own], tangent[:own], out=rise[:own])
        np.fmin(rise[own:], tangent[own:], out=rise[own:])
        rise += 1
        lift = rise.clip(0, _MOST_LIFT, out=rise)
        return lift if lift.shape[1] == len(self._week) else lift[:, self._week]

    def _rises(self, response: PriceResponse, cases: Floats) -> Iterator[Singles]:
        """(R + Q, weeks with a step) units over today's, less 1, where the steps go to each case's prices."""
        if isinstance(response, MultiplicativeResponse):
            for logs in response.log_lifts(self._start, self._rows, cases, self._taken):
                logs[response.base <= 0] = 0
                yield np.expm1(np.minimum(logs, _MOST_LOG, out=logs), out=logs)
            return
        before = response.units(self._start)[:, None]
        for prices in cases:
            charged = np.where(self._taken < len(prices), prices.take(self._taken, mode="clip"), self._start[:, None])
            units = np.column_stack([*map(response.units, charged.T)])
            yield np.divide(units - before, before, np.zeros(units.shape), where=before > 0).astype(np.float32)


def gain_of(gains: Floats, base: float, weeks: int) -> Gain:
    """The gain that these equally likely amounts (futures,) describe."""
    tail, amount = (1 - USUAL_PROBABILITY) / 2, float(gains.mean())
    low, high = np.quantile(gains, [tail, 1 - tail], method="weibull").tolist()
    return Gain(amount=amount, base=abs(base), weeks=weeks, interval=(min(low, amount), max(high, amount)))


def fraction(earned: float, baseline: float) -> float:
    """The gain as a fraction of the baseline."""
    return float((earned - baseline) / abs(baseline)) if baseline else 0.0
