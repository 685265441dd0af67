"""The week's demand model and forecast, as tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from operator import call
from typing import Any

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.demand import notices, self_test, stored
from retail_assets.demand.backtest import LEAST_TRAINING_WEEKS, Accuracy, backtest, sums_of
from retail_assets.demand.frames import further_columns, labels, with_coded_labels
from retail_assets.demand.kinds import Z80
from retail_assets.demand.model import DemandModel, of_the_judge, warm_starts
from retail_assets.demand.parked import CategoryParking
from retail_assets.demand.track_record import TrackRecord, recent_changes
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import delegate, stream
from retail_assets.warehouse import Output
from retail_assets.warehouse.parts import Spool, TablesInParts
from retail_assets.warehouse.tables import demand as tables

LARGE_BIAS = 0.2
LARGE_RISE = 1.3
RECORD_ROWS = 500_000
ROWS_IN_A_PART = 1_000_000


@dataclass(frozen=True)
class HeldOutTotals:
    """All that `doubts` needs of some held-out rows: `sums_of` them, and their totals by product and week."""

    sums: pd.Series
    weekly: pd.DataFrame

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "HeldOutTotals":
        weeks = rows.assign(variance=((rows["high"] - rows["low"]) / (2 * Z80)) ** 2).groupby(["sku", "date"])
        return cls(sums_of(rows), weeks[["units", "forecast", "variance"]].sum().reset_index())

    @staticmethod
    def judged(parts: Sequence["HeldOutTotals"]) -> tuple[Accuracy, float]:
        """The accuracy of all these parts together, and the standard error of their total as a share of it."""
        held = pd.concat([part.weekly for part in parts], ignore_index=True)
        noise = self_test.noise_of_total(held) / max(held["units"].sum(), 1e-9) if len(held) else 0.0
        return Accuracy.of_sums(sum(part.sums for part in parts)), noise


@dataclass(frozen=True)
class TestedPart:
    """Whole categories' model after its test, with `sku, category, rows` of its products.

    `sums` are `sums_of` each category's held-out rows. `selling` leaves out the products that fell silent, which have
    a warning of their own.
    """

    model: DemandModel
    products: pd.DataFrame
    sums: dict[str, pd.Series]
    selling: HeldOutTotals
    failures: list[self_test.FailedCategory]


def learn(
    histories: Iterable[pd.DataFrame],
    seasons: pd.DataFrame | None,
    settings: DemandSettings,
    products: pd.DataFrame | None = None,
    absent_is_zero: bool = True,
) -> Output:
    """Fits and tests the model. `histories` are frames as `ingest.history` gives, each of whole categories.

    One of them also gives the track record. `products` (`sku, category`) may name some that have not sold yet.
    """
    answers = stream(call, _jobs(histories, seasons, settings, absent_is_zero), delegating=True)
    (changes,) = (answer for answer in answers if isinstance(answer, pd.DataFrame))
    parts, held_out = zip(*(answer for answer in answers if isinstance(answer, tuple)), strict=True)
    model, record = DemandModel.joined([part.model for part in parts]), TrackRecord.of(changes)
    model.response_scale = record.response_scale
    if products is not None:
        model.hold_launches(products)
    elasticities = model.elasticities()
    fitted = pd.concat([part.products for part in parts]).merge(elasticities, on="sku")
    sums = {name: each for part in parts for name, each in part.sums.items()}
    written = TablesInParts(
        {
            tables.DEMAND_MODEL: _categories(fitted, sums).assign(model=settings.model),
            tables.DEMAND_PARAMETERS: partial(stored.to_parts, model),
            tables.ELASTICITIES: elasticities,
            tables.HELD_OUT: partial(map, call, held_out),
            tables.TRACK_RECORD: changes,
        }
    )
    accuracy = Accuracy.of_sums(sum(sums.values(), sums_of(tables.HELD_OUT.empty())))
    alarm = self_test.alarm([failure for part in parts for failure in part.failures])
    figures: dict[str, Any] = {"alarm": alarm} if alarm else {}
    figures |= {"model": settings.model, "median_elasticity": float(elasticities["elasticity"].median())}
    figures |= {f"held_out_{name}": value for name, value in asdict(accuracy).items() if accuracy.rows}
    if not np.isnan(record.slope):
        figures |= {f"track_record_{name}": getattr(record, name) for name in ("changes", "slope", "low", "high")}
    selling, noise = HeldOutTotals.judged([part.selling for part in parts])
    warnings = [alarm] if alarm else doubts(selling, noise=noise)
    return Output(written, figures=figures, warnings=(*warnings, *notices.warnings(model, elasticities, record)))


def forecast(model: DemandModel, rows: pd.DataFrame) -> Output:
    """The forecast table for the catalogue's `rows` of one week."""
    table = rows[["date", "store", "sku", "price"]].join(model.forecast(rows))
    parts = [table.iloc[first : first + ROWS_IN_A_PART] for first in range(0, max(len(table), 1), ROWS_IN_A_PART)]
    return Output(TablesInParts({tables.FORECAST: lambda: parts}), figures={"units": float(table["units"].sum())})


def doubts(accuracy: Accuracy, earlier_wapes: Sequence[float] = (), noise: float = 0.0) -> list[str]:
    """Whether the model is worse than naive, leans one way, or has become worse than in earlier weeks.

    `noise` is the standard error of the held-out total, as a share of it. What that could explain is no doubt.
    """
    found, allowed = [], self_test.STANDARD_ERRORS * noise
    if accuracy.wape > accuracy.naive_wape * 1.1 + allowed:
        found.append(
            f"The demand model's error on recent weeks is {accuracy.wape:.0%} of units, and an eight-week mean's "
            f"is {accuracy.naive_wape:.0%}. Look for promotions or stock-outs that the sales do not show."
        )
    if abs(accuracy.bias) > max(LARGE_BIAS, allowed):
        side = "above" if accuracy.bias > 0 else "below"
        found.append(f"Forecasts of recent weeks were {abs(accuracy.bias):.0%} {side} sales: demand has drifted.")
    usual = pd.Series(earlier_wapes, dtype=float).median()
    if accuracy.wape > LARGE_RISE * usual + allowed:
        found.append(
            f"The demand model's error has drifted up to {accuracy.wape:.0%}, from {usual:.0%} in earlier weeks."
        )
    return found


def accuracy_and_noise(held_out: Iterable[pd.DataFrame]) -> tuple[Accuracy, float]:
    """What `doubts` takes, from the parts of the held_out table."""
    return HeldOutTotals.judged([HeldOutTotals.of(rows) for rows in held_out])


def _jobs(
    histories: Iterable[pd.DataFrame], seasons: pd.DataFrame | None, settings: DemandSettings, absent_is_zero: bool
) -> Iterator[Callable[[], Any]]:
    """Each part's fit and test, and the track record: of the first part that is large, or else of the largest."""
    progress.report("fitting demand")
    categories, parking = 0, CategoryParking()
    largest: pd.DataFrame | None = pd.DataFrame()
    for sales in map(with_coded_labels, histories):
        if largest is not None and len(sales) >= len(largest):
            largest = sales.copy(deep=False)
            if len(sales) >= RECORD_ROWS:
                yield partial(_changes, largest, settings)
                largest = None
        yield partial(_learn_part, sales, seasons, settings, categories, absent_is_zero, parking)
        categories += sales["category"].nunique(dropna=False) if "category" in sales else 1
    if largest is not None:
        yield partial(_changes, largest, settings)


def _changes(sales: pd.DataFrame, settings: DemandSettings) -> pd.DataFrame:
    """Always the structured model's record. A paper's slopes are moved to that one's, and must not be scaled again."""
    if not settings.held_out_weeks:
        return tables.TRACK_RECORD.empty()
    return delegate(recent_changes, sales, of_the_judge(settings), further_columns(sales))


def _learn_part(
    sales: pd.DataFrame,
    seasons: pd.DataFrame | None,
    settings: DemandSettings,
    first_number: int,
    absent_is_zero: bool,
    parking: CategoryParking,
) -> tuple[TestedPart, Callable[[], pd.DataFrame]]:
    """The part, and what fetches its held-out rows. A cluster may do the fits, but what is kept on disk stays here."""
    weeks = max(min(settings.held_out_weeks, (sales["date"].nunique() - LEAST_TRAINING_WEEKS) // 2), 0)
    starts = warm_starts(sales, settings, further_columns(sales), absent_is_zero, weeks)
    options = {"first_number": first_number, "absent_is_zero": absent_is_zero, "starts": starts}
    part, held_out = delegate(_fit_and_test, sales, seasons, settings, weeks, options)
    model = part.model
    model.categories, model.judges = parking.take(model.categories), parking.take(model.judges)
    return part, Spool().keep(held_out)


def _fit_and_test(
    sales: pd.DataFrame, seasons: pd.DataFrame | None, settings: DemandSettings, weeks: int, options: dict[str, Any]
) -> tuple[TestedPart, pd.DataFrame]:
    """The model is tested by a second fit, which has not seen the last `weeks`. `options` are those of both fits."""
    drivers = further_columns(sales)
    rows = backtest(sales, weeks, weeks, settings, seasons, drivers, **options) if weeks else tables.HELD_OUT.empty()
    model = DemandModel(settings).fit(sales, seasons, drivers, **options)
    failures = self_test.fall_back(model, sales, rows) if len(rows) else []
    products, rows = _listed(sales), rows[tables.HELD_OUT.names]
    tested = rows.groupby(rows["sku"].map(products.set_index("sku")["category"]))
    sums = {str(category): sums_of(some) for category, some in tested}
    selling = HeldOutTotals.of(rows[model.silences.factors(rows) == 1])
    return TestedPart(model, products, sums, selling, failures), rows


def _listed(sales: pd.DataFrame) -> pd.DataFrame:
    last = sales.drop_duplicates("sku", keep="last")
    listed = pd.DataFrame({name: labels(last, name) for name in ("sku", "category")})
    return listed.assign(rows=sales["sku"].value_counts()[last["sku"]].to_numpy())


def _categories(products: pd.DataFrame, sums: Mapping[str, pd.Series]) -> pd.DataFrame:
    by_category = products.assign(own=products["evidence"] == "own").groupby("category")
    table = by_category.agg(
        products=("sku", "size"), rows=("rows", "sum"), elasticity=("elasticity", "median"), own_evidence=("own", "sum")
    )
    figures = {category: asdict(Accuracy.of_sums(each)) for category, each in sums.items()}
    shown = pd.DataFrame.from_dict(figures, orient="index").reindex(columns=["wape", "naive_wape", "bias", "coverage"])
    return table.join(shown).rename_axis("category").reset_index()
