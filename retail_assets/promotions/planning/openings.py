"""Where and when a deal may run at all, whatever it would earn."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, commitments, net_of_tax
from retail_assets.catalogue.deals import PRIOR_PRICE_DAYS
from retail_assets.catalogue.draws import Arm, Draw
from retail_assets.catalogue.endings import Endings
from retail_assets.catalogue.listings import KEY, to_cents
from retail_assets.catalogue.turns import apart_from_trials, for_listings
from retail_assets.demand import DemandModel
from retail_assets.demand.structured.terms import LAGS
from retail_assets.promotions.planning import funding as funds
from retail_assets.promotions.problem import Flags, Floats
from retail_assets.settings import Settings
from retail_assets.weeks import WEEK

# A usual ending is taken where it moves the discount by no more than this.
ENDING_SHIFT = 0.015


@dataclass(frozen=True, eq=False)
class ChangeLimit:
    """A price rule by which at most `most` of the `covered` (R,) rows of prices.csv change in a week, or that share."""

    covered: Flags
    most: float
    is_share: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class PromotionInputs:
    """All that a calendar is planned from, and audited against. Arrays are by listing (R,) and then by week.

    `catalogue` is without the calendar's deals, and `past` has the rows of past_promotions.
    `floors` (R,) are the lowest prices that the price rules allow, and infinite for a locked price.
    `draws` has the trial's draw for each of the calendar's weeks, where there is one.
    """

    model: DemandModel
    catalogue: Catalogue
    settings: Settings
    past: pd.DataFrame
    funding: pd.DataFrame
    floors: Floats | float = 0.0
    change_limits: tuple[ChangeLimit, ...] = ()
    draws: tuple[Draw | None, ...] = ()

    @property
    def weeks(self) -> int:
        """The calendar's length."""
        assert self.settings.promotions.weeks is not None
        return self.settings.promotions.weeks

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        """The first days of the calendar's weeks, and of those after it that its dips reach."""
        return pd.date_range(self.catalogue.week, periods=self.weeks + LAGS, freq="7D", unit="ns")

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The demand model's rows for all those weeks with no new deals, week after week, with a deal's `funding`."""
        rows = self.catalogue.rows(len(self.dates))
        return rows.assign(funding=funds.per_unit(funds.believed(self.funding, self.catalogue.listings), rows))

    def by_week(self, values: pd.Series | Floats) -> np.ndarray:
        """(R, weeks) from one value for each of `rows`."""
        return np.asarray(values).reshape(len(self.dates), -1).T

    @cached_property
    def promoted(self) -> Flags:
        """(R, weeks + LAGS) the merchant's own promotions."""
        return self.by_week(self.rows["promo"] > 0)

    def margins(self, price: Floats, funded: Flags | bool, listing: np.ndarray | slice = slice(None)) -> Floats:
        """(r, weeks + LAGS) the profit on a unit of these listings at this `price`."""
        listed = self.catalogue.listings.iloc[listing]
        paid = self.by_week(self.rows["funding"])[listing] * funded
        return net_of_tax(price, listed[["tax_rate"]].to_numpy()) + paid - listed[["cost"]].to_numpy()

    def deal_prices(self, discount: Floats | float, listing: np.ndarray) -> Floats:
        """(r,) these listings' prices at this discount, with one of the shop's endings where one is near."""
        regular = self.catalogue.listings["price"].to_numpy()[listing]
        exact = regular * (1 - discount)
        ended = Endings.for_all(self.catalogue.endings).nearest(exact)
        return np.where(np.abs(ended - exact) <= ENDING_SHIFT * regular, ended, to_cents(exact))

    @cached_property
    def ours(self) -> Flags:
        """(R, weeks) the listings and weeks whose deals are this plan's to decide."""
        catalogue, settings, listed = self.catalogue, self.settings, self.catalogue.listings
        apart = apart_from_trials(listed, settings) | listed["store"].isin(settings.impact.control_stores)
        apart |= listed["sku"].isin(list(self.model.held)) | (listed["doubt"] != "")
        apart |= listed[["sku", "category"]].isin(settings.promotions.exclude).any(axis=1)
        ours = np.tile(~apart.to_numpy()[:, None], self.weeks)
        for number, day in enumerate(self.dates[: self.weeks]):
            planned = catalogue.planned[catalogue.planned["date"].between(day, day + WEEK, inclusive="left")]
            ours[:, number] &= ~listed["sku"].isin(planned["sku"])
            ours[:, number] &= commitments.in_week(catalogue.overrides, listed, day.date())["price"].isna()
        for number, draw in enumerate(self.draws):
            if draw:
                ours[:, number] &= ~draw.arms(listed, self.dates[number].date()).isin([Arm.CONTROL, Arm.LEVEL])
        return ours

    @cached_property
    def open(self) -> Flags:
        """(R, weeks) those of `ours` that have rested since any other deal, and whose price was not lately raised."""
        listed, weeks, rest = self.catalogue.listings, np.arange(self.weeks), self.settings.promotions.rest_weeks
        since_rise = listed["weeks_since_change"].where(listed["last_move"] > 0).fillna(np.inf).to_numpy(float)
        last_deal = (self.past["date"] - self.dates[0]).dt.days // 7 + self.past["weeks"] - 1
        last_deal = listed["sku"].map(last_deal.groupby(self.past["sku"]).max()).fillna(-np.inf).to_numpy(float)
        theirs = pd.DataFrame(self.promoted).groupby(listed["sku"].to_numpy()).transform("any").to_numpy()
        near_theirs = theirs @ (np.abs(np.arange(len(self.dates))[:, None] - weeks) <= rest)
        settled = 7 * (since_rise[:, None] + weeks) >= PRIOR_PRICE_DAYS
        return self.ours & settled & (weeks - last_deal[:, None] > rest) & ~near_theirs

    @cached_property
    def lead_weeks(self) -> Floats:
        """(R,) the weeks until an order can arrive, in which sales come from what is in stock or on its way."""
        days = self.catalogue.listings["lead_days"].astype(float).fillna(self.settings.replenishment.lead_days)
        return days.to_numpy() / 7

    def stock_lasts(self, listing: np.ndarray, usual: Floats, on_deal: Floats) -> Flags:
        """(r, weeks) whether these listings' stock covers their `usual` units and then one week's `on_deal`."""
        listed, lasts = self.catalogue.listings.iloc[listing], np.ones(on_deal.shape, dtype=bool)
        lead = self.lead_weeks[listing]
        for week in range(len(self._supplies)):
            supply = for_listings(self._supplies[week], listed[KEY])
            wanted = pd.Series(usual[:, :week].sum(axis=1) + on_deal[:, week] * (lead - week).clip(0, 1), listed.index)
            lasts[:, week] = (week >= lead) | ~(wanted.groupby(supply["row"]).transform("sum") > supply["units"])
        return lasts

    @cached_property
    def _supplies(self) -> list[pd.DataFrame]:
        return [self.catalogue.supply(week + 1) for week in range(min(math.ceil(self.lead_weeks.max()), self.weeks))]

    def with_deals(self, deals: pd.DataFrame) -> pd.DataFrame:
        """`rows` with these rows of promotion_deals in their places. `dealt` marks them."""
        rows, listed = self.rows.assign(dealt=False), self.catalogue.listings
        week = self.dates.get_indexer(deals["date"])
        place = week * len(listed) + pd.MultiIndex.from_frame(listed[KEY]).get_indexer(
            pd.MultiIndex.from_frame(deals[KEY])
        )
        for name, values in deals.drop(columns=["date", *KEY]).rename(columns={"flagged": "promo"}).items():
            rows.loc[place, name] = values.to_numpy()
        rows.loc[place, "dealt"] = True
        return rows
