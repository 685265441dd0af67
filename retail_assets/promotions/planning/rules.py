"""The merchant's rules as linear constraints on a table of candidate deals, one function for each family."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.problem import Floats, Ints, members
from retail_assets.settings.promotions import PromotionSettings

Rows = tuple[sparse.csr_array, Floats]


@dataclass(frozen=True)
class Total:
    """A limit on a sum over the whole calendar: sign × Σ `column` ≤ sign × `limit`. `key` is its setting."""

    key: str
    column: str
    sign: int
    limit: float

    def holds(self, total: float) -> bool:
        """Whether a sum keeps the limit, to within the solver's rounding."""
        return self.sign * (total - self.limit) <= 1e-4 * abs(self.limit)

    def row(self, deals: pd.DataFrame) -> Rows:
        """Scaled to entries of about 1, as the solver's tolerances expect."""
        values = self.sign * deals[self.column].to_numpy(float)
        scale = np.abs(values).max(initial=0) or 1.0
        return sparse.csr_array(values[None] / scale), np.array([self.sign * self.limit / scale])


def totals(inputs: PromotionInputs, none: pd.Series, baseline: pd.Series) -> list[Total]:
    """The limits on what the new deals add, given the sums of a calendar of `none` and of the `baseline`."""
    settings, found = inputs.settings.promotions, []
    if settings.budget is not None:
        found.append(Total("budget", "given_away", 1, settings.budget))
    for key, share in (("units", settings.min_units), ("revenue", settings.min_revenue)):
        if share:
            found.append(Total(f"min_{key}", key, -1, share * baseline[key] - none[key]))
    if settings.min_deals:
        found.append(Total("min_deals", "deals", -1, settings.min_deals - len(already_planned(inputs))))
    return found


def binds_categories(settings: PromotionSettings) -> bool:
    """Whether some rule reaches across categories, so that they must be planned as one."""
    return bool(settings.budget is not None or settings.slots or settings.never_together or forces_deals(settings))


def forces_deals(settings: PromotionSettings) -> bool:
    """Whether some rule can call for a deal that loses money."""
    return bool(settings.min_deals or settings.min_units or settings.min_revenue or settings.together)


def already_planned(inputs: PromotionInputs) -> pd.DataFrame:
    """`sku, category, week` and the drivers of each promotion that the merchant has planned in the calendar's weeks."""
    rows = inputs.rows[(inputs.rows["promo"] > 0) & (inputs.rows["date"] < inputs.dates[inputs.weeks])]
    drivers = rows.reindex(columns=list(inputs.settings.promotions.slots)).fillna(0) > 0
    keys = [rows["sku"], rows["category"], pd.Series(inputs.dates.get_indexer(rows["date"]), rows.index, name="week")]
    return drivers.assign(deals=True).groupby(keys).any().reset_index()


def at_once(inputs: PromotionInputs, theirs: pd.DataFrame, categories: list[str]) -> Ints:
    """(categories, weeks) the room that the merchant's own promotions leave."""
    taken = [np.bincount(theirs.loc[theirs["category"] == name, "week"], minlength=inputs.weeks) for name in categories]
    return (inputs.settings.promotions.max_at_once - np.array(taken)).clip(0)


def constraints(inputs: PromotionInputs, theirs: pd.DataFrame, deals: pd.DataFrame) -> Rows:
    """Every rule but the totals and the deals at once."""
    families = (_weeks_for_a_product, _rest, _one_deal_from_stock, _together, _never_together, _slots, _changes)
    rows, most = zip(*(each for family in families for each in family(inputs, theirs, deals)), strict=True)
    return sparse.vstack(rows, format="csr"), np.concatenate(most)


def _weeks_for_a_product(inputs: PromotionInputs, theirs: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ a product's deals ≤ max_per_product, less those already planned."""
    number, skus = pd.factorize(deals["sku"])
    taken = theirs["sku"].value_counts().reindex(skus, fill_value=0).to_numpy()
    yield members(number), (inputs.settings.promotions.max_per_product - taken).clip(0)


def _rest(inputs: PromotionInputs, _: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ a product's deals in any rest_weeks + 1 weeks ≤ 1."""
    rest = inputs.settings.promotions.rest_weeks
    for first in range(max(inputs.weeks - rest, 1) if rest else 0):
        yield _one_for_each_product(deals, deals["week"].between(first, first + rest))


def _one_deal_from_stock(inputs: PromotionInputs, _: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ a counted product's deals before an order can arrive ≤ 1, since its stock was checked for one."""
    lead = pd.Series(inputs.lead_weeks).groupby(inputs.catalogue.listings["sku"].to_numpy()).max()
    counted = deals["sku"].isin(inputs.catalogue.stock["sku"].unique())
    yield _one_for_each_product(deals, counted & (deals["week"] < deals["sku"].map(lead)))


def _together(inputs: PromotionInputs, _: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """A product's deals of one week and discount = those of the first of its group."""
    case = deals.groupby(["week", "discount"]).ngroup().to_numpy()
    listed = set(inputs.catalogue.listings["sku"].unique())
    for group in inputs.settings.promotions.together:
        skus = [sku for sku in dict.fromkeys(group) if sku in listed]
        for sku in skus[1:]:
            rows = _nonzero(
                members(case, weights=1.0 * (deals["sku"] == sku).to_numpy() - (deals["sku"] == skus[0]).to_numpy())
            )
            yield sparse.vstack([rows, -rows], format="csr"), np.zeros(2 * rows.shape[0])


def _never_together(inputs: PromotionInputs, theirs: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ a group's deals in a week ≤ 1, less those already planned."""
    for group in inputs.settings.promotions.never_together:
        yield _in_each_week(inputs, deals, deals["sku"].isin(group), 1, theirs[theirs["sku"].isin(group)])


def _slots(inputs: PromotionInputs, theirs: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ the deals with one kind of advertising in a week ≤ its slots, less those already planned."""
    for name, slots in inputs.settings.promotions.slots.items():
        takes_one = pd.Series([name in taken for taken in deals["slots"]], dtype=bool)
        yield _in_each_week(inputs, deals, takes_one, slots, theirs[theirs[name]])


def _changes(inputs: PromotionInputs, theirs: pd.DataFrame, deals: pd.DataFrame) -> Iterator[Rows]:
    """Σ the rows of prices.csv on a deal in a week ≤ a price rule's limit on changes, less those already planned.

    A product has one row, or one for each store where they differ, as they do for a deal that not all of them run.
    """
    listed = inputs.catalogue.listings
    differ = (listed.groupby("sku")[["price", "owner"]].transform("nunique") > 1).any(axis=1)
    differ |= inputs.settings.pricing.level == "store"
    for limit in inputs.change_limits:
        stores = listed["sku"][limit.covered].value_counts()
        lines = stores.where(stores.index.isin(listed["sku"][differ]), 1)
        most = np.floor(limit.most * (lines.sum() if limit.is_share else 1) + 1e-9)
        whole = deals["stores"] == deals["sku"].map(listed["sku"].value_counts())
        rows = deals["sku"].map(lines).where(whole, np.minimum(deals["stores"], deals["sku"].map(stores))).fillna(0)
        taken = np.bincount(theirs["week"], theirs["sku"].map(lines).astype(float).fillna(0), inputs.weeks)
        yield members(deals["week"].to_numpy(), inputs.weeks, rows.to_numpy(float)), (most - taken).clip(0)


def _in_each_week(
    inputs: PromotionInputs, deals: pd.DataFrame, counts: pd.Series, most: int, theirs: pd.DataFrame
) -> Rows:
    rows = members(deals["week"].to_numpy(), inputs.weeks, counts.to_numpy(float))
    return rows, (most - np.bincount(theirs["week"], minlength=inputs.weeks)).clip(0)


def _one_for_each_product(deals: pd.DataFrame, counts: pd.Series) -> Rows:
    rows = _nonzero(members(pd.factorize(deals["sku"])[0], weights=counts.to_numpy(float)))
    return rows, np.ones(rows.shape[0])


def _nonzero(rows: sparse.csr_array) -> sparse.csr_array:
    rows.eliminate_zeros()
    return rows[np.diff(rows.indptr) > 0]
