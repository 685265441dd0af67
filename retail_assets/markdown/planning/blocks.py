"""Cuts a plan into blocks of whole categories, and joins their problems into one.

Only the targets tie categories together. So a block is forecast, judged and written by itself, and waits on disk in
between. Memory holds the joined problem, and the few blocks being worked on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.markdown.articles import Floats, Levels
from retail_assets.markdown.planning import demand
from retail_assets.markdown.planning.article_map import ArticleMap, map_articles
from retail_assets.markdown.planning.season import ClearanceListings, rules_of
from retail_assets.markdown.problem import MarkdownProblem
from retail_assets.markdown.targets import Budget, DiscountRate, Revenue, SellThrough
from retail_assets.residuals.scenarios import ScenarioSource, forecast_alone
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.warehouse.parts import Spool, in_turn
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES

BLOCK_CELLS = 1_000_000
"""A block's listings × weeks, unless one category has more."""

_KINDS = {"discount_rate": DiscountRate, "revenue": Revenue, "budget": Budget, "sell_through": SellThrough}
_FOR_ALL = ("discounts", "endings", "weights", "targets")


@dataclass(frozen=True, eq=False)
class ClearanceBlock:
    """Some whole categories, whose problem has this `shape` (N, C, T) and starts at the joined one's article `first`.

    `article_map` and `outlook` fetch what is kept of it: the latter its own demand, and its neighbours'.
    """

    number: int
    first: int
    shape: tuple[int, int, int]
    article_map: Callable[[], ArticleMap]
    outlook: Callable[[], tuple[demand.ClearanceDemand, demand.Neighbours | None]]

    @property
    def place(self) -> tuple[slice, slice, slice]:
        """Where it lies in the joined problem's arrays (N, C, T)."""
        return slice(self.first, self.first + self.shape[0]), slice(self.shape[1]), slice(self.shape[2])

    def discount(self, article_map: ArticleMap, level: Levels) -> Floats:
        """(N, C, T) its discounts, where the joined problem stands on these rungs."""
        return article_map.problem.articles().discount(level[self.place])


def cut(
    model: DemandModel,
    catalogue: Catalogue,
    leaving: ClearanceListings,
    settings: MarkdownSettings,
    scenarios_of: ScenarioSource,
    markets: pd.Index,
) -> list[ClearanceBlock]:
    """The blocks of these listings, each with its forecast. `markets` are all of theirs."""
    places, first = _places(catalogue, leaving.listed), 0
    pieces = partial(map, partial(_piece, catalogue, leaving, settings), places)
    assumed = (leaving.listed["assumed"] != "").any()
    curves = in_turn(lambda piece: demand.trusted_curves(model, piece[0], piece[1].listed), pieces()) if assumed else []
    usual = demand.usual_curve(list(curves))
    spool = Spool() if len(places) > 1 else None

    def keep(kept: Any) -> Callable[[], Any]:
        return spool.keep(kept) if spool else lambda: kept

    def forecast(piece: tuple[Catalogue, ClearanceListings]) -> tuple[Any, ...]:
        on_sale, own = piece
        listed, deliveries = _supply(model, on_sale, own)
        expected = demand.clearance_demand(model, on_sale, listed, usual)
        source = scenarios_of if settings.hedge else forecast_alone
        scenarios = source(sorted(listed["sku"].unique()), deliveries.shape[1])
        mapped = map_articles(listed, expected, settings, on_sale.endings, deliveries, scenarios, markets)
        mapped = replace(mapped, listed=mapped.listed[[*MARKDOWN_ARTICLES.names, "weeks", "assumed", "owner"]])
        return mapped.problem.demand.shape, keep(mapped), keep((expected, demand.neighbours_of(model, on_sale, listed)))

    progress.report("markdown: forecasting")
    blocks = []
    for number, (shape, article_map, outlook) in enumerate(in_turn(forecast, progress.along(pieces(), len(places)))):
        blocks.append(ClearanceBlock(number, first, shape, article_map, outlook))
        first += shape[0]
    return blocks


def joined(blocks: Sequence[ClearanceBlock], targets: Sequence[MarkdownTarget], markets: pd.Index) -> MarkdownProblem:
    """The one problem of all the blocks, under these targets. That of several has its demand in single precision."""
    sizes = np.array([block.shape for block in blocks])
    count, (columns, weeks) = sizes[:, 0].sum(), sizes[:, 1:].max(axis=0)
    covered = np.zeros((len(targets), count), bool)
    arrays: dict[str, Any] = {
        "demand": np.zeros((count, columns, weeks), np.float32 if len(blocks) > 1 else np.float64),
        "market": np.full((count, columns), len(markets)),
    }
    for block in blocks:
        article_map, articles = block.article_map(), block.place[0]
        for mask, target in zip(covered, targets, strict=True):
            mask[articles] = article_map.members(target)
        for field in fields(MarkdownProblem):
            if field.name not in _FOR_ALL and (values := getattr(article_map.problem, field.name)) is not None:
                if field.name not in arrays:
                    by_week = field.name in ("deliveries", "scenarios")
                    rest = (*values.shape[1:-1], weeks) if by_week else (columns,)[: values.ndim - 1]
                    arrays[field.name] = np.full((count, *rest), field.name == "scenarios", values.dtype)
                arrays[field.name][(articles, *map(slice, values.shape[1:]))] = values
    asked = [
        _KINDS[target.measure](
            None if target.market is None else markets.get_loc(target.market),
            **target.model_dump(include={"low", "high"}, exclude_none=True),
            articles=mask,
            name=target.title,
        )
        for target, mask in zip(targets, covered, strict=True)
    ]
    return replace(article_map.problem, **arrays, targets=asked)


def _places(catalogue: Catalogue, listed: pd.DataFrame) -> list[np.ndarray]:
    """For each block, the positions of the catalogue's listings in its categories."""
    category, names = pd.factorize(catalogue.listings["category"], sort=True)
    cells = listed.groupby("category").size().reindex(names, fill_value=0).to_numpy() * listed["weeks"].max()
    block, number, filled = np.full(len(names), -1), 0, 0
    for each in np.flatnonzero(cells):
        if filled and filled + cells[each] > BLOCK_CELLS:
            number, filled = number + 1, 0
        block[each], filled = number, filled + cells[each]
    places = pd.Series(category).groupby(block[category]).indices
    return [places[each] for each in range(number + 1)]


def _piece(
    catalogue: Catalogue, leaving: ClearanceListings, settings: MarkdownSettings, places: np.ndarray
) -> tuple[Catalogue, ClearanceListings]:
    """The catalogue of one block, and its listings with all their columns and their rules."""
    listings = catalogue.listings.take(places)

    def whole(some: pd.DataFrame) -> pd.DataFrame:
        found = some.index.get_indexer(listings.index)
        further = some[some.columns.difference(listings.columns)].take(found[found >= 0])
        return listings[found >= 0].join(further).reset_index(drop=True)

    listed = whole(leaving.listed)
    own = replace(leaving, listed=listed.assign(**rules_of(listed, settings)), others=whole(leaving.others))
    return replace(catalogue, listings=listings), own


def _supply(model: DemandModel, catalogue: Catalogue, leaving: ClearanceListings) -> tuple[pd.DataFrame, Floats]:
    """The listings, and the deliveries (R, T) to the stock that each sells from.

    Stores whose price is set elsewhere have the first call on what is shared.
    """
    listed, others, stock = leaving.listed, leaving.others, ["sku", "stocked_at"]
    due = listed[stock].reset_index().merge(leaving.deliveries, on=stock)
    deliveries = np.zeros((len(listed), listed["weeks"].max()))
    np.add.at(deliveries, (due["index"].to_numpy(int), due["ahead"].to_numpy(int)), due["units"].to_numpy(float))
    if others.empty:
        return listed, deliveries
    taken = pd.Series(demand.forecast(model, catalogue, others).sum(axis=1)).groupby(others["sku"]).sum()
    left = (listed["stock"] - listed["sku"].map(taken).fillna(0)).to_numpy()[:, None]
    supplied = np.maximum(np.hstack([left, left + deliveries.cumsum(axis=1)]), 0)
    return listed.assign(stock=supplied[:, 0]), np.diff(supplied)
