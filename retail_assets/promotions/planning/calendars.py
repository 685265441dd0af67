"""Whole calendars, valued on the full demand model: ours, the merchant's usual one, and none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.demand.drivers import Drivers
from retail_assets.promotions.planning import rules
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.support import DealKind, names_in
from retail_assets.promotions.problem import Floats, Ints
from retail_assets.warehouse.tables.promotions import PROMOTION_DEALS

YEAR = 52
# A shop with no deal for this many weeks has given them up.
LAPSED_WEEKS = 26


@dataclass(frozen=True, eq=False)
class ValuedCalendar:
    """A calendar's rows of promotion_deals, and each listing's `price` and `units` (R, weeks + LAGS) under it.

    `weekly` has a row for each of those weeks, with the shop's `units`, `revenue`, `profit` and `given_away`, and
    the `margin_stake`: the revenue at regular prices of the products whose cost is assumed.
    """

    deals: pd.DataFrame
    price: Floats
    units: Floats
    weekly: pd.DataFrame

    @classmethod
    def of(cls, inputs: PromotionInputs, deals: pd.DataFrame) -> "ValuedCalendar":
        """Forecasts these deals, all together and beside the merchant's own."""
        rows, listed = inputs.with_deals(deals), inputs.catalogue.listings
        units, price, dealt = map(inputs.by_week, (inputs.model.judge.predict(rows), rows["price"], rows["dealt"]))
        rate, regular = listed[["tax_rate"]].to_numpy(), listed[["price"]].to_numpy()
        per_unit = {
            "units": 1.0,
            "revenue": net_of_tax(price, rate),
            "profit": inputs.margins(price, dealt | inputs.promoted),
            "given_away": dealt * (net_of_tax(regular - price, rate) - inputs.by_week(rows["funding"])),
            "margin_stake": net_of_tax(regular, rate) * listed[["cost_assumed"]].to_numpy(),
        }
        return cls(
            deals, price, units, pd.DataFrame({name: (units * each).sum(axis=0) for name, each in per_unit.items()})
        )

    def totals(self, none: "ValuedCalendar", weeks: int) -> pd.Series:
        """The sums over the calendar's `weeks`, less what later weeks lose beside a calendar of `none`."""
        return self.weekly.sum() - none.weekly.iloc[weeks:].sum()


def deal_rows(inputs: PromotionInputs, listing: Ints, week: int, kind: DealKind, drivers: Drivers) -> pd.DataFrame:
    """The rows of promotion_deals for one deal in these listings."""
    rows = inputs.catalogue.listings[["store", "sku"]].iloc[listing]
    price = inputs.deal_prices(kind.discount, listing)
    return rows.assign(date=inputs.dates[week], price=price, flagged=float(kind.flagged), **kind.columns(drivers))


def joined(deals: list[pd.DataFrame]) -> pd.DataFrame:
    """Several deals' rows as one table."""
    return pd.concat([PROMOTION_DEALS.empty(), *deals], ignore_index=True)


def usual_deals(inputs: PromotionInputs, past: pd.DataFrame, drivers: dict[str, Drivers]) -> tuple[pd.DataFrame, str]:
    """The merchant's usual calendar as rows of promotion_deals, and which weeks it repeats.

    It is the deals that most stores ran in the same weeks last year or, in a shorter history, in the latest weeks.
    A category's week that the merchant has already planned is taken as planned. `drivers` is by category.
    """
    past = past[(past["reach"] >= 0.5) & past["category"].isin(list(drivers))]
    past = past.loc[past.index.repeat(past["weeks"])]
    ago = (inputs.dates[0] - past["date"]).dt.days // 7 - past.groupby(level=0).cumcount()
    if not (ago <= LAPSED_WEEKS).any():
        return joined([]), ""
    back = YEAR if ago.max() > YEAR - inputs.weeks // 2 else inputs.weeks
    past = past.assign(week=back - ago)[(ago <= back) & (ago > back - inputs.weeks)]
    planned = set(rules.already_planned(inputs)[["category", "week"]].itertuples(index=False, name=None))
    of_sku, deals = inputs.catalogue.listings.groupby("sku").indices, []
    for deal in past[past["sku"].isin(list(of_sku))].itertuples():
        listing = of_sku[deal.sku][inputs.ours[of_sku[deal.sku], deal.week]]
        if (deal.category, deal.week) not in planned:
            kind = DealKind(deal.discount, (), names_in(deal.support), deal.flagged)
            deals.append(deal_rows(inputs, np.asarray(listing), deal.week, kind, drivers[deal.category]))
    return joined(deals), "the same weeks last year" if back == YEAR else "the latest weeks"
