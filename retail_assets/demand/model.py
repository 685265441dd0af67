"""The demand model as users meet it, whichever kind the settings choose."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from operator import is_not
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from retail_assets.demand import settled
from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.frames import known_drivers, rows_at, tidy_rows, tidy_sales
from retail_assets.demand.intervals import interval
from retail_assets.demand.kinds import CategoryModel, Elasticities, Findings, Task, fit_categories
from retail_assets.demand.named_arrays import flatten, rebuild_each
from retail_assets.demand.papers.additive_response import AdditiveResponse
from retail_assets.demand.papers.judged import JudgedResponse
from retail_assets.demand.parked import in_memory
from retail_assets.demand.plain import FIRST_NUMBER, PlainCategory
from retail_assets.demand.response import PriceResponse
from retail_assets.demand.series import SeriesIndex
from retail_assets.demand.slow import selection
from retail_assets.demand.stopped import Silences, find_silences
from retail_assets.errors import InputError
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import delegate, one_blas_thread
from retail_assets.warehouse.cache import Arrays

if TYPE_CHECKING:
    from retail_assets.demand.structured.warm import WarmStart

WHY_CONFOUNDED = "Its price has only drifted with inflation, so the history cannot show what a real change would do"
WHY_STOPPED = "It has stopped selling"


@dataclass(frozen=True)
class Launches:
    """Products with no sales yet, which are held with all the rest of their category, for the same reason."""

    skus: Labels
    why_held: str
    failed: bool


class DemandModel:
    """Learns from weekly sales what will sell, and what a price change causes.

    Each product is served by one of `categories`, which are of the kind that the settings choose; of `slow_sellers`;
    or of `fallbacks`, which replace those that failed their test. `stopped` names the products that have stopped
    selling everywhere. `response_scale` is what past price changes did over what was forecast of them, where that is
    clearly not 1. Under a paper's model, `judges` are the structured model's categories for the same products.
    """

    def __init__(self, settings: DemandSettings | None = None) -> None:
        self.settings = settings or DemandSettings()
        self.drivers: list[str] = []
        self.whole_units = True
        self.categories: tuple[CategoryModel, ...] = ()
        self.judges: tuple[CategoryModel, ...] = ()
        self.slow_sellers: tuple[PlainCategory, ...] = ()
        self.fallbacks: tuple[PlainCategory, ...] = ()
        self.silences = Silences()
        self.stopped: frozenset[str] = frozenset()
        self.launches: tuple[Launches, ...] = ()
        self.response_scale = 1.0
        self._indexed: tuple[list[Findings], pd.Index] = [], pd.Index([])

    def fit(
        self,
        sales: pd.DataFrame,
        seasons: pd.DataFrame | None = None,
        drivers: Sequence[str] | None = None,
        *,
        first_number: int = 0,
        absent_is_zero: bool = True,
        judged: bool = True,
        starts: Sequence["WarmStart"] | None = None,
    ) -> Self:
        """`sales` has the columns of the sales file, and `seasons` has `sku, cluster`.

        `drivers` names the further columns that move demand and are known ahead. Unset, only those with a well-known
        name are used, such as `feature` and `display`. `first_number` counts the categories of earlier parts, for
        models that will be `joined`. `absent_is_zero` says that a slow seller sold nothing in a week without a row.
        A model that will only forecast needs no judges. `starts` are the `warm_starts` of these sales, if at hand.
        """
        self.drivers = known_drivers(sales) if drivers is None else sorted(drivers)
        judged = judged and self.settings.model != "structured"
        with one_blas_thread():
            if task := self._set_apart(sales, seasons, first_number, absent_is_zero):
                if starts is None and (judged or self.settings.model == "structured"):
                    starts = warm_starts(sales, self.settings, self.drivers, absent_is_zero)
                task = replace(task, starts=starts or ())
                self.categories = tuple(fit_categories(task))
                if judged:
                    self.judges = tuple(fit_categories(replace(task, settings=of_the_judge(self.settings))))
        return self

    def _set_apart(
        self, sales: pd.DataFrame, seasons: pd.DataFrame | None, first_number: int, absent_is_zero: bool
    ) -> Task | None:
        """Finds the silences and fits the slow sellers. The task is to fit the rest, if there are any."""
        tidy = tidy_sales(sales, self.drivers, self.settings.history_weeks)
        self.whole_units = bool(((units := tidy["units"].to_numpy()) == np.floor(units)).all())
        self.categories = self.judges = self.slow_sellers = self.fallbacks = self.launches = ()
        self.response_scale = 1.0
        index = SeriesIndex.of(tidy)
        self.silences, self.stopped = find_silences(tidy, index)
        if len(self.silences.skus):
            tidy = self.silences.left_out_of(tidy)
            index = SeriesIndex.of(tidy, index)
        recorded = selection.prices_are_recorded(tidy, index)
        tiered = selection.sold_at_several_prices(tidy, index)
        slow = selection.slow_sellers(tidy, index, recorded, absent_is_zero)
        slow, tiered = slow | tiered, tiered & ~slow
        if slow.any():
            from retail_assets.demand.slow.fit import fit_slow_sellers

            options = {"recorded_prices": recorded, "absent_is_zero": absent_is_zero, "additive": self.additive}
            self.slow_sellers = tuple(fit_slow_sellers(tidy, index, slow, tiered, **options))
        if slow.all():
            return None
        tidy = tidy if recorded else selection.with_borrowed_prices(tidy, index, self.drivers)
        if slow.any():
            tidy = rows_at(tidy, np.flatnonzero(~slow[index.product]))
        if slow.any() or len(self.silences.skus):
            index = SeriesIndex.of(tidy)
        return Task(tidy, index, Drivers.of(tidy, self.drivers), self.settings, seasons, first_number)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One model of several that were fitted to different categories, with the same settings and drivers."""
        whole = cls(parts[0].settings)
        whole.drivers, whole.whole_units = parts[0].drivers, all(part.whole_units for part in parts)
        for name in ("categories", "judges", "slow_sellers", "fallbacks", "launches"):
            setattr(whole, name, tuple(each for part in parts for each in getattr(part, name)))
        whole.silences = Silences.joined([part.silences for part in parts])
        whole.stopped = frozenset().union(*(part.stopped for part in parts))
        return whole

    def predict(self, rows: pd.DataFrame) -> Floats:
        """(R,) expected units. A `price` below `list_price` is a temporary cut, and a missing driver is at rest."""
        return self.moments(rows)[0]

    def predict_steady(self, rows: pd.DataFrame, weeks: int) -> Floats:
        """(weeks, R) `predict` of these rows of one date, and of the same rows in each of the weeks that follow."""
        from retail_assets.demand.steady import repeated, steady_units

        units = np.empty((weeks, len(rows)))
        for category, some, places in self._by_category(rows):
            units[:, places] = steady_units(in_memory(category), some, weeks)
            if len(silent := self.silences.among(some)):
                units[:, places[silent]] *= self.silences.factors(repeated(some.iloc[silent], weeks)).reshape(weeks, -1)
        return units

    def interval(self, rows: pd.DataFrame, level: float = 0.8) -> tuple[Floats, Floats]:
        """(R,) each: the ends of the range that holds the units sold with this probability."""
        return interval(*self.moments(rows), level, self.whole_units)

    def forecast(self, rows: pd.DataFrame, level: float = 0.8) -> pd.DataFrame:
        """`units, low, high` on the rows' index: `predict` and `interval` in one go."""
        mean, variance = self.moments(rows)
        low, high = interval(mean, variance, level, self.whole_units)
        return pd.DataFrame({"units": mean, "low": low, "high": high}, index=rows.index)

    def moments(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        """(R,) each: the mean and the variance of the units sold."""
        mean, variance = np.empty(len(rows)), np.empty(len(rows))
        for category, some, places in self._by_category(rows):
            factor = self.silences.factors(some)
            mean[places], variance[places] = category.forecast(some)
            mean[places] *= factor
            variance[places] = np.where(factor < 1, mean[places] + mean[places] ** 2, variance[places])
        return mean, variance

    def error_spread(self, rows: pd.DataFrame) -> Floats:
        """(R,) the standard deviation of the log error, for a lognormal with the forecast's mean and variance."""
        mean, variance = self.moments(rows)
        return np.sqrt(np.log1p(variance / np.maximum(mean, 1e-3) ** 2))

    def response(self, rows: pd.DataFrame) -> PriceResponse:
        """How these rows of one week answer new regular prices."""
        if rows.empty:
            raise ValueError("A price response needs at least one row.")
        found = [
            (_scaled(category.response(some), self.silences.factors(some)), places)
            for category, some, places in self._by_category(rows)
        ]
        response = found[0][0].joined([part for part, _ in found], [places for _, places in found])
        return response if (judge := self.judge) is self else JudgedResponse.of(response, judge.response(rows))

    @property
    def judge(self) -> Self:
        """The model with its `judges` for categories, or itself if it has none. What failed its test stays replaced."""
        if not self.judges:
            return self
        judge, kept = copy(self), {category.findings.name for category in self.categories}
        judge.settings, judge.judges = of_the_judge(self.settings), ()
        judge.categories = tuple(category for category in self.judges if category.findings.name in kept)
        for name in ("slow_sellers", "fallbacks"):
            setattr(judge, name, tuple(replace(plain, additive=False) for plain in getattr(self, name)))
        return judge

    def elasticities(self) -> pd.DataFrame:
        """`sku, elasticity, low, high, evidence`: to the regular price as it is today, with an 80% interval."""
        findings = self._findings()
        moved = any(found.prices_moved for found in findings)
        table = self._table([found.price for found in findings], "borrowed" if moved else "assumed")
        return table.assign(evidence=table["sku"].map(self._stated_evidence()).astype("str").fillna(table["evidence"]))

    def facing_response(self) -> pd.DataFrame:
        """The same for facings, from changes within a product and store. Empty if there were none."""
        table = self._table([found.facings for found in self._findings()], "borrowed")
        if not (table["evidence"] == "own").any():
            return table.iloc[:0]
        modelled = [sku for category in self.categories for sku in category.findings.skus.tolist()]
        return table[table["sku"].isin(modelled)].reset_index(drop=True)

    def real_prices_seen(self) -> pd.DataFrame:
        """`low, high` by sku: its real regular prices as multiples of the last. Only where prices have drifted."""
        drifted = [found for found in self._findings() if len(found.real_prices_seen)]
        logs = np.concatenate([np.zeros((0, 2)), *(found.real_prices_seen for found in drifted)])
        skus = pd.Index([sku for found in drifted for sku in found.skus.tolist()], dtype="str", name="sku")
        return pd.DataFrame(np.exp(logs), skus, ["low", "high"])

    def hold_launches(self, products: pd.DataFrame) -> None:
        """Holds those of `products` (`sku, category`) with no sales, whose forecast would ignore price."""
        new = products[~products["sku"].isin(self._skus())].drop_duplicates("sku")
        served = self._fitted()
        self.launches = tuple(
            Launches(np.array(skus, dtype=str), str(why[0]), number >= len(served) - len(self.fallbacks))
            for number, skus in new["sku"].groupby(self._homes(new["category"].fillna(""))).agg(list).items()
            if number >= len(self.categories) and len(why := [why for why in served[number].findings.held if why])
        )

    @property
    def additive(self) -> bool:
        """Whether the effects of several prices add up. Otherwise they multiply."""
        return self.settings.model == "additive"

    @property
    def faults(self) -> dict[str, str]:
        """Each category that could not be fitted, with the cause."""
        return {found.name: found.fault for found in (category.findings for category in self.categories) if found.fault}

    @property
    def held(self) -> dict[str, str]:
        """Each product whose price no plan may move, with a sentence for merchants that says why."""
        held = {sku: WHY_CONFOUNDED for sku, evidence in self._stated_evidence().items() if evidence == "confounded"}
        for found in self._findings():
            held |= {sku: why for sku, why in zip(found.skus.tolist(), found.held.tolist(), strict=False) if why}
            if found.fault:
                held |= dict.fromkeys(found.skus.tolist(), f"Its category's demand could not be fitted ({found.fault})")
        held |= {sku: launches.why_held for launches in self.launches for sku in launches.skus.tolist()}
        return held | dict.fromkeys(sorted(self.stopped), WHY_STOPPED)

    @property
    def unmeasured(self) -> frozenset[str]:
        """The products that are `held` only because their response to price is unknown: their forecasts are sound."""
        unsound = [category.findings.skus for category in self.categories if category.findings.fault]
        unsound += [plain.findings.skus for plain in self.fallbacks] + [new.skus for new in self.launches if new.failed]
        return frozenset(self.held.keys() - self.stopped).difference(*(skus.tolist() for skus in unsound))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each of the `faults`."""
        return tuple(
            f"Demand in the category {name!r} could not be fitted ({fault}). Its forecasts are plain averages and "
            "its regular prices are held: check its sales before using its other plans."
            for name, fault in self.faults.items()
        )

    def _fitted(self) -> tuple[CategoryModel, ...]:
        plain = (*self.slow_sellers, *self.fallbacks)
        if not self.categories and not plain:
            raise ValueError("This demand model is not fitted yet. Call fit(sales) first.")
        return (*self.categories, *(replace(each, number=number) for number, each in enumerate(plain, FIRST_NUMBER)))

    def _findings(self) -> list[Findings]:
        return [category.findings for category in self._fitted()]

    def _stated_evidence(self) -> dict[str, str]:
        pairs = (zip(found.skus.tolist(), found.evidence.tolist(), strict=False) for found in self._findings())
        return {sku: evidence for category in pairs for sku, evidence in category}

    def _skus(self) -> pd.Index:
        """Kept while the categories are the same, since a large plan asks about a few of them at a time."""
        findings, (known, skus) = self._findings(), self._indexed
        if len(findings) != len(known) or any(map(is_not, findings, known)):
            skus = pd.Index(np.concatenate([found.skus for found in findings]))
            # The first look-up builds the index's table, which threads must not do at once.
            skus.get_indexer(skus[:1])
            self._indexed = findings, skus
        return skus

    def _table(self, parts: list[Elasticities], otherwise: str) -> pd.DataFrame:
        table = pd.DataFrame(np.concatenate([part.values for part in parts]), columns=["elasticity", "low", "high"])
        table.insert(0, "sku", self._skus())
        table["evidence"] = np.where(np.concatenate([part.own for part in parts]), "own", otherwise)
        return table.sort_values("sku", ignore_index=True)

    def _by_category(self, rows: pd.DataFrame) -> Iterator[tuple[CategoryModel, pd.DataFrame, Indices]]:
        served, rows = self._fitted(), tidy_rows(rows, self.drivers)
        found = self._skus().get_indexer(rows["sku"].cat.categories)[rows["sku"].cat.codes]
        number = np.repeat(np.arange(len(served)), [len(category.findings.skus) for category in served])[found]
        number[found < 0] = self._homes(rows["category"][found < 0].astype("str"))
        for index, places in rows.groupby(number).indices.items():
            yield served[index], rows if len(places) == len(rows) else rows.iloc[places], places

    def _homes(self, categories: pd.Series) -> Indices:
        """The model that serves each new product: the largest of its category, else the largest of all."""
        findings = self._findings()
        order = np.argsort([-len(found.skus) for found in findings], kind="stable")
        numbers = {findings[number].name: number for number in order[::-1]}
        return categories.map(numbers).fillna(order[0]).to_numpy(np.int64)


def warm_starts(
    sales: pd.DataFrame, settings: DemandSettings, drivers: Sequence[str], absent_is_zero: bool, held_out: int = 0
) -> tuple["WarmStart", ...]:
    """The structured model's rough fit to the settled weeks, which do not reach into the last `held_out`."""
    if (rows := settled.settled_rows(sales, settings.history_weeks, held_out)) is None:
        return ()
    from retail_assets.demand.structured.warm import WarmStart

    rough = DemandSettings(history_weeks=settings.history_weeks, country=settings.country)
    options = rough, sorted(drivers), absent_is_zero
    arrays = settled.kept(rows, options, partial(delegate, _fit_settled, rows, *options))
    return rebuild_each(WarmStart, arrays, "starts")


def _fit_settled(rows: pd.DataFrame, settings: DemandSettings, drivers: list[str], absent_is_zero: bool) -> Arrays:
    from retail_assets.demand.structured import fit

    model, starts = DemandModel(settings), []
    model.drivers = drivers
    # These weeks may have no usable row, such as before prices were recorded, where later ones do.
    with one_blas_thread(), suppress(InputError):
        starts = fit.warm_starts(task) if (task := model._set_apart(rows, None, 0, absent_is_zero)) else []
    return dict(flatten(tuple(starts), "starts"))


def of_the_judge(settings: DemandSettings) -> DemandSettings:
    """The same settings for the structured model, by which a paper's model is judged."""
    return settings.model_copy(update={"model": "structured"})


def _scaled(response: Any, factor: Floats) -> PriceResponse:
    """A response whose rows sell `factor` (R,) times as much at every price."""
    if isinstance(response, AdditiveResponse):
        return response.scaled(factor)
    return replace(response, base=response.base * factor)
