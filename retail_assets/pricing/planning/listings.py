"""Adds to the catalogue's listings what the plan needs: which share a decision, and which share a written row."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.catalogue.listings import to_cents
from retail_assets.owner import Owner
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.problem import Flags, Ints
from retail_assets.settings.pricing import PricingSettings

KEPT = ["store", "sku", "name", "category", "brand", "zone", "price", "cost", "tax_rate", "owner", "fixed_price"]
FOR_RULES = ["weeks_since_change", "seen_low", "seen_high", "size", "size_unit", "price_group", "key_item"]
LOOKING_BACK = ["recent_low", "recent_high", "price_before", "cost_growth", "cost_since_change", "last_move"]
OTHERS = ["cost_rise", "cost_pace", "usual_units", "selling_share", "cost_assumed", "old_price"]


def described(
    catalogue: Catalogue,
    settings: PricingSettings,
    competitors: pd.DataFrame | None,
    held: Mapping[str, str],
    settled: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The catalogue's listings, with what the rules read.

    `held` is `DemandModel.held`, and `settled` has the rows of prices.csv that earlier plans wrote. Columns are added:

    settled_as     the same number for the listings that an earlier plan wrote alike; -1 where none wrote any
    unplanned      the price to write if the plan leaves it alone
    regular        the regular price then: an override is one, a promotion is not
    competitor     the competitor's price, or NaN
    family         the same number for products that must have one price
    response_assumed  False, until the demand model's evidence is known
    price_doubted  whether the catalogue doubts the current price
    hold_reason    why the plan may not move a price that it owns, whatever the rules ask; else ""
    """
    listed = catalogue.listings
    listings = listed.reindex(columns=[*KEPT, *FOR_RULES, *LOOKING_BACK, *OTHERS]).reset_index(drop=True)
    owner, price, fixed = listings["owner"], listings["price"], listings["fixed_price"]
    marked_down = np.minimum(to_cents(listed["last_price"]), price)
    theirs = _settled_rows(listings, settled)
    unplanned = fixed.fillna(theirs["price"]).fillna(price.where(owner != Owner.MARKDOWN, marked_down))
    grouped = (
        (listings["price_group"].fillna("") != "")
        & ~owner.isin([Owner.MARKDOWN, Owner.PRODUCTION])
        & settings.price_groups
    )
    family = np.where(grouped, -1 - pd.factorize(listings["price_group"])[0], pd.factorize(listings["sku"])[0])
    return listings.assign(
        unplanned=unplanned,
        settled_as=np.where(theirs["price"].notna(), numbered(*(theirs[name] for name in theirs)), -1),
        regular=unplanned.where(owner == Owner.OVERRIDE, price),
        competitor=competitor_prices(competitors, listings, catalogue.week, settings.competitor_weeks),
        family=family,
        response_assumed=False,
        price_doubted=(listed["doubt"] != "").to_numpy() & (owner == Owner.PRICING),
        hold_reason=_hold_reasons(listings.assign(family=family, doubt=_doubts_and_deals(listed)), held),
    )


def _settled_rows(listings: pd.DataFrame, settled: pd.DataFrame | None) -> pd.DataFrame:
    """For each listing, the row of the plan that owns it: its store's, else the chain's, else all NaN."""
    keys, shown = ["store", "sku", "owner"], ["current_price", "price", "cost", "reason"]
    if settled is None or settled.empty:
        return pd.DataFrame(np.nan, listings.index, shown)
    rows = settled.drop_duplicates(keys).set_index(keys)[shown]
    own, chain = (
        rows.reindex(pd.MultiIndex.from_frame(listings[keys].assign(store=store))).set_axis(listings.index)
        for store in (listings["store"], "")
    )
    return own.where(own["price"].notna(), chain, axis=0)


def _doubts_and_deals(listed: pd.DataFrame) -> np.ndarray:
    """Why the catalogue holds each price. A rise just before a deal would overstate the saving."""
    soon = listed.get("deal_soon", False) & (listed["doubt"] == "")
    return listed["doubt"].mask(soon, "it has a deal within 30 days, which is announced against this price").to_numpy()


def _hold_reasons(listings: pd.DataFrame, held: Mapping[str, str]) -> pd.Series:
    """A price group has one price, so a member that is held holds the others in its store."""
    planned, doubt = listings["owner"] == Owner.PRICING, listings["doubt"]
    own = doubt.where(doubt != "", listings["sku"].map(dict(held))).where(planned).fillna("").astype("str")
    member = listings["sku"].where(own != "").groupby([listings["store"], listings["family"]]).transform("first")
    shared = "it shares its price group with " + member.astype("str") + ", whose price is held"
    return own.mask((own == "") & planned & member.notna(), shared)


def free_to_move(listings: pd.DataFrame) -> Flags:
    """(R,) the listings whose price this plan owns and need not hold."""
    return ((listings["owner"] == Owner.PRICING) & (listings["hold_reason"] == "")).to_numpy()


def competitor_prices(seen: pd.DataFrame | None, listings: pd.DataFrame, week: date, weeks: int) -> np.ndarray:
    """Each listing's competitor price (R,), or NaN where none was seen in the last `weeks`.

    It is the lowest on the latest day, up to the week's first. One seen for the store wins over the chain's.
    """
    if seen is None or seen.empty:
        return np.full(len(listings), np.nan)
    seen = seen.assign(store=seen["store"].fillna("") if "store" in seen else "")
    age = (pd.Timestamp(week) - pd.to_datetime(seen["date"])).dt.days
    seen = seen.assign(age=age)[age.between(0, 7 * weeks) & (seen["price"] > 0)].sort_values(["age", "price"])
    prices = seen.drop_duplicates(["store", "sku"]).set_index(["store", "sku"])["price"]
    own, chain = (
        prices.reindex(pd.MultiIndex.from_frame(keys)).to_numpy(dtype=float)
        for keys in (listings[["store", "sku"]], listings[["store", "sku"]].assign(store=""))
    )
    return np.where(np.isnan(own), chain, own)


def with_decisions(listings: pd.DataFrame, settings: PricingSettings) -> pd.DataFrame:
    """The listings with `decision`, those whose price is chosen as one, and `line`, those written as one row.

    A product gets one chain row only where its stores agree in decision, owner, tax, hold and current price. Otherwise
    each store has its row, so that every row's current price, and the change from it, is true of the stores that it
    speaks for. A product that an earlier plan has priced gets as many rows as prices.csv will give it.
    """
    listings = listings.reset_index(drop=True)
    decision = numbered(*_decision_keys(listings, settings))
    ours = listings["settled_as"] < 0
    same = ["sku", "owner", "price", "unplanned", "tax_rate", "hold_reason", "settled_as"]
    alike = numbered(*(listings[name] for name in same), np.where(ours, decision, -1))
    uniform = pd.Series(alike).groupby(listings["sku"]).transform("nunique") == 1
    line_store = listings["store"].where(~uniform | (ours & (settings.level == "store")), "")
    line = numbered(listings["sku"], line_store)
    return listings.assign(decision=decision, line_store=line_store, line=line)


def _decision_keys(listings: pd.DataFrame, settings: PricingSettings) -> list[pd.Series]:
    """A store where one of a family's prices is held, or set by someone else, decides that family on its own."""
    cell = numbered(listings["store"], listings["family"])

    def extremes(values: pd.Series) -> list[pd.Series]:
        return [values.groupby(cell).transform(end) for end in ("min", "max")] if values.notna().any() else []

    keys = [listings["family"], listings["owner"] == Owner.CONTROL]
    keys += extremes(listings["regular"].where(listings["owner"] != Owner.PRICING))
    keys += extremes(listings["regular"].where(listings["hold_reason"] != ""))
    if settings.level in ("zone", "store"):
        keys.append(listings[settings.level])
    if settings.level == "auto":
        keys += extremes(listings["regular"])
        for clause, covered in clauses.coverage(clauses.read(settings), listings):
            if clause.rule and (clause.rule.zone or clause.rule.store):
                keys += extremes(pd.Series(covered))
            if clause.kind.needs == "competitor":
                keys += extremes(listings["competitor"].where(covered))
    return keys


def numbered(*keys: pd.Series | np.ndarray) -> Ints:
    """(R,) the same number for rows that agree in every key, counted in the order in which they first come."""
    numbers = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key)
        if len(distinct) + (codes < 0).any() > 1:
            numbers = pd.factorize(numbers * (len(distinct) + 1) + codes + 1)[0]
    return numbers
