"""Recomputes the markdown plan's rules, sales, targets and objective from its written tables, without the solver.

The tables come in parts of whole products. Each part is checked by itself, and gives its sums for the targets and the
objective.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd
from scipy.special import boxcox

from retail_assets.catalogue import Catalogue
from retail_assets.markdown.planning.season import members
from retail_assets.residuals.scenarios import ScenarioSource, forecast_alone
from retail_assets.settings.markdown import MarkdownSettings, MarkdownTarget
from retail_assets.warehouse import Summary, Table
from retail_assets.warehouse.codes import run_starts
from retail_assets.warehouse.parts import in_turn, parts_of
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES, MARKDOWN_PLAN, MARKDOWN_PRICES, MARKDOWN_TARGETS
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
STOCK = ["sku", "stocked_at"]
SLACK = 1e-6
INCOMPLETE = "The plan does not have exactly one row for each product, store and week up to the exit date."
_SUMS = ["first_revenue", "first_value", "revenue", "value", "kept", "expected_revenue"]

WrittenPart = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class AuditedPart:
    """What was found in one part of the plan, of the products `skus`.

    `broken` has for each rule the number of rows that break it, and their listings' names. `covered` has for each
    target the listings that it covers, their supply and their `_SUMS`.
    """

    skus: pd.Series
    priced: bool
    earned: float
    covered: pd.DataFrame
    broken: dict[str, tuple[int, list[str]]]


def audit(
    tables: Mapping[Table, pd.DataFrame],
    summary: Summary,
    settings: MarkdownSettings,
    catalogue: Catalogue,
    held: Mapping[str, str],
    scenarios_of: ScenarioSource = forecast_alone,
) -> list[str]:
    """The faults of a written plan, as sentences. `held` gives, by sku, why the demand model holds a price."""
    source = scenarios_of if settings.hedge else forecast_alone
    checked = list(in_turn(partial(_check, settings, catalogue, source), _parts(tables, catalogue, held)))
    parts = [part for part in checked if part is not None]
    if len(parts) < len(checked) or pd.concat([part.skus for part in parts]).duplicated().any():
        return [INCOMPLETE]
    faults = []
    for what in parts[0].broken:
        if rows := sum(part.broken[what][0] for part in parts):
            where = some_of(name for part in parts for name in part.broken[what][1])
            faults.append(f"In {counted(rows, 'row')}, {what}: {where}.")
    if not all(part.priced for part in parts):
        faults.append("This week's prices do not have one row for each product and store in the plan.")
    covered = pd.concat([part.covered for part in parts]).groupby(level=0).sum(skipna=False)
    faults += _target_faults(covered, settings, tables[MARKDOWN_TARGETS], summary)
    return faults + _objective_faults(sum(part.earned for part in parts), summary)


def _parts(
    tables: Mapping[Table, pd.DataFrame], catalogue: Catalogue, held: Mapping[str, str]
) -> Iterator[WrittenPart | None]:
    """Each part's paths, listings and prices, or None where a table lacks it. Tax and doubt are the catalogue's."""
    known = pd.MultiIndex.from_frame(catalogue.listings[KEY])
    facts, reasons = catalogue.listings[["tax_rate", "doubt"]].reset_index(drop=True), pd.Series(held, dtype="str")
    written = (parts_of(tables, table) for table in (MARKDOWN_PLAN, MARKDOWN_ARTICLES, MARKDOWN_PRICES))
    for path, articles, prices in zip_longest(*written):
        if path is None or articles is None or prices is None:
            yield None
            return
        articles = articles.sort_values(KEY, ignore_index=True)
        found = facts.reindex(known.get_indexer(pd.MultiIndex.from_frame(articles[KEY]))).set_axis(articles.index)
        why = found["doubt"].where(found["doubt"] != "", articles["sku"].map(reasons).astype("str").fillna(""))
        # Plans from before there were returns and deliveries have none.
        articles = articles.assign(tax_rate=found["tax_rate"], held=why).fillna({"return_rate": 0, "return_weeks": 1})
        yield path.fillna({"delivered": 0}), articles, prices


def _check(
    settings: MarkdownSettings, catalogue: Catalogue, scenarios_of: ScenarioSource, part: WrittenPart | None
) -> AuditedPart | None:
    """None where rows are missing or to spare."""
    if part is None or (rows := _in_order(*part[:2], pd.Timestamp(catalogue.week))) is None:
        return None
    _, articles, prices = part
    articles = articles.assign(stock_number=articles.groupby(STOCK).ngroup())
    rows = _with(rows, articles, "stock_number", "stock", "full_price", "tax_rate", "return_rate")
    rows["net_price"] = rows["price"] / (1 + rows["tax_rate"])
    rows["kept"] = rows["expected_units"] * (1 - rows["return_rate"])
    rows["units"], rows["left"] = _trade(rows, articles, scenarios_of)
    wrong = _broken_rules(rows, articles, settings, catalogue.endings) | _broken_sums(rows, articles, prices)
    wrong["more is delivered than is on order"] = _not_on_order(rows, articles, catalogue.open_orders)
    listings = {what: rows["listing"].to_numpy()[marks.index[marks]] for what, marks in wrong.items()}
    sums = _sums(rows, articles)
    stocks = sums.drop_duplicates("stock_number")
    earned = sums["revenue"].sum(skipna=False) - sums["kept"] @ sums["salvage"] + stocks["supply"] @ stocks["salvage"]
    return AuditedPart(
        articles["sku"].drop_duplicates(),
        len(prices) == len(articles),
        earned,
        pd.DataFrame([_covered(target, sums) for target in settings.targets]),
        {what: (len(some), _names(articles, some)) for what, some in listings.items()},
    )


def _in_order(path: pd.DataFrame, articles: pd.DataFrame, week: pd.Timestamp) -> pd.DataFrame | None:
    """The path's figures by `listing`, a row of `articles`, and then by weeks `ahead`, if each is there just once."""
    if articles.duplicated(KEY).any():
        return None
    starts = np.flatnonzero(run_starts(path[KEY]))
    found = pd.MultiIndex.from_frame(articles[KEY]).get_indexer(pd.MultiIndex.from_frame(path[KEY].take(starts)))
    listing = np.repeat(found, np.diff(starts, append=len(path)))
    ahead = (path["date"].to_numpy() - week.to_datetime64()) / np.timedelta64(7, "D")
    weeks = ((articles["exit_date"] - week).dt.days // 7 + 1).fillna(0).clip(lower=0).to_numpy(int)
    due = np.repeat(np.arange(len(articles)), weeks)
    due_ahead = np.arange(len(due)) - (weeks.cumsum() - weeks)[due]
    figures = path.drop(columns=[*KEY, "stocked_at"])
    if not (np.array_equal(listing, due) and np.array_equal(ahead, due_ahead)):
        order = np.lexsort((ahead, listing))
        listing, ahead, figures = listing[order], ahead[order], figures.take(order)
    if not (weeks.all() and np.array_equal(listing, due) and np.array_equal(ahead, due_ahead)):
        return None
    return figures.reset_index(drop=True).assign(listing=due, ahead=due_ahead)


def _with(rows: pd.DataFrame, articles: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The rows, with these columns of their listings."""
    taken = (articles[name].array.take(rows["listing"].to_numpy()) for name in columns)
    return rows.assign(
        **{name: pd.Series(each, rows.index, copy=False) for name, each in zip(columns, taken, strict=True)}
    )


def _names(articles: pd.DataFrame, listings: np.ndarray) -> list[str]:
    if not len(listings):
        return []
    rows = articles[KEY].take(np.unique(listings))
    return list(rows["sku"] + (" in store " + rows["store"]).where(rows["store"] != "", ""))


def _broken_rules(
    rows: pd.DataFrame, articles: pd.DataFrame, settings: MarkdownSettings, endings: tuple[float, ...]
) -> dict[str, pd.Series]:
    ladder = np.unique([0.0, *settings.discounts])
    before = rows["discount"].shift().where(rows["ahead"] > 0, articles["current_discount"].to_numpy()[rows["listing"]])
    steps = rows[rows["discount"] > before + SLACK]
    steps = _with(steps, articles, "held", "max_step", "step_weeks", "weeks_since_step", "floor")
    rung, rung_before = (ladder[_nearest(ladder, values)] for values in (steps["discount"], before[steps.index]))
    last_step = steps.groupby("listing")["ahead"].shift().fillna(-steps["weeks_since_step"].astype(float))
    cents = np.sort(endings) if endings else np.arange(100) / 100
    listed = steps["full_price"] * (1 - rung)
    return {
        "a discount falls": ~(rows["discount"] >= before - SLACK),
        "a held price moves": steps["held"] != "",
        "a step is too large": rung - rung_before > steps["max_step"] + SLACK,
        "a step comes too soon after the last": steps["ahead"] - last_step < steps["step_weeks"],
        "a price is below its floor": steps["price"] < steps["floor"] - SLACK,
        "a price has no allowed ending": _distance(cents, steps["price"]) > SLACK,
        "a discount is not one of those allowed": (steps["price"] - listed).abs() > _distance(cents, listed) + SLACK,
    }


def _nearest(points: np.ndarray, values: pd.Series) -> np.ndarray:
    return np.digitize(values - 1e-9, (points[1:] + points[:-1]) / 2)


def _distance(cents: np.ndarray, prices: pd.Series) -> pd.Series:
    """From each price to the nearest one with an allowed ending."""
    around = np.concatenate([cents - 1, cents, cents + 1])
    return (prices % 1 - around[_nearest(around, prices % 1)]).abs()


def _trade(rows: pd.DataFrame, articles: pd.DataFrame, scenarios_of: ScenarioSource) -> tuple[pd.Series, np.ndarray]:
    """Plays the weeks in each scenario: every row's expected units, and what is left of its stock after its week."""
    rows = _with(rows, articles, "elasticity", "curvature")
    wanted = rows["full_price_units"] * np.exp(rows["elasticity"] * boxcox(1 - rows["discount"], rows["curvature"]))
    stock, week = rows["stock_number"].to_numpy(), rows["ahead"].to_numpy()
    stocks, weeks = articles.drop_duplicates("stock_number").sort_values("stock_number"), week.max() + 1
    delivered, sold, left = np.zeros((3, len(stocks), weeks))
    weekly = np.bincount(stock * weeks + week, wanted, sold.size).reshape(sold.shape)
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


def _not_on_order(rows: pd.DataFrame, articles: pd.DataFrame, orders: pd.DataFrame) -> pd.Series:
    rows = _with(rows[rows["delivered"] > 0], articles, "sku")
    due = rows.drop_duplicates(["stock_number", "date"]).groupby(["sku", "date"])["delivered"].sum()
    pairs = due.reset_index().merge(orders[["sku", "date", "units"]], on="sku", how="left", suffixes=("", "_due"))
    pairs["units"] = pairs["units"].where((pairs["date_due"] - pairs["date"]).dt.days.between(0, 6), 0).clip(lower=0)
    beyond = due[due > pairs.groupby(["sku", "date"])["units"].sum().reindex(due.index) * (1 + SLACK) + SLACK]
    return rows["sku"].isin(beyond.index.get_level_values("sku"))


def _broken_sums(rows: pd.DataFrame, articles: pd.DataFrame, prices: pd.DataFrame) -> dict[str, pd.Series]:
    now = _with(rows[rows["ahead"] == 0], articles, "cost", "held")
    published = articles[KEY].merge(prices.drop_duplicates(KEY), on=KEY, how="left").set_axis(now.index)
    held = now.loc[(now["stock"] > 0) & (now["held"] != ""), "held"]
    untold = [why not in str(reason) for why, reason in zip(held, published["reason"][held.index], strict=True)]
    slack = SLACK * (1 + rows["stock"])
    return {
        "a price does not match its discount": _differs(rows["price"], rows["full_price"] * (1 - rows["discount"])),
        "units do not follow from demand and stock": _differs(rows["expected_units"], rows["units"], slack),
        "revenue is not units times price": _differs(rows["expected_revenue"], rows["kept"] * rows["net_price"]),
        "the stock left does not add up": _differs(rows["stock_left"], rows["left"], slack),
        "this week's price is not the plan's": _differs(published["price"], now["price"]),
        "this week's profit does not add up": _differs(
            published["expected_profit"], now["kept"] * (now["net_price"] - now["cost"])
        ),
        "a held price is not given its reason": pd.Series(untold, held.index, bool),
    }


def _differs(written: pd.Series, due: pd.Series, slack: pd.Series | float = SLACK) -> pd.Series:
    given, right = written.to_numpy(float), due.to_numpy(float)
    return pd.Series(~(np.abs(given - right) <= np.asarray(slack) + SLACK * np.abs(right)), due.index, copy=False)


def _sums(rows: pd.DataFrame, articles: pd.DataFrame) -> pd.DataFrame:
    """The listings with their `_SUMS`, net of tax and returns, and the `supply` of the stock that each sells from."""
    first = np.flatnonzero(rows["ahead"] == 0)
    kept, revenue = rows["kept"].to_numpy(), (rows["kept"] * rows["net_price"]).to_numpy()
    full_price = articles["full_price"] / (1 + articles["tax_rate"])
    return articles.assign(
        first_revenue=revenue[first],
        first_value=kept[first] * full_price,
        revenue=np.add.reduceat(revenue, first),
        value=np.add.reduceat(kept, first) * full_price,
        kept=np.add.reduceat(kept, first),
        expected_revenue=np.add.reduceat(rows["expected_revenue"].to_numpy(), first),
        supply=articles["stock"] + np.add.reduceat(rows["delivered"].to_numpy(), first),
    )


def _covered(target: MarkdownTarget, sums: pd.DataFrame) -> dict[str, float]:
    inside = (members(target, sums) & (target.market is None or sums["market"] == target.market)).to_numpy()
    stocks = np.unique(sums["stock_number"].to_numpy()[inside], return_index=True)[1]
    totals = {name: sums[name].to_numpy()[inside].sum() for name in _SUMS}
    return {"listings": inside.sum(), "supply": sums["supply"].to_numpy()[inside][stocks].sum(), **totals}


def _target_faults(
    sums: pd.DataFrame, settings: MarkdownSettings, written: pd.DataFrame, summary: Summary
) -> list[str]:
    """A target may be missed only where the plan says so. `sums` has a row for each."""
    faults = []
    admitted = set(written.loc[~written["met"].astype(bool), "target"]) if summary.reason else set()
    for target, (_, covered) in zip(settings.targets, sums.iterrows(), strict=True):
        reached = _reached(target, covered)
        if reached is None:
            continue
        slack = SLACK * (1 if target.measure in ("discount_rate", "sell_through") else 1 + covered["expected_revenue"])
        low, high = target.low or 0, np.inf if target.high is None else target.high
        if not low - slack <= reached <= high + slack and target.label not in admitted:
            faults.append(f'The target "{target.label}" is missed at {reached:.6g}, and the plan does not say so.')
        if not ((written.loc[written["target"] == target.label, "reached"] - reached).abs() <= slack).any():
            faults.append(f'The target "{target.label}" reaches {reached:.6g}, which is not what is reported.')
    return faults


def _reached(target: MarkdownTarget, sums: pd.Series) -> float | None:
    if not sums["listings"]:
        return None
    return {
        "discount_rate": 1 - sums["first_revenue"] / sums["first_value"] if sums["first_value"] else None,
        "revenue": sums["first_revenue"],
        "budget": sums["value"] - sums["revenue"],
        "sell_through": sums["kept"] / sums["supply"] if sums["supply"] else None,
    }[target.measure]


def _objective_faults(earned: float, summary: Summary) -> list[str]:
    slack = SLACK * (1 + abs(earned))
    if summary.objective is None or not abs(earned - summary.objective) <= slack:
        return [f"The plan earns {earned:,.2f}, but its objective is given as {summary.objective}."]
    if summary.bound is not None and not summary.reason and earned > summary.bound + slack:
        return [f"The plan earns {earned:,.2f}, which is above its bound of {summary.bound:,.2f}."]
    return []
