"""Values today's prices, the plan's and a what-if's on the same demand model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.demand import DemandModel
from retail_assets.demand.drawn import drawn_units
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.report.prices import KEY
from retail_assets.review.listings import per_listing
from retail_assets.review.whatif.question import Change, Question
from retail_assets.wording import counted, some_of

TODAY, PLAN, PLAN_AT_NEW_COSTS, WHAT_IF = "today", "plan", "plan at new costs", "what if"
MEASURES = ["units", "revenue", "profit"]
DRAWS = 100
FAR = 0.10
SHOWN_REASONS = 3
CLEARED = (Owner.MARKDOWN, Owner.PRODUCTION)

Planner = Callable[[Catalogue], pd.DataFrame]
Offers = dict[str, tuple[pd.Series, pd.Series]]


@dataclass(frozen=True)
class Answer:
    """One week's expected sales at today's prices, at the plan's and at those asked about."""

    listings: pd.DataFrame
    """`store, sku, name, category`, `named`: whether the question moved its price or cost, and `cleared`: whether its
    price serves a whole season, so that one week's profit does not judge it."""
    cases: dict[str, pd.DataFrame]
    """For each case, `price, cost, units, revenue, profit` of those listings. Only `price` includes tax."""
    profit_ranges: dict[str, tuple[float, float]]
    """The 80% interval of each case's profit less today's, from the uncertainty of the price response."""
    warnings: tuple[str, ...]
    caveat: str = ""
    """Which of the prices asked about the model cannot answer for, and why; empty if it can for all."""

    def totals(self) -> pd.DataFrame:
        """The sums by case: `units, revenue, profit`, and `everyday_profit`, which leaves out what is on clearance."""
        sums = {
            name: case[MEASURES].assign(everyday_profit=case["profit"][~self.listings["cleared"]]).sum()
            for name, case in self.cases.items()
        }
        return pd.DataFrame(sums).T


def answer(
    model: DemandModel,
    catalogue: Catalogue,
    plan: pd.DataFrame,
    question: Question,
    replan: Planner | None = None,
    asked_of: Catalogue | None = None,
) -> Answer:
    """Values a question's prices and costs on the demand model, beside today's and the plan's.

    `plan` has rows of `prices.csv`. With `replan`, the prices that are not named are planned anew around the rest.
    `asked_of` is the catalogue under the what-if's settings, where those differ.
    """
    listed, today = catalogue.listings, catalogue.rows()
    asked_of = asked_of or catalogue
    planned = per_listing(plan, listed)["price"].fillna(today["price"])
    base_costs = per_listing(asked_of.listings[[*KEY, "cost"]], listed)["cost"].fillna(listed["cost"])
    costs, recosted = _changed(base_costs, question.costs, listed)
    from_file = _from_file(question.price_list, listed)
    start = from_file.fillna(planned if question.on_plan else today["price"])
    prices, repriced = _changed(start, question.prices, listed, cents=True)
    repriced |= from_file.notna()
    if replan is not None:
        given = listed[KEY].assign(cost=costs, price=prices.where(repriced))
        anew = per_listing(replan(_constrained(asked_of, given)), listed)
        prices = prices.where(
            repriced, anew["price"].where(anew["owner"].isin([Owner.PRICING, Owner.CONTROL])).fillna(planned)
        )
    offers = {TODAY: (today["price"], listed["cost"]), PLAN: (planned, listed["cost"])}
    if not costs.equals(listed["cost"]) and not prices.equals(planned):
        offers[PLAN_AT_NEW_COSTS] = planned, costs
    offers[WHAT_IF] = prices, costs
    held = listed["doubt"].where(listed["doubt"] != "", listed["sku"].map(model.held)).fillna("")
    units = _at_each(offers, lambda prices: _expected_units(model, today, listed, prices))
    cases = {name: _valued(listed, *offer, units[name]) for name, offer in offers.items()}
    cases = {name: _without_gains(case, cases[TODAY], held != "") for name, case in cases.items()}
    named = listed[[*KEY, "name", "category"]].assign(named=repriced | recosted, cleared=listed["owner"].isin(CLEARED))
    ranges = _profit_ranges(model, today, offers, cases, listed["tax_rate"])
    caveat = _caveat(listed["sku"], held.where(prices != today["price"], ""))
    warnings = _warnings(listed, prices, costs, repriced) + _short_of_stock(catalogue, cases[PLAN]["units"])
    return Answer(named, cases, ranges, warnings, caveat)


def _from_file(price_list: pd.DataFrame | None, listed: pd.DataFrame) -> pd.Series:
    if price_list is None:
        return pd.Series(np.nan, index=listed.index)
    in_store = pd.MultiIndex.from_frame(price_list[KEY]).isin(pd.MultiIndex.from_frame(listed[KEY]))
    lost = price_list[~(in_store | ((price_list["store"] == "") & price_list["sku"].isin(listed["sku"])))]
    if len(lost):
        which = some_of((lost["sku"] + " " + lost["store"]).str.strip())
        raise InputError(f"--prices names what is not on sale in that week ({which}). Correct or remove those rows.")
    return per_listing(price_list, listed)["price"]


def _changed(
    values: pd.Series, changes: tuple[Change, ...], listed: pd.DataFrame, cents: bool = False
) -> tuple[pd.Series, pd.Series]:
    named = pd.Series(False, index=listed.index)
    for change in changes:
        rows, new = change.rows(listed), change.applied(values)
        if cents and change.to is None:
            new = new.round(2).where(new >= 1, new)
        values, named = values.mask(rows, new), named | rows
    return values, named


def _constrained(catalogue: Catalogue, given: pd.DataFrame) -> Catalogue:
    """The catalogue with the what-if's costs, and with its prices as overrides."""
    listed = catalogue.listings
    given = per_listing(given, listed)
    fixed = given["price"].notna()
    overrides = listed.loc[fixed, KEY].assign(
        date=pd.Timestamp(catalogue.week) + pd.Timedelta(days=6), price=given["price"]
    )
    listed = listed.assign(
        cost=given["cost"].fillna(listed["cost"]),
        owner=listed["owner"].mask(fixed, Owner.OVERRIDE),
        fixed_price=given["price"].fillna(listed["fixed_price"]),
    )
    return replace(catalogue, listings=listed, overrides=pd.concat([catalogue.overrides, overrides], ignore_index=True))


def _at_each(offers: Offers, function: Callable[[pd.Series], np.ndarray]) -> dict[str, np.ndarray]:
    """A function of each case's prices, worked out once for cases that differ only in their costs."""
    keys = {name: prices.to_numpy(float).tobytes() for name, (prices, _) in offers.items()}
    found = {key: function(offers[name][0]) for key, name in {key: name for name, key in keys.items()}.items()}
    return {name: found[key] for name, key in keys.items()}


def _expected_units(model: DemandModel, today: pd.DataFrame, listed: pd.DataFrame, prices: pd.Series) -> np.ndarray:
    """A new price is a regular one, except on a product that is on promotion or being cleared."""
    temporary = (today["price"] < today["list_price"]) | (today["promo"] > 0) | listed["owner"].isin(CLEARED)
    regular = np.where(temporary, np.maximum(today["list_price"], prices), prices)
    return model.predict(today.assign(price=prices, list_price=regular))


def _valued(listed: pd.DataFrame, prices: pd.Series, costs: pd.Series, units: np.ndarray) -> pd.DataFrame:
    case = pd.DataFrame({"price": prices, "cost": costs, "units": units})
    net_prices = net_of_tax(prices, listed["tax_rate"])
    return case.assign(revenue=net_prices * units, profit=(net_prices - costs) * units)


def _without_gains(case: pd.DataFrame, today: pd.DataFrame, held: pd.Series) -> pd.DataFrame:
    """A held product's forecast may not answer price at all, so that a rise would read as free money.

    Where its new price seems to earn more than today's, its sales are counted as at today's.
    """
    unmoved = today.assign(
        price=case["price"], cost=case["cost"], profit=today["revenue"] - case["cost"] * today["units"]
    )
    return case.mask(held & (case["price"] != today["price"]) & (case["profit"] > unmoved["profit"]), unmoved, axis=0)


def _short_of_stock(catalogue: Catalogue, units: pd.Series) -> tuple[str, ...]:
    """The plan sells no more than its stock, and a what-if values demand, so their units can differ."""
    supply, wanted = catalogue.supply().groupby("sku")["units"].sum(), units.groupby(catalogue.listings["sku"]).sum()
    skus = wanted.index[wanted > supply.reindex(wanted.index)]
    return (
        f"These figures assume ample stock, but {counted(len(skus), 'product')} ({some_of(skus)}) would sell out.",
    ) * bool(len(skus))


def _caveat(skus: pd.Series, reasons: pd.Series) -> str:
    by_reason = skus[reasons != ""].groupby(reasons, sort=False).unique()
    if by_reason.empty:
        return ""
    why = " ".join(f"{some_of(named)}: {reason}." for reason, named in by_reason.head(SHOWN_REASONS).items())
    products = counted(skus[reasons != ""].nunique(), "product")
    return f"The answer cannot be trusted for {products}, and counts no gain from a new price there. {why}"


def _profit_ranges(
    model: DemandModel, today: pd.DataFrame, offers: Offers, cases: dict[str, pd.DataFrame], tax_rate: pd.Series
) -> dict[str, tuple[float, float]]:
    asked = [prices.to_numpy(float) for prices, _ in offers.values()]
    distinct = {prices.tobytes(): prices for prices in asked}
    places = [list(distinct).index(prices.tobytes()) for prices in asked]
    margins = np.array([(net_of_tax(prices, tax_rate) - costs).to_numpy(float) for prices, costs in offers.values()])
    draws = drawn_units(model.response(today), DRAWS, 0, np.array(list(distinct.values())))
    drawn = [np.einsum("kr,kr->k", units[places], margins) for units in draws]
    profits = dict(zip(offers, np.transpose(drawn), strict=True))
    ranges = {}
    for name in cases.keys() - {TODAY}:
        gains = profits[name] - profits[TODAY]
        gain = cases[name]["profit"].sum() - cases[TODAY]["profit"].sum()
        low, high = gain + np.quantile(gains - np.median(gains), [0.1, 0.9])
        ranges[name] = float(low), float(high)
    return ranges


def _warnings(listed: pd.DataFrame, prices: pd.Series, costs: pd.Series, repriced: pd.Series) -> tuple[str, ...]:
    regular = ~listed["owner"].isin([Owner.PROMOTION, Owner.MARKDOWN])
    unseen = (prices > listed["seen_high"] * (1 + FAR)) | (regular & (prices < listed["seen_low"] * (1 - FAR)))
    concerns = {
        f"would cost over {FAR:.0%} more or less than any regular price seen, so the answer is a guess": repriced
        & unseen,
        "would sell below cost": (net_of_tax(prices, listed["tax_rate"]) < costs)
        & (repriced | (costs > listed["cost"])),
        "would be on promotion or clearance at the price given, not at a new regular price": repriced & ~regular,
        "had no cost in the data, so profit rests on default_margin": listed["cost_assumed"],
    }
    found = {concern: listed.loc[rows, "sku"].unique() for concern, rows in concerns.items() if rows.any()}
    return tuple(f"{counted(len(skus), 'product')} ({some_of(skus)}) {concern}." for concern, skus in found.items())
