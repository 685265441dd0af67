"""The week's production plan: orders for categories not yet bought, and prices under every buy."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.owner import Owner
from retail_assets.production.planning.ordering import BuyRequest, SeasonalBuy, order
from retail_assets.production.planning.products import buy_products, held_products
from retail_assets.production.planning.standing import StandingBuys, follow, may_order
from retail_assets.settings import Settings
from retail_assets.solving import Deadline
from retail_assets.solving.failure import Failure, attempt
from retail_assets.solving.summary import summarise
from retail_assets.solving.workers import one_blas_thread, spread
from retail_assets.warehouse import Output, Summary, Table
from retail_assets.warehouse.tables.production import (
    MARKDOWN_POLICY,
    PRODUCTION_BUYS,
    PRODUCTION_PLAN,
    PRODUCTION_PRICES,
    TABLES,
)
from retail_assets.wording import counted, some_of


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    paths: pd.DataFrame,
    standing: StandingBuys | None = None,
    sales: pd.DataFrame | None = None,
) -> Output:
    """The week's production tables, summary and gain.

    `paths` is residual_paths. `sales` are the weekly rows since the oldest of the `standing` buys, and all that the
    paper's regression is to use.
    """
    clock, standing = Deadline(np.inf), standing or StandingBuys()
    listed = catalogue.listings[catalogue.listings["category"].isin(settings.production.categories)]
    buyable = listed[listed["exit_date"].isna() & (listed["price"] > 0)]
    unbought = buyable[~buyable["category"].isin(standing.policy["category"])]
    obstacle = _obstacle(unbought, paths, catalogue, settings)
    if obstacle and standing.buys.empty:
        return Output.skipped(*TABLES, reason=obstacle)

    requests = [] if obstacle else _requests(unbought, paths, standing, model, catalogue, settings)
    if settings.production.demand_lines == "regression":
        if sales is None:
            raise ValueError("the regression needs the sales")
        requests = [replace(each, sales=sales[sales["sku"].isin(each.products.table.index)]) for each in requests]
    attempts = spread(partial(_attempt, model=model, catalogue=catalogue, settings=settings), requests, threads=False)
    buys = [buy for buy in attempts if isinstance(buy, SeasonalBuy)]
    followed = _followed(standing, sales)
    tables = {
        table: _joined(table, [*(buy.tables[table] for buy in buys), followed.get(table)]) for table in TABLES[:-1]
    }
    tables[PRODUCTION_PRICES] = _prices(tables[MARKDOWN_POLICY], model, catalogue)

    warnings = [warning for buy in attempts for warning in (buy.warnings if isinstance(buy, SeasonalBuy) else [buy])]
    warnings += [obstacle] if obstacle and len(unbought) else []
    warnings += _left_out(listed, buyable, standing, settings) + _overdue(standing, tables[MARKDOWN_POLICY], catalogue)
    summary = replace(_summary(tables[PRODUCTION_BUYS], buys), seconds=clock.elapsed)
    return Output(tables, summary, _figures(tables), (*standing.warnings, *warnings), gain=_gain(buys, settings))


def _obstacle(unbought: pd.DataFrame, paths: pd.DataFrame, catalogue: Catalogue, settings: Settings) -> str | None:
    """Why nothing can be ordered this week."""
    start = settings.production.start
    if unbought.empty:
        names = some_of(sorted(set(catalogue.listings["category"])), 10)
        return (
            f"The categories bought by the season have no product on sale without an exit date. The categories are: "
            f"{names}. [retail.toml: production.categories]"
        )
    if start is not None and not may_order(catalogue.week, settings.production):
        if start > catalogue.week:
            return f"The season starts on {start}, and its buy is made in that week. [retail.toml: production.start]"
        return (
            f"No buy was made for {some_of(unbought['category'].unique())} in the week of {start}. "
            f"Run `retail-assets run --week {start}` first, or move the season's start. "
            "[retail.toml: production.start]"
        )
    if paths.empty:
        return (
            "There is too little history to know how wrong a season's forecast can be. "
            "Add older sales, or shorten the season. [retail.toml: production.first_weeks, production.second_weeks]"
        )
    return None


def _requests(
    listings: pd.DataFrame,
    paths: pd.DataFrame,
    standing: StandingBuys,
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
) -> list[BuyRequest]:
    """One for each category; or one for all, with what is left of the budget that they share."""
    budget = settings.production.budget
    if budget is not None:
        running = standing.buys["end_date"] >= pd.Timestamp(catalogue.week)
        budget = max(budget - standing.buys.loc[running, "spend"].sum(), 0.0)
    requests = []
    for rows in [listings] if budget is not None else [rows for _, rows in listings.groupby("category")]:
        categories = sorted(set(rows["category"]))
        own = paths[paths["category"].isin(categories)]
        own = own if len(own) else paths
        products = buy_products(rows, model, catalogue, settings)
        requests.append(BuyRequest(" + ".join(categories), products, own[~own["borrowed"]], budget))
    return requests


def _attempt(request: BuyRequest, model: DemandModel, catalogue: Catalogue, settings: Settings) -> SeasonalBuy | str:
    with one_blas_thread():
        buy = attempt(f"buying {request.name}", order, request, model, catalogue, settings)
    if isinstance(buy, Failure):
        return f"Nothing is ordered for {request.name}, and its prices are held, because its buy failed: {buy.cause}"
    return buy


def _followed(standing: StandingBuys, sales: pd.DataFrame | None) -> dict[Table, pd.DataFrame]:
    if standing.buys.empty:
        return {}
    if sales is None:
        raise ValueError("following a buy needs the sales since it was made")
    ordered = standing.buys.set_index("buy")["date"]
    policies = [follow(policy, ordered[name], sales) for name, policy in standing.policy.groupby("buy")]
    return {PRODUCTION_BUYS: standing.buys, MARKDOWN_POLICY: pd.concat(policies)}


def _joined(table: Table, frames: list[pd.DataFrame | None]) -> pd.DataFrame:
    given = [frame[table.names] for frame in frames if frame is not None]
    return pd.concat(given, ignore_index=True) if given else table.empty()


def _prices(policy: pd.DataFrame, model: DemandModel, catalogue: Catalogue) -> pd.DataFrame:
    current = policy.sort_values("chosen", kind="stable").drop_duplicates("sku", keep="last").set_index("sku")
    listings = catalogue.listings[catalogue.listings["category"].isin(policy["category"])].reset_index(drop=True)
    owned = (listings["owner"] == Owner.PRODUCTION) & listings["sku"].isin(current.index)
    if not owned.any():
        return PRODUCTION_PRICES.empty()
    # A product held at the buy has no policy of its own, only the price that was in doubt, so it stays held.
    reasons = {sku: f"When the buy was made: {why}" for sku, why in current["held"].items() if why}
    held = listings["doubt"].where(
        listings["doubt"] != "", listings["sku"].map(reasons | held_products(listings, model)).astype("str")
    )
    follows = owned & held.isna()
    price = listings["sku"].map(current["price"].where(current["chosen"], current["first_price"]))
    rows = replace(catalogue, listings=listings).rows()
    rows = rows.assign(
        price=price.where(follows, rows["price"]),
        list_price=listings["sku"].map(current["first_price"]).where(follows, rows["list_price"]),
    )
    prices = listings.assign(
        current_price=listings["price"],
        price=price.where(follows, listings["price"]),
        expected_units=model.predict(rows),
    )
    reason = listings["sku"].map({row.Index: _reason(row) for row in current.itertuples()})
    prices = prices.assign(
        expected_profit=(net_of_tax(prices["price"], prices["tax_rate"]) - prices["cost"]) * prices["expected_units"],
        reason=reason.where(follows, "Price held. " + held),
    )
    return prices.loc[owned, PRODUCTION_PRICES.names].reset_index(drop=True)


def _reason(row: pd.Series) -> str:
    if not row.chosen:
        return f"First price of the seasonal buy; a markdown is decided for {row.date:%Y-%m-%d}"
    sold = f"{row.sold:,.0f} of {row.supply:,.0f} sold in the first period"
    return f"Seasonal markdown of {row.discount:.0%}: {sold}" if row.discount > 0 else f"No seasonal markdown: {sold}"


def _summary(totals: pd.DataFrame, buys: list[SeasonalBuy]) -> Summary:
    """A week that orders nothing repeats the figures of the buys that it follows."""
    if totals.empty:
        return Summary(status="unknown", reason="No buy could be made; the warnings say why.")
    bound = float(totals["bound"].sum()) if totals["bound"].notna().all() else None
    summary = summarise(", ".join(sorted(set(totals["method"]))), float(totals["objective"].sum()), bound)
    if buys:
        return summary
    return replace(summary, reason=f"Follows the buy of {totals['date'].max():%Y-%m-%d}; nothing more is ordered.")


def _gain(buys: list[SeasonalBuy], settings: Settings) -> Gain | None:
    """Paths of one origin are added up, and a buy that lacks an origin counts with its mean."""
    if not buys:
        return None
    by_path = pd.concat([buy.gain for buy in buys], axis=1, sort=True)
    gain = by_path.fillna(by_path.mean()).sum(axis=1)
    return Gain(
        amount=float(gain.mean()),
        base=float(sum(buy.tables[PRODUCTION_BUYS]["baseline_profit"].sum() for buy in buys)),
        weeks=settings.production.season_weeks,
        interval=(float(gain.quantile(0.1)), float(gain.quantile(0.9))),
    )


def _figures(tables: dict[Table, pd.DataFrame]) -> dict[str, float]:
    orders = tables[PRODUCTION_PLAN]
    figures = tables[PRODUCTION_BUYS][["worst_case_profit", "expected_profit", "spend"]].sum().to_dict()
    figures["units_ordered"] = orders["quantity"].sum()
    if len(orders):
        figures["sell_out_chance"] = orders["sell_out_chance"].mean()
        figures["expected_leftover"] = orders["expected_leftover"].sum()
    return figures


def _left_out(listed: pd.DataFrame, buyable: pd.DataFrame, standing: StandingBuys, settings: Settings) -> list[str]:
    late = buyable["category"].isin(standing.policy["category"]) & ~buyable["sku"].isin(standing.policy["sku"])
    limits = settings.production.capacity, settings.production.min_order
    named = {sku for limit in limits if isinstance(limit, dict) for sku in limit}
    cases = {
        "with an exit_date or no price, which the seasonal buy leaves out": set(listed["sku"]) - set(buyable["sku"]),
        "listed after the seasonal buy was made, whose prices are held": set(buyable.loc[late, "sku"]),
        "named in capacity or min_order under [production] and not on sale in its categories": named
        - set(listed["sku"]),
    }
    return [
        f"There {'is' if len(skus) == 1 else 'are'} {counted(len(skus), 'product')} {case}: {some_of(sorted(skus))}."
        for case, skus in cases.items()
        if skus
    ]


def _overdue(standing: StandingBuys, policy: pd.DataFrame, catalogue: Catalogue) -> list[str]:
    week, warnings = pd.Timestamp(catalogue.week), []
    for buy in standing.buys.itertuples():
        rows = policy[policy["buy"] == buy.buy]
        if rows["date"].iloc[0] <= week and not rows["chosen"].any():
            warnings.append(
                f"The markdown for {buy.buy} is due, but its first period's sales are not all in. "
                "Its first prices are kept: add the newer sales."
            )
        if buy.end_date < week:
            warnings.append(
                f"The season for {buy.buy} ended on {buy.end_date:%Y-%m-%d}, and its last prices are kept. Set the "
                "next buy's start, or stop buying the category by the season. [retail.toml: production.start]"
            )
    return warnings
