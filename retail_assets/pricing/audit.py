"""Rechecks a written price plan against the settings, with its own arithmetic and none of the solver's."""

from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.owner import Owner
from retail_assets.pricing.planning.listings import described
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.rules.clauses import HARD, Clause
from retail_assets.pricing.planning.rules.relations import relation
from retail_assets.pricing.planning.rules.single import COST_SHOCK
from retail_assets.settings import Settings
from retail_assets.settings.pricing import PricingSettings, RuleForm
from retail_assets.wording import some_of

TOLERANCE = 1e-6


def audit(
    prices: pd.DataFrame,
    exceptions: pd.DataFrame,
    catalogue: Catalogue,
    settings: Settings,
    objective: float | None,
    competitors: pd.DataFrame | None = None,
    held: Mapping[str, str] | None = None,
    settled: pd.DataFrame | None = None,
) -> list[str]:
    """The faults of a written plan, as sentences. `held` is `DemandModel.held`, and `settled` earlier plans' prices.

    Any broken rule must be in `exceptions`, and a hard one no more broken than it was.
    """
    pricing = settings.pricing
    if prices.duplicated(["store", "sku"]).any():
        return ["The plan has two rows for one product and store."]
    listings = _with_rows(described(catalogue, pricing, competitors, held or {}, settled), prices)
    if (missing := listings["row"] < 0).any():
        return [f"The plan has no price for {some_of(listings['sku'][missing].unique())}."]
    faults = [*_row_faults(listings, prices, pricing, objective), *_stock_faults(listings, prices, catalogue.supply())]
    faults += _charge_faults(listings, prices, pricing)
    for name, priority, before, after in _breaches(listings, pricing, catalogue.endings):
        if not (after > TOLERANCE).any():
            continue
        named = exceptions.loc[exceptions["rule"] == name]
        bent = listings[after > TOLERANCE]
        excused = pd.MultiIndex.from_frame(bent[["row_store", "sku"]]).isin(
            pd.MultiIndex.from_frame(named[["store", "sku"]])
        )
        faults += _fault(bent[~excused], f"breaks {name}, and does not say so,")
        faults += _fault(
            listings[(after > before + TOLERANCE) & (priority == HARD)], f"moves against the hard rule {name}"
        )
    return [*faults, *_total_faults(listings, prices, exceptions, pricing)]


def _with_rows(listings: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """Each listing with the written row that speaks for it. `new` is its regular price under the plan."""
    index = pd.MultiIndex.from_frame(prices[["store", "sku"]])
    own, chain = (
        index.get_indexer(pd.MultiIndex.from_frame(listings[["store", "sku"]].assign(store=store)))
        for store in (listings["store"], "")
    )
    row = np.where(own >= 0, own, chain)
    written = prices.reset_index(drop=True).reindex(row).set_axis(listings.index)
    new = written["price"].where(listings["owner"] == Owner.PRICING, listings["regular"])
    return listings.assign(
        row=row,
        row_store=written["store"],
        written=written["price"],
        new=new,
        stated=written["current_price"],
        gain=written["gain"],
        reason=written["reason"],
        response_assumed=written["evidence"] == "assumed",
        key_item=listings["key_item"].fillna(written["key_item"].astype(float)) > 0,
    )


def _fault(listings: pd.DataFrame, what: str) -> list[str]:
    return [f"The plan {what} for {some_of(listings['sku'].unique())}."] if len(listings) else []


def _row_faults(
    listings: pd.DataFrame, prices: pd.DataFrame, settings: PricingSettings, objective: float | None
) -> Iterator[str]:
    def differ(one: pd.Series, other: pd.Series) -> np.ndarray:
        return ~np.isclose(one, other, rtol=TOLERANCE, atol=TOLERANCE)

    yield from _fault(listings[~(listings["written"] > 0) & (listings["unplanned"] > 0)], "has no positive price")
    yield from _fault(listings[differ(listings["stated"], listings["price"])], "misstates the current price")
    moved = differ(listings["written"], listings["unplanned"])
    yield from _fault(listings[moved & (listings["owner"] != Owner.PRICING)], "changes a price that it does not own")
    held = listings[listings["hold_reason"] != ""]
    yield from _fault(held[differ(held["written"], held["price"])], "moves a price that must be held")
    yield from _fault(held[held["gain"] != 0], "claims a gain from a held price")
    unexplained = [why.removesuffix(".") not in reason for why, reason in held[["hold_reason", "reason"]].to_numpy()]
    yield from _fault(held.loc[unexplained], "does not say why it holds the price")
    rate = listings["tax_rate"].groupby(listings["row"]).max().reindex(range(len(prices)), fill_value=0).to_numpy()
    net_price = prices["price"] / (1 + rate)
    profit = (net_price - prices["cost"]) * prices["expected_units"]
    wrong = differ(prices["expected_profit"], profit) | ~(prices["expected_units"] >= 0)
    if settings.weeks == 1:
        wrong |= differ(prices["plan_revenue"] - prices["plan_cost"], profit)
        wrong |= differ(prices["plan_revenue"], net_price * prices["expected_units"])
    yield from _fault(prices[wrong], "has units and profit that do not agree")
    taken_off = prices["optimism"] + prices["caution"] + prices["change_cost"]
    value = (prices["plan_revenue"] - settings.cost_weight * prices["plan_cost"] - taken_off).sum()
    if objective is None or not np.isclose(value, objective, rtol=TOLERANCE, atol=TOLERANCE):
        yield f"The plan's rows are worth {value:,.2f}, but its objective is given as {objective}."


def _stock_faults(listings: pd.DataFrame, prices: pd.DataFrame, supply: pd.DataFrame) -> list[str]:
    """No row, and no product, sells more than the stock that its stores can draw on."""
    units = supply.set_index(["store", "sku"])["units"]
    own = units.reindex(pd.MultiIndex.from_frame(listings[["store", "sku"]])).to_numpy()
    shared = listings["sku"].map(supply[supply["store"] == ""].set_index("sku")["units"]).where(np.isnan(own), 0)
    drawn_on = listings.assign(own=np.nan_to_num(own), shared=shared.fillna(np.inf))
    drawn_on.loc[listings["owner"] == Owner.PRODUCTION, "shared"] = np.inf
    over = np.zeros(len(prices), dtype=bool)
    for name, of_rows in (("row", pd.Series(range(len(prices)))), ("sku", prices["sku"].reset_index(drop=True))):
        most = drawn_on.groupby(name)["own"].sum() + drawn_on.groupby(name)["shared"].max()
        expected = prices["expected_units"].groupby(of_rows.to_numpy()).transform("sum").to_numpy()
        over |= expected > of_rows.map(most).to_numpy() * (1 + TOLERANCE) + TOLERANCE
    return _fault(prices[over], "expects to sell more than is there or on its way")


def _charge_faults(listings: pd.DataFrame, prices: pd.DataFrame, settings: PricingSettings) -> list[str]:
    """Each row has paid for every store in which it changes a price."""
    moved, due = (listings["owner"] == Owner.PRICING) & (listings["new"] != listings["price"]), np.zeros(len(prices))
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.kind.form is RuleForm.CHARGE:
            due += clause.value * np.bincount(listings["row"][moved & covered], minlength=len(prices))
    return _fault(prices[~np.isclose(prices["change_cost"], due)], "does not count its change_cost")


def _breaches(
    listings: pd.DataFrame, settings: PricingSettings, usual: tuple[float, ...]
) -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """Each rule's name and priority, and how far each listing breaks it before and after."""
    planned, both = (listings["owner"] == Owner.PRICING).to_numpy(), (listings["regular"], listings["new"])
    unstated = planned.copy()
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.kind.form is RuleForm.RELATION:
            yield clause.name, clause.priority, *_relation_breaches(clause, listings, covered)
        elif clause.kind.on_single_prices:
            before, after = (
                _single_breach(clause.key, clause.value, listings, price) * (covered & planned) for price in both
            )
            yield clause.name, clause.priority, before, after
            unstated &= ~covered | (clause.key != "endings")
    yield "endings", HARD, np.zeros(len(listings)), _single_breach("endings", usual, listings, both[1]) * unstated
    place = listings[settings.level] if settings.level in ("zone", "store") else ""
    # Stores where one of the family's prices is held or set by someone else stand apart, and are not compared.
    cell = [listings["store"], listings["family"], listings["owner"] == Owner.CONTROL]
    compared = ((listings["owner"] == Owner.PRICING) & (listings["hold_reason"] == "")).groupby(cell).transform("all")
    groups = {"price_group": (cell, listings["owner"] != Owner.CONTROL)}
    if settings.level != "auto":
        groups["level"] = ([listings.assign(place=place)["place"], listings["sku"], compared], compared)
    for name, (keys, among) in groups.items():
        before, after = (
            (p.groupby(keys).transform("max") / p.groupby(keys).transform("min") - 1).where(among, 0) for p in both
        )
        yield name, HARD, before.to_numpy(), after.to_numpy()


def _single_breach(key: str, value: Any, listings: pd.DataFrame, prices: pd.Series) -> np.ndarray:
    columns = SimpleNamespace(**{name: listings[name].to_numpy(dtype=float) for name in READ_BY_CHECKS})
    columns.new, columns.change = prices.to_numpy(), prices.to_numpy() / columns.price - 1
    return np.fmax(SINGLE_CHECKS[key](columns, value), 0.0)


def _relation_breaches(clause: Clause, listings: pd.DataFrame, covered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's breach, summed on its cheaper product."""
    pairs = relation(clause, listings, covered)
    before, after = (
        np.bincount(
            pairs.cheaper, np.log(price[pairs.cheaper] / pairs.ratio / price[pairs.dearer]).clip(min=0), len(price)
        )
        for price in (listings["regular"].to_numpy(), listings["new"].to_numpy())
    )
    return before, after


def _total_faults(
    listings: pd.DataFrame, prices: pd.DataFrame, exceptions: pd.DataFrame, settings: PricingSettings
) -> Iterator[str]:
    excused = {name for rules in exceptions["rule"].unique() for name in (rules, rules.split(" + ")[0])}
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if not clause.kind.on_total:
            continue
        inside = listings["row"][covered & (listings["owner"] != Owner.CONTROL)]
        # A chain row's sales cannot be split among its stores, so a sum over only some of them is not rechecked.
        if clause.kind.form is RuleForm.SUM and listings["row"].isin(inside).sum() > len(inside):
            continue
        rows = prices.iloc[inside.unique()]
        limit = clause.value
        if clause.key == "max_average_rise" and clause.source.follow_costs:
            limit += _cost_allowance(listings[covered & listings["owner"].isin([Owner.PRICING, Owner.OVERRIDE])])
        if clause.key == "max_average_fall":
            limit -= min(_basket_excess(_unplanned(rows), 0), clause.source.max_average_rise or 0, 0)
        over, unplanned_over = (TOTAL_CHECKS[clause.key](plan, limit) for plan in (rows, _unplanned(rows)))
        worse = clause.priority == HARD and over > max(unplanned_over, 0) + TOLERANCE
        if worse or (over > TOLERANCE and clause.name not in excused):
            yield f"The plan breaks {clause.name} by {over:.4g}."


def _unplanned(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows as they would be if this plan changed nothing."""
    price = rows["price"].mask(rows["owner"] == Owner.PRICING, rows["current_price"])
    return rows.assign(price=price, plan_units=rows["baseline_units"], plan_revenue=rows["baseline_revenue"])


def _changes(rows: pd.DataFrame) -> pd.Series:
    return rows["price"] - rows["current_price"]


def _cost_allowance(basket: pd.DataFrame) -> float:
    totals = basket.assign(cost_before=basket["cost"] / basket["cost_growth"])
    totals = totals[["cost", "cost_before", "price", "price_before"]].mul(basket["usual_units"], axis=0).sum()
    if not (totals > 0).all():
        return 0.0
    costs, prices = totals["cost"] / totals["cost_before"], totals["price"] / totals["price_before"]
    return max(min(costs, costs / prices) - 1, 0.0)


def _drift_breach(c: SimpleNamespace, most: float) -> np.ndarray:
    """Past the limit, a price may be no higher than today, and no lower, nor lower for a cost that has risen far.

    The room that the plan leaves inside the limit is no part of the rule.
    """
    over = np.minimum(c.new - c.recent_low * (1 + most), c.new - c.price)
    lowest = c.recent_high * (1 - most)
    owed = c.price * np.where(c.cost_since_change >= 1 + COST_SHOCK, c.cost_since_change, 1)
    was_inside = c.price * np.maximum(c.cost_since_change, 1) >= lowest
    under = np.where(was_inside, lowest, owed) - c.new
    return np.where(over + under > 0, abs(c.change), np.maximum(over, under) / c.price)


def _reversal(c: SimpleNamespace, weeks: int) -> np.ndarray:
    gone_back = -c.last_move * (c.cost_since_change - 1)
    excused = gone_back * (gone_back >= COST_SHOCK)
    return (-c.last_move * c.change - excused) * (c.weeks_since_change < weeks)


def _basket_excess(rows: pd.DataFrame, most: float) -> float:
    basket = rows["baseline_units"].where(rows["owner"].isin([Owner.PRICING, Owner.OVERRIDE]), 0)
    spend = basket @ rows["current_price"]
    return float((basket * _changes(rows)).sum() / spend - most) if spend > 0 else 0.0


def _shortfall(planned: pd.Series, baseline: pd.Series, least: float) -> float:
    return float(least - planned.sum() / baseline.sum()) if baseline.sum() > 0 else 0.0


# How far each listing breaks a rule, as a share of its price. `c` has these columns, the `new` price and its `change`.
READ_BY_CHECKS = (
    *("price", "cost", "tax_rate", "competitor", "weeks_since_change", "seen_low", "seen_high", "response_assumed"),
    *("recent_low", "recent_high", "cost_since_change", "last_move", "old_price"),
)
SINGLE_CHECKS: dict[str, Callable[[SimpleNamespace, Any], np.ndarray]] = {
    "max_rise": lambda c, most: np.minimum(c.new / np.fmin(c.price, c.old_price) - 1 - most, c.change),
    "max_fall": lambda c, most: np.minimum(1 - c.new / np.fmax(c.price, c.old_price) - most, -c.change),
    "min_change": lambda c, least: (least - abs(c.change)) * (c.change != 0),
    "weeks_between": lambda c, weeks: abs(c.change) * (c.weeks_since_change < weeks),
    "max_drift": _drift_breach,
    "weeks_before_reversal": _reversal,
    "needs_evidence": lambda c, _: abs(c.change) * c.response_assumed,
    "locked": lambda c, _: abs(c.change),
    "floor": lambda c, floor: (floor - c.new) / c.price,
    "ceiling": lambda c, ceiling: (c.new - ceiling) / c.price,
    "min_margin": lambda c, margin: (c.cost / (1 - margin) - c.new / (1 + c.tax_rate)) / c.price,
    "max_margin": lambda c, margin: (c.new / (1 + c.tax_rate) - c.cost / (1 - margin)) / c.price,
    "max_above_competitor": lambda c, share: (c.new - c.competitor * (1 + share)) / c.price,
    "max_below_competitor": lambda c, share: (c.competitor * (1 - share) - c.new) / c.price,
    "endings": lambda c, endings: (
        (c.change != 0) * bool(endings) * ~np.isin(np.round(c.new * 100) % 100, np.round(np.array(endings) * 100))
    ),
    "beyond_seen": lambda c, share: (
        np.maximum(
            c.new - np.fmax(c.seen_high, c.price) * (1 + share), np.fmin(c.seen_low, c.price) * (1 - share) - c.new
        )
        / c.price
    ),
}
# How far the written rows that a rule covers are past its limit.
TOTAL_CHECKS: dict[str, Callable[[pd.DataFrame, float], float]] = {
    "max_changes": lambda rows, most: (_changes(rows) != 0).sum() - most,
    "max_share_changed": lambda rows, most: (_changes(rows) != 0).sum() - most * len(rows),
    "max_discounted": lambda rows, most: (_changes(rows) < 0).sum() - most,
    "max_average_rise": _basket_excess,
    "max_average_fall": lambda rows, most: -_basket_excess(rows, 0) - most,
    "min_revenue": lambda rows, least: _shortfall(rows["plan_revenue"], rows["baseline_revenue"], least),
    "min_units": lambda rows, least: _shortfall(rows["plan_units"], rows["baseline_units"], least),
}
