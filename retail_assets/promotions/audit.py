"""Checks a written calendar against its rules, and recomputes its money, without the planner's or the solver's code."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.catalogue.deals import PRIOR_PRICE_DAYS, with_deals
from retail_assets.catalogue.turns import for_listings
from retail_assets.demand import DemandModel
from retail_assets.demand.structured.terms import LAGS
from retail_assets.promotions.planning.funding import believed, per_unit
from retail_assets.settings import Settings
from retail_assets.settings.promotions import PromotionSettings
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.promotions import PROMOTION_CALENDARS, PROMOTION_DEALS, PROMOTION_PLAN
from retail_assets.wording import some_of

KEY = ["store", "sku"]
ROUNDING = 1e-6
# What a price ending, and the averaging of past weeks' prices, can add to a depth.
ENDING, BEYOND_SEEN = 0.016, 0.03


def audit(
    written: Output,
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    past: pd.DataFrame,
    funding: pd.DataFrame,
) -> list[str]:
    """The faults of a calendar. `catalogue` is without its deals, and `past` has the rows of past_promotions."""
    rules, first = settings.promotions, pd.Timestamp(catalogue.week)
    if rules.weeks is None:
        return ["the calendar was planned under settings that are gone"]
    plan, deals = written.tables[PROMOTION_PLAN], written.tables[PROMOTION_DEALS]
    plan = plan.assign(week=(plan["date"] - first).dt.days / 7)
    funding, dealt = believed(funding, catalogue.listings), with_deals(catalogue, deals, settings)
    after = _sold(dealt, model, funding, rules.weeks)
    before = _sold(catalogue, model, funding, rules.weeks) if len(deals) else after
    new = after[(after["price"] != before["price"]) | (after["promo"] != before["promo"])]
    broken = {
        **dict(_rows_agree(plan, new, before[(before["promo"] > 0) & (before["week"] < rules.weeks)])),
        **dict(_single_deals(plan, new, model, settings, past)),
        **dict(_numbers(plan, past, rules, first, set(catalogue.listings["sku"].unique()))),
        "a deal sells more than can be in stock": _short(after, new, catalogue, settings),
    }
    faults = [f"{fault}: {some_of(pd.unique(np.array(list(skus))))}" for fault, skus in broken.items() if len(skus)]
    return faults + list(_totals(written, rules, before, after, new))


def _sold(catalogue: Catalogue, model: DemandModel, funding: pd.DataFrame, weeks: int) -> pd.DataFrame:
    """Each listing's price, units and money in each week, as the later plans are given them."""
    rows, listed = catalogue.rows(weeks + LAGS), catalogue.listings
    kept = ["cost", "tax_rate", "doubt", "exit_date", "weeks_since_change", "last_move", "lead_days"]
    rows = rows.assign(units=model.judge.predict(rows)).merge(
        listed[[*KEY, *kept]].assign(regular=listed["price"]), on=KEY
    )
    funded = (rows["promo"] > 0) | (
        rows[["date", *KEY]].merge(catalogue.deals, how="left", on=["date", *KEY])["price"] > 0
    )
    net, paid = net_of_tax(rows["price"], rows["tax_rate"]), per_unit(funding, rows) * funded
    return rows.assign(
        week=(rows["date"] - pd.Timestamp(catalogue.week)).dt.days // 7,
        margin=(net + paid - rows["cost"]) / net,
        revenue=net * rows["units"],
        profit=(net + paid - rows["cost"]) * rows["units"],
        given_away=(net_of_tax(rows["regular"], rows["tax_rate"]) - net - paid) * rows["units"],
    )


def _rows_agree(plan: pd.DataFrame, new: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The file shows exactly the deals that the later plans are given, at their prices and units."""
    yield "a deal is written twice", plan.loc[plan.duplicated(["date", *KEY]), "sku"]
    for source, rows in (("plan", new), ("merchant", theirs)):
        shown, wrong = plan[plan["source"] == source], []
        for day, given in rows.groupby("date"):
            price = for_listings(shown[shown["date"] == day], given)["price"]
            wrong += list(given.loc[~((price - given["price"]).abs() < ROUNDING), "sku"])
        yield f"the {source}'s deal is missing from the file, or has another price there", pd.Series(wrong)
        stated, forecast = (
            each.groupby(["sku", "date"])[name].sum() for each, name in ((shown, "expected_units"), (rows, "units"))
        )
        differs = ~(
            (stated - forecast).abs().astype(float) <= 1e-4 * forecast.reindex(stated.index.union(forecast.index))
        )
        yield f"the units of the {source}'s deal are not the forecast's", differs.index[differs].get_level_values("sku")


def _single_deals(
    plan: pd.DataFrame, new: pd.DataFrame, model: DemandModel, settings: Settings, past: pd.DataFrame
) -> Iterator[tuple[str, pd.Series]]:
    rules, ours = settings.promotions, plan[plan["source"] == "plan"]
    cents = 0.005 / ours["regular_price"]
    seen = past.groupby("category")["discount"].agg(["min", "max"]).reindex(ours["category"]).set_axis(ours.index)
    for fault, found in {
        "a deal is outside the calendar's weeks": ~ours["week"].isin(range(rules.weeks or 0)),
        "a discount is not among those allowed": ~ours["discount"].isin(rules.discounts),
        "a price is not its discount's": (1 - ours["price"] / ours["regular_price"] - ours["discount"]).abs()
        > ENDING + cents,
        "a depth has not been seen": ~ours["discount"].between(seen["min"] - BEYOND_SEEN, seen["max"] + BEYOND_SEEN),
        "more than the regular price is struck out": ours["prior_price"] > ours["regular_price"] + ROUNDING,
    }.items():
        yield fault, ours.loc[found, "sku"]
    elsewhere = new["exit_date"].notna() | new["category"].isin(settings.production.categories)
    for fault, found in {
        "a deal's margin is too low": new["margin"] < rules.min_margin - ROUNDING,
        "a held price is cut": new["sku"].isin(list(model.held)) | (new["doubt"] != ""),
        "an excluded product has a deal": new["sku"].isin(rules.exclude) | new["category"].isin(rules.exclude),
        "another plan's product, or a control store, has a deal": elsewhere
        | new["store"].isin(settings.impact.control_stores),
        "a price rose just before its deal": (new["last_move"] > 0)
        & (7 * (new["weeks_since_change"] + new["week"]) < PRIOR_PRICE_DAYS),
    }.items():
        yield fault, new.loc[found, "sku"]


def _numbers(
    plan: pd.DataFrame, past: pd.DataFrame, rules: PromotionSettings, first: pd.Timestamp, skus: set[str]
) -> Iterator[tuple[str, pd.Series | list[str]]]:
    """A limit that the merchant's own promotions pass is a fault only where a new deal adds to it."""
    deals = plan.drop_duplicates(["sku", "week"])
    ours = deals["source"] == "plan"

    def beyond(most: int, by: list[str], counts: pd.Series | bool = True) -> pd.Series:
        total = deals.assign(counts=counts).groupby(by)["counts"].transform("sum")
        return deals.loc[ours & counts & (total > most), "sku"]

    yield "too many products are on a deal at once", beyond(rules.max_at_once, ["category", "week"])
    yield "a product has too many deals", beyond(rules.max_per_product, ["sku"])
    for group in rules.never_together:
        yield f"{some_of(group)} are promoted together", beyond(1, ["week"], deals["sku"].isin(group))
    for name, slots in rules.slots.items():
        yield (
            f"too many deals have {name}",
            beyond(
                slots,
                ["week"],
                deals["support"].str.split(" + ", regex=False).map(lambda names, name=name: name in names).astype(bool),
            ),
        )
    ended = past[["sku"]].assign(week=(past["date"] - first).dt.days // 7 + past["weeks"] - 1)
    pairs = deals[ours].merge(pd.concat([deals[["sku", "week"]], ended]), on="sku")
    yield (
        "a product has not rested",
        pairs.loc[(pairs["week_x"] - pairs["week_y"]).abs().between(1, rules.rest_weeks), "sku"],
    )
    runs = {sku: set(zip(rows["week"], rows["discount"], strict=True)) for sku, rows in deals[ours].groupby("sku")}
    on_sale = [[sku for sku in group if sku in skus] for group in rules.together]
    yield (
        "products that go together do not",
        [a for group in on_sale for a, b in combinations(group, 2) if runs.get(a) != runs.get(b)],
    )


def _short(after: pd.DataFrame, new: pd.DataFrame, catalogue: Catalogue, settings: Settings) -> list[str]:
    """The products whose deals, before an order can arrive, take their sales past what is in stock or on its way."""
    lead = after["lead_days"].astype(float).fillna(settings.replenishment.lead_days) / 7
    from_stock, short = (lead - after["week"]).clip(0, 1), []
    for week, rows in new[from_stock[new.index] > 0].groupby("week"):
        stock, so_far = catalogue.supply(int(week) + 1), after[(after["week"] <= week) & after["sku"].isin(rows["sku"])]
        wanted = (so_far["units"] * from_stock[so_far.index]).groupby(for_listings(stock, so_far)["row"]).sum()
        pools = for_listings(stock, rows)
        short += list(rows.loc[pools["row"].map(wanted) > pools["units"] + ROUNDING, "sku"])
    return short


def _totals(
    written: Output, rules: PromotionSettings, before: pd.DataFrame, after: pd.DataFrame, new: pd.DataFrame
) -> Iterator[str]:
    names, plan = ["units", "revenue", "profit"], written.tables[PROMOTION_PLAN]
    stated = written.tables[PROMOTION_CALENDARS].set_index("calendar")
    later = before.loc[before["week"] >= rules.weeks, names].sum()
    ours, none = after[names].sum() - later, before[names].sum() - later
    baseline = stated.loc["usual"] if "usual" in stated.index else none
    earned = ours["profit"] - stated.loc["plan", "optimism"]
    figures: Mapping[str, tuple[object, float]] = {
        "objective": (written.objective, earned),
        "gain": (written.figures.get("gain_amount"), earned - baseline["profit"]),
        "sum of the deals' gains": (plan["gain"].sum(), earned - none["profit"]),
    }
    for name, (claimed, found) in figures.items():
        if not isinstance(claimed, int | float) or abs(claimed - found) > ROUNDING * (after["revenue"].sum() + 1):
            yield f"the {name} is stated as {claimed}, and the deals give {found:.2f}"
    if stated.loc["plan", "optimism"] < -ROUNDING:
        yield "the correction for optimism raises the gain"
    if rules.budget is not None and (spent := new["given_away"].sum()) > rules.budget + 0.005:
        yield f"the deals give away {spent:.2f}, which is beyond the budget of {rules.budget:.2f}"
    floors = {
        "min_deals": (len(plan.drop_duplicates(["sku", "date"])), rules.min_deals),
        "min_units": (ours["units"], (rules.min_units or 0) * baseline["units"]),
        "min_revenue": (ours["revenue"], (rules.min_revenue or 0) * baseline["revenue"]),
    }
    for key, (found, least) in floors.items():
        if found < least * (1 - ROUNDING) and key not in str(written.figures.get("rules_unmet")):
            yield f"{key} asks for {least:,.0f}, the calendar gives {found:,.0f}, and no warning says so"
