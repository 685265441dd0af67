"""The week's markdown plan, from the demand model and the catalogue."""

import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.markdown.planning import baselines, tables
from retail_assets.markdown.planning.article_map import map_articles
from retail_assets.markdown.planning.decision import decide
from retail_assets.markdown.planning.demand import clearance_demand, forecast
from retail_assets.markdown.planning.gain import expected_gain, fraction
from retail_assets.markdown.planning.season import ClearanceListings, clearance_listings, members, why_not
from retail_assets.markdown.solve import MarkdownResult
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables import markdown as declared
from retail_assets.wording import some_of


def plan(model: DemandModel, catalogue: Catalogue, settings: MarkdownSettings, sales: pd.DataFrame) -> Output:
    """The week's markdown tables. `sales` are the recent weekly rows, which show the discounts already given."""
    if reason := why_not(catalogue, settings):
        return Output.skipped(*declared.TABLES, reason=reason)
    leaving = clearance_listings(model, catalogue, sales, settings)
    listed = _less_what_others_sell(model, catalogue, leaving)
    targets, idle = _targets_in_play(settings, catalogue, listed)
    expected = clearance_demand(model, catalogue, listed)
    article_map = map_articles(listed, expected, settings, targets, catalogue.endings)
    decision = decide(article_map.problem, settings.time_limit)
    problem, result, discount = article_map.problem, decision.result, decision.discount
    policies = {
        "plan": discount,
        "hold": baselines.holding(problem),
        "calendar": article_map.unchanged_where("held", baselines.on_calendar(problem, settings.calendar)),
    }
    compared = pd.DataFrame({name: baselines.outcome(article_map, policy) for name, policy in policies.items()}).T
    earned, path = compared["revenue_and_salvage"], tables.paths(article_map, discount, catalogue.week)
    figures = {
        **compared.loc["plan"].drop("revenue_and_salvage").to_dict(),
        "gain_over_hold": fraction(earned["plan"], earned["hold"]),
        "gain_over_calendar": fraction(earned["plan"], earned["calendar"]),
        "targets_missed": len(result.unmet),
        "cost_of_targets": decision.cost,
    }
    written = {
        declared.MARKDOWN_PLAN: path,
        declared.MARKDOWN_ARTICLES: article_map.listed[declared.MARKDOWN_ARTICLES.names],
        declared.MARKDOWN_PRICES: tables.prices(article_map.listed, path),
        declared.MARKDOWN_TARGETS: tables.targets(targets, decision),
        declared.MARKDOWN_BOUNDS: tables.bounds(result),
        declared.MARKDOWN_BASELINES: compared.rename_axis("policy").reset_index(),
    }
    summary = _summary(result, earned["plan"])
    warnings = (*leaving.warnings, *idle, *decision.warnings)
    gain = expected_gain(model, expected.rows, article_map, discount, earned["hold"])
    return Output({table: frame[table.names] for table, frame in written.items()}, summary, figures, warnings, gain)


def _less_what_others_sell(model: DemandModel, catalogue: Catalogue, leaving: ClearanceListings) -> pd.DataFrame:
    """Stores whose price is set elsewhere have the first call on shared stock."""
    listed, others = leaving.listed, leaving.others
    if others.empty:
        return listed
    taken = pd.Series(forecast(model, catalogue, others).sum(axis=1)).groupby(others["sku"]).sum()
    return listed.assign(stock=(listed["stock"] - listed["sku"].map(taken).fillna(0)).clip(lower=0))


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
            warnings.append(f'The markdown target "{target.label}" covers no product in this plan. Check its names.')
    for number, rule in enumerate(settings.rules, 1):
        if not members(rule, catalogue.listings).any():
            warnings.append(f"Rule {number} under [[markdown.rules]] covers no product on sale. Check its names.")
    return targets, warnings


def _summary(result: MarkdownResult, earned: float) -> Summary:
    return Summary(
        status=result.status,
        method=result.method,
        objective=float(earned) if result.objective is None else result.objective,
        bound=result.bound,
        gap=result.gap,
        seconds=result.seconds,
        reason="Not every target can be met; the warnings say which plan is written." if result.unmet else None,
    )
