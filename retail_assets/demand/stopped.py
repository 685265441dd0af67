"""Finds the listings that have stopped selling, where the sales show zeros in place of missing rows.

A silence counts once it is far too long for the product's own pace, and longer than any that it has come back from.
Sold-out weeks are no part of it. A product that was as silent a year ago, and came back, is out of season instead.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from math import lgamma, log
from typing import Self

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, Labels
from retail_assets.demand.frames import day_numbers, rows_at
from retail_assets.demand.series import SeriesIndex, least_by

LEAST_WEEKS, PACE_WEEKS, CHANCE = 6, 26, 1e-4
# A stray sale of this share of a usual week's units does not end a silence.
STRAY, MOST_STRAYS = 0.04, 0.2
# Seasons start and end this many weeks early or late.
SEASON_SLACK, OFF_SEASON = 3, 0.1
NEVER = 10**7


@dataclass(frozen=True)
class Silences:
    """N listings that sell next to nothing, each from the day `since` to the day `until`, in days from 1970.

    `factor` (N,) multiplies a listing's forecast between those days. `until` is NEVER unless it is out of season.
    """

    stores: Labels = field(default_factory=lambda: np.array([], dtype=str))
    skus: Labels = field(default_factory=lambda: np.array([], dtype=str))
    since: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    until: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    factor: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def left_out_of(self, sales: pd.DataFrame) -> pd.DataFrame:
        """Tidy sales without these silences, which say nothing of a product's pace or of its price."""
        return rows_at(sales, np.flatnonzero(self.factors(sales) == 1))

    def factors(self, rows: pd.DataFrame) -> Floats:
        """(R,) for tidy rows: 1 unless the row falls in a silence."""
        factors = np.ones(len(rows))
        if len(some := self.among(rows)):
            (store, stores), (product, skus) = (pd.factorize(rows[name].iloc[some]) for name in ("store", "sku"))
            names = _names(stores)
            places = [[self._places[sku].get(name, -1) for name in names] for sku in _names(skus)]
            found = np.array(places)[product, store]
            day = day_numbers(rows["date"].iloc[some])
            inside = (found >= 0) & (day >= self.since[found]) & (day < self.until[found])
            factors[some[inside]] = self.factor[found[inside]]
        return factors

    def among(self, rows: pd.DataFrame) -> Indices:
        """The tidy rows whose product is silent in any store."""
        if not len(self.skus):
            return np.zeros(0, np.int64)
        product, skus = pd.factorize(rows["sku"])
        return np.flatnonzero(np.array([sku in self._places for sku in _names(skus)], bool)[product])

    @cached_property
    def _places(self) -> dict[str, dict[str, int]]:
        """Each listing's place, by product and store. A large model is asked about one category at a time."""
        places: dict[str, dict[str, int]] = {}
        for place, (sku, store) in enumerate(zip(self.skus.tolist(), self.stores.tolist(), strict=True)):
            places.setdefault(sku, {})[store] = place
        return places


def _names(distinct: pd.Index) -> list[str]:
    """Coded ones may carry a whole chain's labels, of which only these are converted."""
    return list(distinct.categories.take(distinct.codes) if isinstance(distinct, pd.CategoricalIndex) else distinct)


def find_silences(sales: pd.DataFrame, index: SeriesIndex) -> tuple[Silences, frozenset[str]]:
    """The silent listings of tidy sales, and the products that have stopped in every store that still lists them."""
    units, size = sales["units"].to_numpy(), len(index.codes)
    recent = index.week >= index.weeks - LEAST_WEEKS
    listed, zeros = (np.bincount(index.series[recent], each, size) for each in (None, units[recent] <= 0))
    quiet = (listed > 0) & (2 * zeros >= listed)
    if not quiet.any():
        return Silences(), frozenset()
    since, until = _spans(sales, index, index.series, quiet)
    # Each store may sell too seldom to tell, where all of them together can.
    product = index.product_of
    everywhere = np.bincount(product, (listed > 0) & ~quiet) == 0
    chain_since, chain_until = (each[product] for each in _spans(sales, index, index.product, everywhere))
    by_chain = (listed > 0) & (chain_since >= 0)
    # A store that took the product on during its silence keeps its first row, so that the model knows of it.
    first = least_by(index.series, index.week, size, index.weeks)
    since = np.where(by_chain & (since < 0), np.maximum(chain_since, first + 1), since)
    until = np.where(by_chain, chain_until, until)
    found, silent = since >= 0, index.week >= since[index.series]
    (before, after), (weeks_before, weeks_after) = (
        np.bincount(2 * index.series + silent, each, 2 * size).reshape(-1, 2)[found].T for each in (units, None)
    )
    factor = np.minimum((after + 0.5) / (weeks_after + 1) / ((before + 0.5) / (weeks_before + 1)), OFF_SEASON)
    first_day, end_day = (np.minimum(index.first_day + 7 * week[found], NEVER) for week in (since, until))
    ended = found & (until == NEVER)
    stopped = (np.bincount(product, ended) > 0) & (np.bincount(product, (listed > 0) & ~ended) == 0)
    stores, skus = index.stores[index.store_of[found]], index.skus[product[found]]
    return Silences(stores, skus, first_day, end_day, factor), frozenset(index.skus[stopped].tolist())


def _spans(sales: pd.DataFrame, index: SeriesIndex, group: Indices, wanted: Flags) -> tuple[Indices, Indices]:
    """For each wanted group, the week in which its silence began or −1, and that in which it should end or NEVER."""
    since, until = np.full(len(wanted), -1), np.full(len(wanted), NEVER)
    rows = np.flatnonzero(wanted[group] & ((sales["units"] > 0) | ~sales["sold_out"]))
    weekly = sales["units"].iloc[rows].groupby([group[rows], index.week[rows]]).sum()
    number, week = (weekly.index.get_level_values(level).to_numpy() for level in (0, 1))
    units, starts = weekly.to_numpy(), np.flatnonzero(np.diff(number, prepend=-1, append=-1))
    for first, end in pairwise(starts):
        if span := _silence(week[first:end], units[first:end], index.weeks):
            since[number[first]], until[number[first]] = span
    return since, until


def _silence(week: Indices, units: Floats, weeks: int) -> tuple[int, int] | None:
    """From one series' weeks on offer, in order."""
    if not units.any() or units[-LEAST_WEEKS:].max() > STRAY * units.max():
        return None
    selling = np.flatnonzero(units > STRAY * np.median(units[units > 0]))
    last, length = week[selling[-1]], len(week) - 1 - selling[-1]
    if length < LEAST_WEEKS or (units[-length:] > 0).mean() > MOST_STRAYS:
        return None
    lately = week[selling] > last - PACE_WEEKS
    sold, missed = lately.sum() - 0.5, min(PACE_WEEKS, last - week[selling][lately][0] + 1) - lately.sum() + 0.5
    if lgamma(missed + length) - lgamma(sold + missed + length) - lgamma(missed) + lgamma(sold + missed) > log(CHANCE):
        return None
    usual, a_year_ago = np.mean(units[selling][lately]), weeks - 52
    off = (week > last - 52 + SEASON_SLACK) & (week < a_year_ago - SEASON_SLACK)
    back = week[selling][week[selling] >= a_year_ago - SEASON_SLACK]
    was_silent = week[0] < a_year_ago - SEASON_SLACK and units[off].sum() <= OFF_SEASON * usual * max(off.sum(), 1)
    if was_silent and length < 52 and len(back):
        return last + 1, max(back[0] + 52, weeks)
    return (last + 1, NEVER) if length > 1.5 * np.diff(selling).max(initial=0) - 1 else None
