"""Every deal that could run in one category, with what it would do alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.demand.frames import tidy_rows
from retail_assets.demand.structured.category import Category, CategoryForecast
from retail_assets.demand.structured.deals import (
    DealResponse,
    among_rivals,
    error_loadings,
    tree_factor,
    without_trees,
)
from retail_assets.demand.structured.terms import LAGS
from retail_assets.promotions.planning import uncertainty
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.support import DealKind
from retail_assets.promotions.problem import Flags, Floats, Ints, members

DIPS, FADES = ([f"{name} {lag}" for lag in range(1, LAGS + 1)] for name in ("dip", "fade"))


@dataclass(frozen=True, eq=False)
class Candidates:
    """N possible deals of one category, each a row of `deals`, whose money is summed over the stores that can run it.

    sku, product, week, kind, discount   which deal; `product` is the model's number, and `kind` a place in `kinds`
    stores              how many run it
    stake, own, push, DIPS, optimism     as in `PromotionProblem`
    FADES, repeated     the share of its product's sales that it takes from each later week, and the log change in its
                        own for each unit of the log depth of a deal in the week before
    alone               what it adds as the only deal, less its optimism
    unearned            what the full model credits it with beyond that
    lifted              the share by which it raises its product's units
    from_rivals, funding, given_away, units, revenue   what it does to each of these; the last two for the category
    margin_stake        what `alone` gains if every assumed margin is higher by 1

    `shared` and `own_error` (N, Q) are its gain's loadings on the errors. `runs` (kinds, r, weeks) says which of the
    category's `listing`s (r,) run a deal. `base` is the category's profit in each week.
    """

    category: Category
    kinds: list[DealKind]
    listing: Ints
    runs: Flags
    base: Floats
    deals: pd.DataFrame
    shared: Floats
    own_error: Floats


class CategoryWeeks:
    """One category's r listings with no new deals. Its arrays are (r, weeks + LAGS)."""

    def __init__(self, inputs: PromotionInputs, category: Category, listing: Ints, units: Floats) -> None:
        self.inputs, self.category, self.listing, self.units = inputs, category, listing, units[listing]
        self.listed = inputs.catalogue.listings.iloc[listing]
        places = inputs.by_week(inputs.rows.index.to_numpy())[listing].ravel()
        self._rows = tidy_rows(inputs.rows.iloc[places], category.drivers.names[1:].tolist())
        self._plain = CategoryForecast(without_trees(category), self._rows)
        self._price = inputs.by_week(inputs.rows["price"])[listing]
        self._margin = inputs.margins(self._price, inputs.promoted[listing], listing)
        self._product = pd.Index(category.findings.skus).get_indexer(self.listed["sku"])

    def candidates(self, kinds: list[DealKind]) -> Candidates:
        """The deals of these kinds."""
        runs, deals, shared, own = zip(*(self._of_kind(kind) for kind in kinds), strict=True)
        return Candidates(
            category=self.category,
            kinds=kinds,
            listing=self.listing,
            runs=np.array(runs),
            base=(self.units * self._margin).sum(axis=0),
            deals=pd.concat([rows.assign(kind=number) for number, rows in enumerate(deals)], ignore_index=True),
            shared=np.concatenate(shared),
            own_error=np.concatenate(own),
        )

    def _of_kind(self, kind: DealKind) -> tuple[Flags, pd.DataFrame, Floats, Floats]:
        inputs, units, shape = self.inputs, self.units, self.units.shape
        price = np.broadcast_to(inputs.deal_prices(kind.discount, self.listing)[:, None], shape)
        response, on_deal = self._response(kind, price)
        margin, after = inputs.margins(price, True, self.listing), response.after.reshape(*shape, LAGS)
        runs = self._runs(price, margin, on_deal)
        at, week = np.nonzero(runs)
        cells, deal = np.unique(self._product[at] * inputs.weeks + week, return_inverse=True)
        by_deal, product = members(deal, len(cells)), cells // inputs.weeks
        rivals_units = np.maximum(among_rivals(self._plain.layout.group, units.ravel()), 1e-9)
        felt = np.exp(response.on_rivals(units.ravel()) / rivals_units / 2).reshape(shape)

        def summed(values: Floats) -> Floats:
            return by_deal @ values[at, week]

        def parts(usual: Floats | float, dealt: Floats | float) -> tuple[Floats, Floats, Floats]:
            """What the deals add to their product, take from rivals, and take from each later week, by this measure."""
            total = units * usual
            taken = summed(-response.on_rivals(total.ravel()).reshape(shape) * felt)
            return summed(on_deal * dealt - total), taken, summed(-_later(total) * np.expm1(after))

        def net(usual: Floats | float, dealt: Floats | float) -> Floats:
            own, taken, dips = parts(usual, dealt)
            return own - taken - dips.sum(axis=1)

        profit, rate = units * self._margin, self.listed[["tax_rate"]].to_numpy()
        own, taken, dips = parts(self._margin, margin)
        # A stronger lift also takes more from rivals, which offsets part of its error.
        pull = (on_deal * margin).ravel() + response.on_rivals(profit.ravel()) / np.maximum(response.own, 0.05)
        gradient = response.gradient(pull, profit.ravel(), _later(profit).reshape(-1, LAGS)).reshape(*shape, -1)
        shared, own_error = error_loadings(self.category, product, summed(gradient))
        stake, size = summed(profit), summed(units * net_of_tax(self._price, rate))
        rivals = profit.sum(axis=0)[cells % inputs.weeks] - stake
        # A deal is not credited with helping its rivals or its later weeks, which is far likelier noise than true.
        push = -np.log1p(
            -np.where((rivals > 0) & (rivals + stake > 0), taken / np.maximum(rivals, 1e-9), 0).clip(0, 0.9)
        )
        charged = np.maximum(taken, 0) + rivals * np.expm1(-push) - (dips.clip(0).sum(axis=1) - _lost(dips))
        gain = own - np.maximum(taken, 0) - _lost(dips)
        optimism = uncertainty.optimism(gain, size, shared, own_error, product) if len(gain) else gain
        assumed = net_of_tax(self.listed[["price"]].to_numpy(), rate) * self.listed[["cost_assumed"]].to_numpy()
        paid, depth = inputs.by_week(inputs.rows["funding"])[self.listing], -np.log1p(-kind.discount)
        repeated = response.repeated(np.full(units.size, depth)).reshape(shape) / depth
        deals = pd.DataFrame(
            {
                "sku": pd.array(self.category.findings.skus[product], dtype="str"),
                "product": product,
                "week": cells % inputs.weeks,
                "discount": kind.discount,
                "stores": np.bincount(deal, minlength=len(cells)),
                "stake": stake,
                "own": own,
                "push": push,
                "optimism": optimism + charged,
                "unearned": optimism + (own - taken - dips.sum(axis=1) - gain),
                "alone": gain - optimism,
                "error": np.sqrt((shared**2).sum(axis=1) + (own_error**2).sum(axis=1)),
                "repeated": (summed(on_deal * repeated) / summed(on_deal)).clip(max=0),
                "from_rivals": np.maximum(taken, 0),
                "from_later_weeks": _lost(dips),
                "funding": summed(on_deal * paid),
                "given_away": summed(on_deal * (net_of_tax(self._price - price, rate) - paid)),
                "lifted": summed(on_deal) / summed(units) - 1,
                "units": net(1.0, 1.0),
                "revenue": net(net_of_tax(self._price, rate), net_of_tax(price, rate)),
                "margin_stake": net(assumed, assumed) if assumed.any() else 0.0,
            }
        )
        deals[DIPS], deals[FADES] = dips.clip(0), summed(-np.expm1(after) * units[..., None]) / summed(units)[:, None]
        return runs, deals, shared, own_error

    def _response(self, kind: DealKind, price: Floats) -> tuple[DealResponse, Floats]:
        """The response to this kind of deal, and the units that each listing would sell on it."""
        columns = kind.columns(self.category.drivers)
        rows = self._rows.assign(price=price.ravel(), promo=float(kind.flagged), **columns)
        response = DealResponse(self._plain, CategoryForecast(self._plain.category, rows))
        # The trees are read in one week, from plain prices.
        midway = rows["date"] == self.inputs.dates[self.inputs.weeks // 2]
        plain = self._rows[midway].assign(price=lambda rows: rows["list_price"], promo=0.0)
        factor = tree_factor(self.category, plain, rows[midway])
        return response, self.units * np.exp(response.own.reshape(price.shape)) * factor[:, None]

    def _runs(self, price: Floats, margin: Floats, on_deal: Floats) -> Flags:
        """(r, weeks) the listings that can run the deal: it is open, and keeps the margin, the floor and the stock."""
        inputs, weeks = self.inputs, self.inputs.weeks
        least = inputs.settings.promotions.min_margin * net_of_tax(price, self.listed[["tax_rate"]].to_numpy())
        floors = np.broadcast_to(inputs.floors, len(inputs.ours))[self.listing, None]
        allowed = (margin >= least) & (price >= floors) & (price < self._price) & (self.units > 0)
        lasts = inputs.stock_lasts(self.listing, self.units, on_deal[:, :weeks])
        runs, by_product = inputs.open[self.listing] & allowed[:, :weeks] & lasts, members(self._product)
        # A deal that most of its stores cannot run is not worth announcing.
        return runs & (by_product @ (2.0 * runs - inputs.ours[self.listing]) >= 0)[self._product]


def no_candidates() -> pd.DataFrame:
    """A table of no deals, with the columns that are read of the chosen ones."""
    amounts = "discount own alone unearned margin_stake from_rivals from_later_weeks given_away units revenue"
    kinds = dict.fromkeys(amounts.split(), "float") | dict.fromkeys(["week", "kind", "place"], "int")
    kinds |= dict.fromkeys(["sku", "category", "drivers"], "str")
    return pd.DataFrame(columns=list(kinds)).astype(kinds)


def _later(values: Floats) -> Floats:
    """(r, weeks, LAGS) each week's values in the weeks after it, and zero beyond the last."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, ((0, 0), (0, LAGS)))[:, 1:], LAGS, axis=1)


def _lost(dips: Floats) -> Floats:
    """(N,) the loss over all later weeks, which is never a gain."""
    return dips.sum(axis=1).clip(0)
