"""The week's markdown plan, from the demand model and the catalogue."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.markdown.articles import Floats, Levels
from retail_assets.markdown.planning import baselines, tables
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.blocks import ClearanceBlock, cut, joined
from retail_assets.markdown.planning.decision import decide
from retail_assets.markdown.planning.gain import ClearanceFutures, calendar_futures, count_futures, fraction, gain_of
from retail_assets.markdown.planning.season import clearance_listings, members, why_not
from retail_assets.markdown.solve import MarkdownResult
from retail_assets.residuals.scenarios import ScenarioSource, forecast_alone
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.solving import Result
from retail_assets.solving.memory import give_back
from retail_assets.warehouse import Output, Summary, Table
from retail_assets.warehouse.parts import TablesInParts, in_turn
from retail_assets.warehouse.tables import markdown as declared
from retail_assets.wording import counted, money, some_of

NO_CLUSTERS = (
    "The markdowns rest on the forecast alone: there are too few past seasons to show how it may miss. "
    "[retail.toml: markdown.hedge]"
)
OUT_OF_TIME = (
    "The search for markdowns ran out of time, so better ones may exist. Allow it longer, or leave the choice of "
    "method to the program. [retail.toml: markdown.time_limit, markdown.method]"
)


@dataclass(frozen=True, eq=False)
class JudgedBlock:
    """A block, and what its markdowns are worth.

    `stays (R,)` marks the listings that keep their prices after all, and `stayed` names the products whose plan that
    changes. `outcomes` has a row for each policy, and the plan's `gains` are (futures,).
    """

    block: ClearanceBlock
    stays: pd.Series
    stayed: list[str]
    outcomes: pd.DataFrame
    gains: Floats
    calendar_gain: float


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: MarkdownSettings,
    sales: pd.DataFrame | Iterable[pd.DataFrame],
    scenarios_of: ScenarioSource = forecast_alone,
) -> Output:
    """The week's markdown tables. Those by listing have a part for each block, which is made when it is asked for.

    `sales` are the recent weekly rows, which show the discounts already given: one frame, or parts of whole products.
    """
    if reason := why_not(catalogue, settings):
        return Output.skipped(*declared.TABLES, reason=reason)
    leaving = clearance_listings(model, catalogue, [sales] if isinstance(sales, pd.DataFrame) else sales, settings)
    listed, told = leaving.listed, leaving.warnings
    targets, warnings = _targets_in_play(settings, catalogue, listed)
    markets, weeks = pd.Index(listed["market"].unique()).sort_values(), int(listed["weeks"].max())
    trusted, futures = ((listed["held"] == "") & (listed["assumed"] == "")).any(), count_futures(len(listed) * weeks)
    give_back()
    blocks = cut(model, catalogue, leaving, settings, scenarios_of, markets)
    del leaving, listed
    give_back()
    problem = joined(blocks, targets, markets)
    decision, hedged = decide(problem, settings, catalogue.currency), problem.scenarios is not None
    del problem
    give_back()
    progress.report("markdown: playing out the gain")
    judge = partial(_judge, model, settings, scenarios_of, targets, decision.level, futures, len(blocks))
    judged = list(in_turn(judge, progress.along(blocks, len(blocks))))
    result, compared = decision.result, baselines.compare([each.outcomes for each in judged])
    earned, gains = compared["revenue_and_salvage"], np.sum([each.gains for each in judged], axis=0)
    figures = {
        **compared.loc["plan"].drop("revenue_and_salvage").to_dict(),
        "gain_over_hold": fraction(earned["plan"], earned["hold"]),
        "gain_over_calendar": fraction(earned["plan"], earned["calendar"]),
        "targets_missed": len(result.unmet),
        "cost_of_targets": decision.cost,
    }
    gain = gain_of(gains, earned["hold"], weeks) if trusted else None
    compared["gain"] = np.nan if gain is None else [gain.amount, 0.0, sum(each.calendar_gain for each in judged)]
    warnings += [NO_CLUSTERS] * (settings.hedge and not hedged)
    warnings += [OUT_OF_TIME] * (result.bound is None and result.status != "infeasible")
    if skus := [sku for each in judged for sku in each.stayed]:
        warnings.append(
            f"The prices of {counted(len(skus), 'clearance product')} ({some_of(skus)}) stay for now. A markdown pays "
            "on the forecast alone, but is expected to lose money once doubt about demand, and the sales "
            "taken from other products, are allowed for."
        )
    if gain is not None and gain.amount < 0:
        warnings.append(
            f"Meeting your markdown targets is expected to earn {money(-gain.amount, catalogue.currency)} less than "
            "holding prices. Ease them, unless they are worth that. [retail.toml: markdown.targets]"
        )
    by_listing = (declared.MARKDOWN_PLAN, declared.MARKDOWN_ARTICLES, declared.MARKDOWN_PRICES)
    whole = {
        declared.MARKDOWN_TARGETS: tables.targets(targets, decision),
        declared.MARKDOWN_BOUNDS: tables.bounds(result),
        declared.MARKDOWN_BASELINES: compared.rename_axis("policy").reset_index(),
    }
    written = TablesInParts(
        {table: partial(_parts, table, judged, decision.level, catalogue.week) for table in by_listing}
        | {table: frame[table.names] for table, frame in whole.items()}
    )
    return Output(written, _summary(result, earned["plan"]), figures, (*told, *decision.warnings, *warnings), gain)


def _judge(
    model: DemandModel,
    settings: MarkdownSettings,
    scenarios_of: ScenarioSource,
    targets: Sequence[MarkdownTarget],
    level: Levels,
    futures: int,
    blocks: int,
    block: ClearanceBlock,
) -> JudgedBlock:
    article_map, (expected, neighbours) = block.article_map(), block.outlook()
    listed, problem, solved = article_map.listed, article_map.problem, block.discount(article_map, level)
    calendar = article_map.unchanged_where(listed["held"] != "", baselines.on_calendar(problem, settings.calendar))
    scenarios = scenarios_of(sorted(listed["sku"].unique()), block.shape[2])
    played = ClearanceFutures(model, expected, article_map, scenarios, neighbours, futures, block.number)
    gains = played.gains(solved, range(futures))
    calendar_gains = played.gains(calendar, calendar_futures(futures, block.number, blocks))
    losing = _losing(article_map, gains.mean(axis=0), targets)
    stays = (listed["assumed"] == "") & losing[article_map.cell[0]]
    discount = article_map.unchanged_where(stays, solved)
    policies = {"plan": discount, "hold": baselines.holding(problem), "calendar": calendar}
    return JudgedBlock(
        block,
        stays,
        listed.loc[(discount != solved).any(axis=2)[article_map.cell], "sku"].unique().tolist(),
        pd.DataFrame({name: baselines.outcome(article_map, policy) for name, policy in policies.items()}).T,
        gains[:, ~losing].sum(axis=1),
        calendar_gains.sum(axis=1).mean(),
    )


def _parts(table: Table, judged: Sequence[JudgedBlock], level: Levels, week: date) -> Iterator[pd.DataFrame]:
    """Each block's rows of one of the tables by listing."""

    def rows(each: JudgedBlock) -> pd.DataFrame:
        article_map = each.block.article_map()
        if table == declared.MARKDOWN_ARTICLES:
            return article_map.listed[table.names]
        discount = article_map.unchanged_where(each.stays, each.block.discount(article_map, level))
        paths = tables.ListingPaths.of(article_map, discount)
        return paths.weekly(week) if table == declared.MARKDOWN_PLAN else paths.prices()

    progress.report(f"markdown: writing {table.name}")
    return in_turn(rows, progress.along(judged, len(judged)))


def _losing(article_map: ArticleMap, gains: Floats, targets: Sequence[MarkdownTarget]) -> np.ndarray:
    """(N,) the articles of each category whose markdowns, with these `gains (N,)`, lose money and serve no target.

    Neighbours take each other's sales, so only a whole category can be judged.
    """
    listed, article = article_map.listed, article_map.cell[0]
    category = listed["category"].groupby(article).first()
    bound = [name for target in targets for name in listed.loc[members(target, listed), "category"].unique()]
    return ((pd.Series(gains).groupby(category).transform("sum") < 0) & ~category.isin(bound)).to_numpy()


def _targets_in_play(
    settings: MarkdownSettings, catalogue: Catalogue, listed: pd.DataFrame
) -> tuple[list[MarkdownTarget], list[str]]:
    """The targets that cover something, and a warning for each target or rule that does not."""
    markets, targets, warnings = sorted(catalogue.listings["market"].unique()), [], []
    for target in settings.targets:
        if target.market is not None and target.market not in markets:
            known = f"Choose from {some_of(filter(None, markets))}" if any(markets) else "Add a market column"
            raise InputError(
                f"retail.toml: markdown.targets names the market {target.market!r}, but no store on sale is in it. "
                f"{known} in the stores file, or leave market out."
            )
        if (members(target, listed) & (target.market is None or listed["market"] == target.market)).any():
            targets.append(target)
        else:
            warnings.append(f'The markdown target "{target.title}" covers no product in this plan. Check its names.')
    for number, rule in enumerate(settings.rules, 1):
        if not members(rule, catalogue.listings).any():
            warnings.append(
                f"Markdown rule {number} covers no product on sale. Check its names. [retail.toml: markdown.rules]"
            )
    return targets, warnings


def _summary(result: MarkdownResult, earned: float) -> Summary:
    """The plan written earns less than the one solved where it holds prices that would lose money."""
    written: Result = result
    if result.objective is not None and earned < result.objective - 1e-9 * abs(earned):
        written = Result.of(float(earned), result.bound, seconds=result.seconds, method=result.method)
    return Summary(
        status=written.status,
        method=written.method,
        objective=float(earned) if written.objective is None else written.objective,
        bound=written.bound,
        gap=written.gap,
        seconds=written.seconds,
        reason="Not every target can be met; the warnings say which plan is written." if result.unmet else None,
    )
