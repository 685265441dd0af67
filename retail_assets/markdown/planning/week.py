"""The week's markdown plan, from the demand model and the catalogue."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning import baselines, tables
from retail_assets.markdown.planning.article_map import ArticleMap, map_articles
from retail_assets.markdown.planning.decision import decide
from retail_assets.markdown.planning.demand import clearance_demand, forecast, neighbours_of
from retail_assets.markdown.planning.gain import ClearanceFutures, fraction, gain_of
from retail_assets.markdown.planning.season import ClearanceListings, clearance_listings, members, why_not
from retail_assets.markdown.solve import MarkdownResult
from retail_assets.residuals.scenarios import ScenarioSource, forecast_alone
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.solving import Result
from retail_assets.warehouse import Output, Summary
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


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: MarkdownSettings,
    sales: pd.DataFrame,
    scenarios_of: ScenarioSource = forecast_alone,
) -> Output:
    """The week's markdown tables. `sales` are the recent weekly rows, which show the discounts already given."""
    if reason := why_not(catalogue, settings):
        return Output.skipped(*declared.TABLES, reason=reason)
    leaving = clearance_listings(model, catalogue, sales, settings)
    listed, deliveries = _supply(model, catalogue, leaving)
    targets, warnings = _targets_in_play(settings, catalogue, listed)
    expected, weeks = clearance_demand(model, catalogue, listed), deliveries.shape[1]
    scenarios = scenarios_of(sorted(listed["sku"].unique()), weeks)
    article_map = map_articles(listed, expected, settings, targets, catalogue.endings, deliveries, scenarios)
    decision = decide(article_map.problem, settings, catalogue.currency)
    problem, result, hold = article_map.problem, decision.result, baselines.holding(article_map.problem)
    calendar = article_map.unchanged_where(listed["held"] != "", baselines.on_calendar(problem, settings.calendar))
    futures = ClearanceFutures(model, expected, article_map, scenarios, neighbours_of(model, catalogue, listed))
    gains, calendar_gains = futures.gains(decision.discount, calendar)
    losing = _losing(article_map, gains.mean(axis=0), targets)
    discount = np.where(
        losing[:, None, None],
        article_map.unchanged_where(listed["assumed"] == "", decision.discount),
        decision.discount,
    )
    policies = {"plan": discount, "hold": hold, "calendar": calendar}
    compared = pd.DataFrame({name: baselines.outcome(article_map, policy) for name, policy in policies.items()}).T
    earned, path = compared["revenue_and_salvage"], tables.paths(article_map, discount, catalogue.week)
    figures = {
        **compared.loc["plan"].drop("revenue_and_salvage").to_dict(),
        "gain_over_hold": fraction(earned["plan"], earned["hold"]),
        "gain_over_calendar": fraction(earned["plan"], earned["calendar"]),
        "targets_missed": len(result.unmet),
        "cost_of_targets": decision.cost,
    }
    trusted = (listed[["held", "assumed"]] == "").all(axis=1).any()
    gain = gain_of(gains[:, ~losing].sum(axis=1), earned["hold"], weeks) if trusted else None
    compared["gain"] = np.nan if gain is None else [gain.amount, 0.0, calendar_gains.sum(axis=1).mean()]
    written = {
        declared.MARKDOWN_PLAN: path,
        declared.MARKDOWN_ARTICLES: article_map.listed[declared.MARKDOWN_ARTICLES.names],
        declared.MARKDOWN_PRICES: tables.prices(article_map.listed, path),
        declared.MARKDOWN_TARGETS: tables.targets(targets, decision),
        declared.MARKDOWN_BOUNDS: tables.bounds(result),
        declared.MARKDOWN_BASELINES: compared.rename_axis("policy").reset_index(),
    }
    warnings += [NO_CLUSTERS] * (settings.hedge and problem.scenarios is None)
    warnings += [OUT_OF_TIME] * (result.bound is None and result.status != "infeasible")
    if len(skus := listed.loc[(discount != decision.discount).any(axis=2)[article_map.cell], "sku"].unique()):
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
    frames = {table: frame[table.names] for table, frame in written.items()}
    summary = _summary(result, earned["plan"])
    return Output(frames, summary, figures, (*leaving.warnings, *decision.warnings, *warnings), gain)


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
    taken = pd.Series(forecast(model, catalogue, others).sum(axis=1)).groupby(others["sku"]).sum()
    left = (listed["stock"] - listed["sku"].map(taken).fillna(0)).to_numpy()[:, None]
    supplied = np.maximum(np.hstack([left, left + deliveries.cumsum(axis=1)]), 0)
    return listed.assign(stock=supplied[:, 0]), np.diff(supplied)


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
