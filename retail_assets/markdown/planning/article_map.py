"""Lays the listings out as a `MarkdownProblem`.

An article is one stock: a product in a store, or a product that stores share. Its columns are the markets that sell
from it. Stores of one market share a column, and so a discount, where they start from the same price and rung.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from retail_assets.catalogue import net_of_tax
from retail_assets.markdown.articles import Floats, lift, nearest_rung
from retail_assets.markdown.planning.demand import ClearanceDemand
from retail_assets.markdown.planning.season import members
from retail_assets.markdown.problem import MarkdownProblem
from retail_assets.residuals.scenarios import DemandScenarios
from retail_assets.settings.markdown import MarkdownSettings, ProductGroup


@dataclass(frozen=True, eq=False)
class ArticleMap:
    """A markdown problem, and where each of R listings lies in it.

    `listed` holds the listings' values as the problem has them. `cell` is each one's article (R,) and column (R,), and
    `demand (R, T)` its own units at the full price.
    """

    problem: MarkdownProblem
    listed: pd.DataFrame
    cell: tuple[NDArray[np.int64], NDArray[np.int64]]
    demand: Floats

    @property
    def net_price(self) -> Floats:
        """(R,) each listing's full price, net of tax."""
        return net_of_tax(self.listed["full_price"].to_numpy(), self.listed["tax_rate"].to_numpy())

    def members(self, group: ProductGroup) -> NDArray[np.bool_]:
        """(N,) whether each article is in the group."""
        return np.bincount(self.cell[0], members(group, self.listed)) > 0

    def unchanged_where(self, listings: pd.Series, discount: Floats) -> Floats:
        """`discount (N, C, T)`, with today's for the listings that this mask (R,) marks."""
        marked, kept = listings.to_numpy(), np.zeros(discount.shape[:2], bool)
        kept[self.cell[0][marked], self.cell[1][marked]] = True
        return np.where(kept[:, :, None], self.problem.current[:, :, None], discount)

    def by_article(self, values: NDArray[np.floating]) -> Floats:
        """(N, T) the sums of the listings' values (R, T), added in their own precision."""
        return (self._members @ values).astype(np.float64)

    @cached_property
    def _members(self) -> sparse.csr_array:
        count = len(self.listed)
        return sparse.csr_array((np.ones(count, np.float32), (self.cell[0], np.arange(count))))

    def by_listing(self, units: Floats) -> Floats:
        """(R, T) each listing's part of its column's units (N, C, T)."""
        whole = self.problem.demand[self.cell]
        return units[self.cell] * self.demand / np.where(whole > 0, whole, 1)


def map_articles(
    listed: pd.DataFrame,
    expected: ClearanceDemand,
    settings: MarkdownSettings,
    endings: tuple[float, ...],
    deliveries: Floats,
    scenarios: DemandScenarios,
    markets: pd.Index,
) -> ArticleMap:
    """The problem of these listings, under the settings' discounts and no targets.

    `deliveries (R, T)` reach the stock that each sells from. `scenarios` are of their products, in order of sku.
    `markets` are those of the whole plan, in the order that numbers them.
    """
    discounts = np.unique([0.0, *settings.discounts])
    article = listed.groupby(["sku", "stocked_at"]).ngroup().to_numpy()
    rung = nearest_rung(discounts, listed["current_discount"].to_numpy())
    held = listed["held"] != ""
    # A held listing keeps its own discount, where others on one rung take the deepest of theirs.
    start = listed["current_discount"].where(held, -1)
    together = listed.groupby([article, "market", "full_price", "tax_rate", rung, start]).ngroup()
    cell = (article, (together - together.groupby(article).transform("min")).to_numpy())
    charged = 1 - listed["current_discount"].to_numpy()
    listed = _aligned(listed, together, expected)
    demand = expected.units / lift(charged, listed["elasticity"].to_numpy(), listed["curvature"].to_numpy())[:, None]
    shape = (article.max() + 1, cell[1].max() + 1)

    def by_column(values: pd.Series, padding: float) -> Floats:
        table = np.full(shape, padding, float)
        table[cell] = values
        return table

    def by_article(name: str) -> Floats:
        return listed[name].groupby(article).first().to_numpy(float)

    first, hedged = np.unique(article, return_index=True)[1], settings.hedge and len(scenarios.weight) > 1
    product = pd.factorize(listed["sku"], sort=True)[0][first]
    summed = np.zeros((*shape, demand.shape[1]))
    np.add.at(summed, cell, demand)
    problem = MarkdownProblem(
        demand=summed,
        elasticity=by_column(listed["elasticity"], 0),
        curvature=by_column(listed["curvature"], 0),
        price=by_column(listed["full_price"], 0),
        current=by_column(listed["current_discount"], 0),
        weeks_since_step=by_column(listed["weeks_since_step"].fillna(listed["step_weeks"]), 0),
        floor=by_column(listed["floor"].mask(held, listed["full_price"]), 0),
        tax_rate=by_column(listed["tax_rate"], 0),
        market=by_column(pd.Series(markets.get_indexer(listed["market"])), len(markets)),
        **{name: by_article(name) for name in ("stock", "salvage", "weeks", "max_step", "step_weeks")},
        **{name: by_article(name) for name in ("return_rate", "return_weeks")},
        deliveries=deliveries[first] if deliveries.any() else None,
        scenarios=scenarios.multiplier[:, product].swapaxes(0, 1) if hedged else None,
        weights=scenarios.weight if hedged else None,
        discounts=discounts,
        endings=endings,
        targets=(),
    )
    return ArticleMap(problem, listed, cell, demand)


def _aligned(listed: pd.DataFrame, together: pd.Series, expected: ClearanceDemand) -> pd.DataFrame:
    """Stores that share a column take its strictest start and floor, and its curve weighted by demand."""
    columns, weight = listed.groupby(together), pd.Series(expected.units.sum(axis=1) + 1e-9)
    weight /= weight.groupby(together).transform("sum")
    return listed.assign(
        current_discount=columns["current_discount"].transform("max"),
        weeks_since_step=columns["weeks_since_step"].transform("min"),
        floor=columns["floor"].transform("max"),
        elasticity=(weight * expected.elasticity).groupby(together).transform("sum"),
        curvature=(weight * expected.curvature).groupby(together).transform("sum"),
    )
