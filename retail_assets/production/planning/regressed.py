"""A season's demand lines from the paper's regression, in place of the demand model's curves.

Two years hold too few seasons to regress on, so a path is a week and the week after it, summed over stores, and the
slopes are scaled to each period's forecast. The forecast at today's prices sets the level, as the paper's years do.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.production.planning.lines import PricePolicy
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.planning.response import DRAWS, correction
from retail_assets.production.problem import Floats
from retail_assets.production.regression import DemandLines, FittedLines, fit_lines

HISTORY_WEEKS = 156
HARMONICS = 2
NO_RESPONSE = "The regression finds no fall in its sales when its price rises"


def weekly_lines(sales: pd.DataFrame, skus: pd.Index) -> tuple[FittedLines, Floats]:
    """The lines of these products' units in an average store, in shelf prices, and the mean of those units (I,).

    Beside the years, the regression holds the time of year and each product's promotions constant.
    """
    rows = sales[sales["sku"].isin(skus)].reindex(columns=["date", "sku", "units", "price", "promo"])
    weekly = rows.fillna({"promo": 0.0}).groupby(["date", "sku"]).mean().astype(float).unstack().asfreq("7D")
    units, price, promo = (weekly[name].reindex(columns=skus) for name in ("units", "price", "promo"))
    # A product that was on sale in under half of the weeks would cost the others most of their history.
    young = units.notna().mean() < 0.5
    for frame in units, price, promo:
        frame.loc[:, young] = 0.0
    known = (units.notna() & price.notna()).all(axis=1).to_numpy()
    first = np.flatnonzero(known[:-1] & known[1:])
    dates = weekly.index[first]
    angles = 2 * np.pi * np.outer(dates.day_of_year / 365.25, np.arange(1, HARMONICS + 1))
    years = pd.get_dummies(dates.year, drop_first=True, dtype=float)
    controls = np.hstack([years, np.sin(angles), np.cos(angles), promo.iloc[first], promo.iloc[first + 1]])
    z1, r1, z2, r2 = (frame.iloc[first + ahead] for ahead in (0, 1) for frame in (units, price))
    return fit_lines(z1, r1, z2, r2, controls[:, controls.any(axis=0)]), units.iloc[first].mean().to_numpy()


def holding_unresponsive(products: BuyProducts, fitted: FittedLines) -> BuyProducts:
    """The products, with those held whose own price has no significant negative slope in either period."""
    flat = (np.diag(fitted.lines.b1) >= 0) | (np.diag(fitted.lines.b2) >= 0)
    held, today = products.table["held"], products["current_price"][:, None]
    return replace(
        products,
        table=products.table.assign(held=held.mask(flat & (held == ""), NO_RESPONSE)),
        first_prices=np.where(flat[:, None], today, products.first_prices),
        second_prices=np.where(flat[:, None], today, products.second_prices),
    )


class RegressedSeason:
    """A `SeasonDemand` that is linear in all prices, and sells `first_units` and `second_units` (I,) at today's."""

    def __init__(
        self, products: BuyProducts, fitted: FittedLines, usual: Floats, first_units: Floats, second_units: Floats
    ) -> None:
        self.products, today, lines = products, products["current_price"], fitted.lines
        self.today, self._base = PricePolicy.constant(today), (first_units, second_units)
        share = np.divide(1, usual, out=np.zeros(len(usual)), where=usual > 0)[:, None]
        random = np.random.default_rng(0)
        self._early, self._late = (
            share * _mirrored(covariance, random) for covariance in (fitted.first_covariance, fitted.second_covariance)
        )
        b1, b2 = share * lines.b1, share * lines.b2
        net = products.net(today)
        by_unit = np.divide(today, net * first_units, out=np.zeros(len(net)), where=first_units > 0)
        earned = (net - products["cost"]) * first_units
        drawn = np.concatenate([b1[None], b1 + self._early])
        elasticities = np.diagonal(drawn, axis1=1, axis2=2) * today
        change = correction(1 + earned @ drawn * by_unit, elasticities, first_units, products) / today
        self._b1, self._b2, self._b21 = b1 + change, b2 + change, share * lines.b21

    def units(self, policy: PricePolicy) -> tuple[Floats, Floats]:
        first, second = policy.first - self.today.first, policy.second - self.today.first
        early, late = 1 + self._b1 @ first, 1 + second @ self._b2.T + self._b21 @ first
        return self._base[0] * np.maximum(early, 0), self._base[1] * np.maximum(late, 0)

    def lines(self, _around: PricePolicy) -> DemandLines:
        (first, second), today = self._base, self.today.first
        b1, b2, b21 = first[:, None] * self._b1, second[:, None] * self._b2, second[:, None] * self._b21
        return DemandLines(first - b1 @ today, b1, second - (b2 + b21) @ today, b2, b21)

    def drawn(self, policy: PricePolicy) -> tuple[Floats, Floats]:
        first, second = policy.first - self.today.first, policy.chance @ policy.second - self.today.first
        early, late = self.units(policy)
        changes = self._base[0] * (self._early @ first), self._base[1] * (self._late @ np.append(second, first))
        one, other = (
            np.maximum(1 + change / np.maximum(units, 1e-9), 0)
            for change, units in zip(changes, (early, policy.chance @ late), strict=True)
        )
        return one, other


def _mirrored(covariance: Floats, random: np.random.Generator) -> Floats:
    """(D, I, C): errors with each row's covariance (I, C, C), in pairs of opposite sign."""
    half = [random.multivariate_normal(0 * row[0], row, DRAWS // 2, method="eigh") for row in covariance]
    return np.repeat(np.stack(half, axis=1), 2, axis=0) * np.resize([1, -1], DRAWS)[:, None, None]
