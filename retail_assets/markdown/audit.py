"""Recomputes the markdown plan's rules, sales, targets and objective from its written tables, without the solver."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import boxcox

from retail_assets.catalogue import Catalogue
from retail_assets.markdown.planning.season import members
from retail_assets.residuals.scenarios import ScenarioSource, forecast_alone
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.warehouse import Summary, Table
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES, MARKDOWN_PLAN, MARKDOWN_PRICES, MARKDOWN_TARGETS
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
STOCK = ["sku", "stocked_at"]
READS = (MARKDOWN_PLAN, MARKDOWN_ARTICLES, MARKDOWN_PRICES, MARKDOWN_TARGETS)
SLACK = 1e-6


def audit(
    tables: Mapping[Table, pd.DataFrame],
    summary: Summary,
    settings: MarkdownSettings,
    catalogue: Catalogue,
    held: Mapping[str, str],
    scenarios_of: ScenarioSource = forecast_alone,
) -> list[str]:
    """The faults of a written plan, as sentences. `held` gives, by sku, why the demand model holds a price."""
    path, articles, prices, targets = (tables[table] for table in READS)
    week, listings = catalogue.week, catalogue.listings[[*KEY, "tax_rate", "doubt"]]
    articles = articles.drop(columns="tax_rate", errors="ignore").merge(listings, on=KEY, how="left")
    articles["held"] = articles["doubt"].where(
        articles["doubt"] != "", articles["sku"].map(held).astype("str").fillna("")
    )
    rows = path.drop(columns="stocked_at").merge(articles, on=KEY).sort_values([*KEY, "date"], ignore_index=True)
    rows["ahead"] = (rows["date"] - pd.Timestamp(week)).dt.days / 7
    rows["net_price"], rows["net_full_price"] = (
        rows[name] / (1 + rows["tax_rate"]) for name in ("price", "full_price")
    )
    # Plans from before there were returns and deliveries have none.
    rows = rows.fillna({"delivered": 0, "return_rate": 0, "return_weeks": 1})
    rows["kept"] = rows["expected_units"] * (1 - rows["return_rate"])
    due = ((articles["exit_date"] - pd.Timestamp(week)).dt.days // 7 + 1).sum()
    in_order = (rows["ahead"] == rows.groupby(KEY).cumcount()) & (rows["date"] <= rows["exit_date"])
    if not (len(path) == len(rows) == due and in_order.all()):
        return ["The plan does not have exactly one row for each product, store and week up to the exit date."]
    rows["units"], rows["left"] = _trade(rows, scenarios_of if settings.hedge else forecast_alone)
    broken = _broken_rules(rows, settings, catalogue.endings) | _broken_sums(rows, prices)
    broken["more is delivered than is on order"] = _not_on_order(rows, catalogue.open_orders)
    faults = [_sentence(rows[wrong], what) for what, wrong in broken.items() if wrong.any()]
    if len(prices) != len(articles):
        faults.append("This week's prices do not have one row for each product and store in the plan.")
    return faults + _target_faults(rows, settings, targets, summary) + _objective_faults(rows, summary)


def _broken_rules(rows: pd.DataFrame, settings: MarkdownSettings, endings: tuple[float, ...]) -> dict[str, pd.Series]:
    ladder = np.unique([0.0, *settings.discounts])
    before = rows.groupby(KEY)["discount"].shift().fillna(rows["current_discount"])
    steps = rows["discount"] > before + SLACK
    rung, rung_before = (ladder[_nearest(ladder, values)] for values in (rows["discount"], before))
    last_step = rows["ahead"].where(steps).groupby([rows["store"], rows["sku"]]).ffill().shift()
    waited = rows["ahead"] - last_step.where(rows["ahead"] > 0).fillna(-rows["weeks_since_step"].astype(float))
    cents = np.sort(endings) if endings else np.arange(100) / 100
    nearest = _distance(cents, rows["full_price"] * (1 - rung))
    return {
        "a discount falls": ~(rows["discount"] >= before - SLACK),
        "a held price moves": steps & (rows["held"] != ""),
        "a step is too large": steps & (rung - rung_before > rows["max_step"] + SLACK),
        "a step comes too soon after the last": steps & (waited < rows["step_weeks"]),
        "a price is below its floor": steps & (rows["price"] < rows["floor"] - SLACK),
        "a price has no allowed ending": steps & (_distance(cents, rows["price"]) > SLACK),
        "a discount is not one of those allowed": steps
        & ((rows["price"] - rows["full_price"] * (1 - rung)).abs() > nearest + SLACK),
    }


def _nearest(points: np.ndarray, values: pd.Series) -> np.ndarray:
    return np.digitize(values - 1e-9, (points[1:] + points[:-1]) / 2)


def _distance(cents: np.ndarray, prices: pd.Series) -> pd.Series:
    """From each price to the nearest one with an allowed ending."""
    around = np.concatenate([cents - 1, cents, cents + 1])
    return (prices % 1 - around[_nearest(around, prices % 1)]).abs()


def _trade(rows: pd.DataFrame, scenarios_of: ScenarioSource) -> tuple[pd.Series, np.ndarray]:
    """Plays the weeks in each scenario: every row's expected units, and what is left of its stock after its week."""
    wanted = rows["full_price_units"] * np.exp(rows["elasticity"] * boxcox(1 - rows["discount"], rows["curvature"]))
    stock, week = rows.groupby(STOCK).ngroup().to_numpy(), rows["ahead"].to_numpy(int)
    stocks, weeks = rows.drop_duplicates(STOCK).sort_values(STOCK), week.max() + 1
    weekly, delivered, sold, left = np.zeros((4, len(stocks), weeks))
    np.add.at(weekly, (stock, week), wanted.to_numpy())
    delivered[stock, week] = rows["delivered"]
    product, skus = pd.factorize(stocks["sku"])
    rate, lag = stocks["return_rate"].to_numpy(), stocks["return_weeks"].to_numpy(int)
    for weight, multiplier in zip(*scenarios_of(skus.tolist(), weeks), strict=True):
        on_hand, coming = stocks["stock"].to_numpy(float), np.pad(delivered, ((0, 0), (0, lag.max())))
        for ahead in range(weeks):
            units = np.minimum(on_hand + coming[:, ahead], weekly[:, ahead] * multiplier[product, ahead])
            on_hand = on_hand + coming[:, ahead] - units
            coming[np.arange(len(stocks)), ahead + lag] += rate * units
            sold[:, ahead] += weight * units
            left[:, ahead] += weight * on_hand
    return wanted * (sold / np.where(weekly > 0, weekly, 1))[stock, week], left[stock, week]


def _not_on_order(rows: pd.DataFrame, orders: pd.DataFrame) -> pd.Series:
    due = rows.loc[rows["delivered"] > 0].drop_duplicates([*STOCK, "date"]).groupby(["sku", "date"])["delivered"].sum()
    pairs = due.reset_index().merge(orders[["sku", "date", "units"]], on="sku", how="left", suffixes=("", "_due"))
    pairs["units"] = pairs["units"].where((pairs["date_due"] - pairs["date"]).dt.days.between(0, 6), 0).clip(lower=0)
    beyond = due[due > pairs.groupby(["sku", "date"])["units"].sum().reindex(due.index) * (1 + SLACK) + SLACK]
    return rows["sku"].isin(beyond.index.get_level_values("sku")) & (rows["delivered"] > 0)


def _broken_sums(rows: pd.DataFrame, prices: pd.DataFrame) -> dict[str, pd.Series]:
    published = rows[KEY].merge(prices.drop_duplicates(KEY), on=KEY, how="left")
    told = [why in str(reason) for why, reason in zip(rows["held"], published["reason"], strict=True)]
    slack = SLACK * (1 + rows["stock"])
    return {
        "a price does not match its discount": _differs(rows["price"], rows["full_price"] * (1 - rows["discount"])),
        "units do not follow from demand and stock": _differs(rows["expected_units"], rows["units"], slack),
        "revenue is not units times price": _differs(rows["expected_revenue"], rows["kept"] * rows["net_price"]),
        "the stock left does not add up": _differs(rows["stock_left"], rows["left"], slack),
        "this week's price is not the plan's": (rows["ahead"] == 0) & _differs(published["price"], rows["price"]),
        "this week's profit does not add up": (rows["ahead"] == 0)
        & _differs(published["expected_profit"], rows["kept"] * (rows["net_price"] - rows["cost"])),
        "a held price is not given its reason": (rows["ahead"] == 0) & (rows["stock"] > 0) & ~np.array(told, bool),
    }


def _differs(written: pd.Series, due: pd.Series, slack: pd.Series | float = SLACK) -> pd.Series:
    return ~((written - due).abs() <= slack + SLACK * due.abs())


def _sentence(rows: pd.DataFrame, what: str) -> str:
    where = (rows["sku"] + (" in store " + rows["store"]).where(rows["store"] != "", "")).unique()
    return f"In {counted(len(rows), 'row')}, {what}: {some_of(where)}."


def _target_faults(
    rows: pd.DataFrame, settings: MarkdownSettings, written: pd.DataFrame, summary: Summary
) -> list[str]:
    """A target may be missed only where the plan says so."""
    faults = []
    admitted = set(written.loc[~written["met"].astype(bool), "target"]) if summary.reason else set()
    for target in settings.targets:
        covered = rows[members(target, rows) & (target.market is None or rows["market"] == target.market)]
        reached = _reached(target, covered)
        if reached is None:
            continue
        slack = SLACK * (
            1 if target.measure in ("discount_rate", "sell_through") else 1 + covered["expected_revenue"].sum()
        )
        low, high = target.low or 0, np.inf if target.high is None else target.high
        if not low - slack <= reached <= high + slack and target.label not in admitted:
            faults.append(f'The target "{target.label}" is missed at {reached:.6g}, and the plan does not say so.')
        if not ((written.loc[written["target"] == target.label, "reached"] - reached).abs() <= slack).any():
            faults.append(f'The target "{target.label}" reaches {reached:.6g}, which is not what is reported.')
    return faults


def _reached(target: MarkdownTarget, rows: pd.DataFrame) -> float | None:
    if rows.empty:
        return None
    rows = rows[rows["ahead"] == 0] if target.measure in ("discount_rate", "revenue") else rows
    revenue, value = (rows["kept"] @ rows[name] for name in ("net_price", "net_full_price"))
    stock = _supplied(rows).sum()
    return {
        "discount_rate": 1 - revenue / value if value else None,
        "revenue": revenue,
        "budget": value - revenue,
        "sell_through": rows["kept"].sum() / stock if stock else None,
    }[target.measure]


def _supplied(rows: pd.DataFrame) -> pd.Series:
    """The units that become each row's to sell in its week, counted on one row for each stock."""
    return (rows["stock"] * (rows["ahead"] == 0) + rows["delivered"]).mask(rows.duplicated([*STOCK, "date"]), 0)


def _objective_faults(rows: pd.DataFrame, summary: Summary) -> list[str]:
    earned = rows["kept"] @ (rows["net_price"] - rows["salvage"]) + _supplied(rows) @ rows["salvage"]
    slack = SLACK * (1 + abs(earned))
    if summary.objective is None or not abs(earned - summary.objective) <= slack:
        return [f"The plan earns {earned:,.2f}, but its objective is given as {summary.objective}."]
    if summary.bound is not None and not summary.reason and earned > summary.bound + slack:
        return [f"The plan earns {earned:,.2f}, which is above its bound of {summary.bound:,.2f}."]
    return []
