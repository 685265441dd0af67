"""What a policy gains over holding prices, in the futures that the history allows.

Each future has a response to price from the demand model's draws, a scenario of the residual clusters, and each store's
weekly chance. The prices of a week act together, so a product loses the sales that its cheaper neighbours take. What
the products that stay in the range lose in that way comes off the gain.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel, PriceResponse
from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.baselines import holding
from retail_assets.markdown.planning.demand import ClearanceDemand, Neighbours
from retail_assets.residuals.scenarios import DemandScenarios

_FEWEST_FUTURES, _MOST_FUTURES = 20, 80
_MOST_CELLS = 40_000_000
# The forecast's spread does not tell an error in today's level from one week's chance. With no clusters to measure
# the first by, this much is assumed.
_LEVEL_ERROR = 0.1
_NUDGE = 0.01
# A draw's curve can run off to infinity under a deep cut. Any stock has sold out long before this.
_MOST_LIFT = 1000.0


@dataclass(frozen=True, eq=False)
class ClearanceFutures:
    """The demand that R listings may meet. `scenarios` has one row for each of their products, in order of sku."""

    model: DemandModel
    expected: ClearanceDemand
    article_map: ArticleMap
    scenarios: DemandScenarios
    neighbours: Neighbours | None

    def gains(self, *policies: Floats) -> Floats:
        """(policies, futures, N) the money that each `discount (N, C, T)` adds for each article, if never revised.

        A listing whose response to price is only assumed counts as held. What a category's neighbours lose is charged
        to its first article.
        """
        article_map, units = self.article_map, self.expected.units
        assumed = article_map.listed["assumed"] != ""
        compared = [holding(article_map.problem), *(article_map.unchanged_where(assumed, each) for each in policies)]
        on_sale = np.arange(units.shape[1]) < article_map.listed["weeks"].to_numpy()[:, None]
        paid = [1 - np.where(on_sale, each[article_map.cell], compared[0][article_map.cell]) for each in compared]
        rows, at_stake, charged_to = self._with_neighbours()
        full_price = rows["price"].to_numpy()
        count = 2 * int(np.clip(_MOST_CELLS // units.size, _FEWEST_FUTURES, _MOST_FUTURES) // 2)
        product, articles = pd.factorize(article_map.listed["sku"], sort=True)[0], article_map.problem.articles()
        mean, variance = self.model.moments(self.expected.rows)
        unsteady = np.maximum(variance - mean, 0)[:, None] / np.maximum(mean, 1e-3)[:, None] ** 2
        scenarios, earned = self.scenarios.multiplier, np.zeros((len(paid), count, len(articles)))
        for future, response in enumerate(self.model.response(rows).draws(count, 0)):
            rng, sign = np.random.default_rng(future // 2), (-1) ** future
            level = scenarios[future % len(scenarios)]
            if len(scenarios) == 1:
                level = np.exp(sign * _LEVEL_ERROR * rng.standard_normal((len(level), 1)) - _LEVEL_ERROR**2 / 2)
            chance = sign * rng.standard_normal(units.shape)
            for policy, share in enumerate(paid):
                own, others = np.split(_lift(response, full_price, share, paid[0][:, 0]), [len(units)])
                wanted = units * level[product] * own
                spread = np.sqrt(np.minimum(np.log1p(unsteady + 1 / np.maximum(wanted, 1e-3)), 1))
                wanted *= np.exp(spread * chance - spread**2 / 2)
                margin = share * article_map.net_price[:, None] - articles.salvage[article_map.cell[0], None]
                weekly, money = article_map.by_article(wanted), article_map.by_article(wanted * margin)
                served = articles.serve(weekly[:, None])[:, 0] / np.where(weekly > 0, weekly, 1)
                earned[policy, future] = (served * money).sum(axis=1) * (1 - articles.return_rate)
                earned[policy, future] += np.bincount(charged_to, (at_stake * (others - 1)).sum(axis=1), len(articles))
        return earned[1:] - earned[0]

    def _with_neighbours(self) -> tuple[pd.DataFrame, Floats, np.ndarray]:
        """All rows (R + Q), the neighbours' profit (Q, T), and the article (Q,) that answers for each."""
        if self.neighbours is None:
            return self.expected.rows, self.expected.units[:0], np.zeros(0, int)
        first = pd.Series(self.article_map.cell[0]).groupby(self.article_map.listed["category"]).min()
        rows = pd.concat([self.expected.rows, self.neighbours.rows], ignore_index=True)
        return rows, self.neighbours.profit, self.neighbours.rows["category"].map(first).to_numpy(int)


def _lift(response: PriceResponse, full_price: Floats, paid: Floats, today: Floats) -> Floats:
    """(R + Q, T) the factor on demand where the first R rows pay the shares `paid (R, T)`, and not those of `today`.

    The model's curve levels off under deep cuts, even where it was fitted to a straight line. Demand is taken to bend
    no more than that line, so it never falls short of its tangent at today's prices. Nor then does what the neighbours
    lose to it.
    """
    lift, rest = np.ones((len(full_price), paid.shape[1])), np.ones(len(full_price) - len(paid))
    if (paid == today[:, None]).all():
        return lift
    start = full_price * np.append(today, rest)
    before = response.units(start)
    for week, share in enumerate(paid.T):
        if week and (share == paid[:, week - 1]).all():
            lift[:, week] = lift[:, week - 1]
        else:
            prices = full_price * np.append(share, rest)
            tangent = (response.units(start + _NUDGE * (prices - start)) - before) / _NUDGE + before
            with np.errstate(over="ignore", invalid="ignore"):
                curved = response.units(prices)
            units = np.where(np.arange(len(start)) < len(paid), np.fmax(curved, tangent), np.fmin(curved, tangent))
            np.divide(units.clip(0, _MOST_LIFT * before), before, lift[:, week], where=before > 0)
    return lift


def gain_of(gains: Floats, base: float, weeks: int) -> Gain:
    """The gain that these equally likely amounts (futures,) describe."""
    tail, amount = (1 - USUAL_PROBABILITY) / 2, float(gains.mean())
    low, high = np.quantile(gains, [tail, 1 - tail], method="weibull").tolist()
    return Gain(amount=amount, base=abs(base), weeks=weeks, interval=(min(low, amount), max(high, amount)))


def fraction(earned: float, baseline: float) -> float:
    """The gain as a fraction of the baseline."""
    return float((earned - baseline) / abs(baseline)) if baseline else 0.0
