"""What past changes of regular prices did, against what a model fitted before them forecast.

A change's effect is the move in its log units from the four weeks before to the four after, less that of the listings
that did not change: the same product in other stores if there are enough, else the rest of its category. The forecast
is the same difference in the model's own units, so what the change hands to those listings is allowed for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from retail_assets import progress
from retail_assets.demand.arrays import Flags, Floats
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.frames import coded_labels, days, rows_where, tidy_sales
from retail_assets.demand.model import DemandModel
from retail_assets.demand.series import SeriesIndex
from retail_assets.settings.demand import DemandSettings
from retail_assets.warehouse.tables.demand import TRACK_RECORD
from retail_assets.wording import counted

WINDOW, LEAST_WEEKS, LEAST_TRAINING_WEEKS = 4, 2, 20
# In logs: a price is steady within the first of these, and has changed beyond the second.
STEADY, CHANGED = 0.0153, 0.0293
LEAST_UNITS, LEAST_CONTROL_SHARE = 20, 0.25
# The variance of a change's measured effect that no number of units removes.
SHOCK_VARIANCE = 0.01
LEAST_CHANGES, LEAST_PRODUCTS = 8, 3
# A record is poor if its slope is this many times too steep or too flat, and its 95% interval leaves out 1.
POOR = 1.25
# A weekly run looks back this far, over the largest categories that fit in so many rows.
RECENT_WEEKS, MOST_ROWS = 52, 600_000


@dataclass(frozen=True)
class TrackRecord:
    """The `slope` of what price changes did on what was forecast, with its 80% interval: 1 is right, and 0 means that
    shoppers did not react. It is NaN if there were too few `changes`."""

    changes: int
    slope: float = np.nan
    low: float = np.nan
    high: float = np.nan
    poor: bool = False

    @classmethod
    def of(cls, changes: pd.DataFrame) -> "TrackRecord":
        """From rows of the track_record table. A product's changes share its error, as a week's share their weather."""
        weighted, groups = changes["weight"] * changes["forecast"], changes[["sku", "date"]].nunique()
        information = float((weighted * changes["forecast"]).sum())
        if len(changes) < LEAST_CHANGES or groups["sku"] < LEAST_PRODUCTS or information < 1:
            return cls(len(changes))
        slope = float((weighted * changes["happened"]).sum()) / information
        scores = weighted * (changes["happened"] - slope * changes["forecast"])
        counts = groups[groups >= LEAST_PRODUCTS]
        spreads = [(scores.groupby(changes[key]).sum() ** 2).sum() * n / (n - 1) for key, n in counts.items()]
        error = np.sqrt(max(*spreads, information)) / information
        narrow, wide = error * stdtrit(counts.min() - 1, [0.9, 0.975])
        poor = abs(slope - 1) > wide and not 1 / POOR < slope < POOR
        return cls(len(changes), slope, slope - narrow, slope + narrow, bool(poor))

    @property
    def response_scale(self) -> float:
        """The factor on the model's response at which plans are valued: 1 unless the record is poor."""
        return max(self.slope, 0.0) if self.poor else 1.0

    def __str__(self) -> str:
        if np.isnan(self.slope):
            return f"There is no track record yet: {counted(self.changes, 'past price change')} could be measured."
        return (
            f"Over {counted(self.changes, 'past price change')}, sales moved {self.slope:.2f} times as much as was "
            f"forecast beforehand (80% range: {self.low:.2f} to {self.high:.2f}; 1 is right)."
        )


def recent_changes(sales: pd.DataFrame, settings: DemandSettings, drivers: Sequence[str]) -> pd.DataFrame:
    """A weekly run's record, from one fit at most: the last year, or the later half of a shorter history."""
    if len(sales) > MOST_ROWS and "category" in sales:
        category = coded_labels(sales, "category")
        sizes = category.value_counts()
        largest = sizes.index[(sizes.cumsum() <= MOST_ROWS) | (sizes.index == sizes.index[0])]
        sales = sales[category.isin(largest).to_numpy()]
    weeks = min(RECENT_WEEKS, days(sales).nunique() // 2)
    return price_changes(sales, weeks, weeks, settings, drivers)


def price_changes(
    sales: pd.DataFrame, weeks: int, every: int, settings: DemandSettings, drivers: Sequence[str]
) -> pd.DataFrame:
    """Rows of the track_record table for the last `weeks`, with the model refitted `every` so many."""
    tidy = tidy_sales(sales, drivers, settings.history_weeks + weeks)
    index, dates, found = SeriesIndex.of(tidy), days(sales).to_numpy(), []
    scaled = Drivers.of(tidy, drivers)
    advertised = scaled.values(tidy)[scaled.promoting].max(axis=0) > 0
    tidy["ordinary"] = ~advertised & ~tidy["sold_out"] & (np.log(tidy["regular"] / tidy["price"]) < STEADY)
    for first in range(max(index.weeks - weeks, LEAST_TRAINING_WEEKS), index.weeks - LEAST_WEEKS + 1, max(every, 1)):
        rows = tidy[(index.week >= first - WINDOW) & (index.week < first + every + WINDOW - 1)]
        origin = pd.Timestamp(index.first_day + 7 * first, unit="D")
        if not _any_changes(rows):
            continue
        progress.report(f"testing the price changes since {origin.date()}")
        # The trees never see a regular price.
        model = DemandModel(settings.model_copy(update={"boost": False}))
        model.fit(rows_where(sales, dates < origin), None, drivers, judged=False)
        for category in model.categories:
            some = rows[rows["sku"].isin(category.findings.skus)].sort_values("date", kind="stable")
            if not some.empty:
                changes = _measured(some, model, origin, every)
                found += [change | {"origin": origin, "category": category.findings.name} for change in changes]
    return pd.DataFrame(found)[TRACK_RECORD.names] if found else TRACK_RECORD.empty()


def _any_changes(rows: pd.DataFrame) -> bool:
    """Whether some product that sells enough to tell has had two regular prices in one store."""
    series = rows[rows["ordinary"]].groupby(["sku", "store"])
    moved = np.log(series["regular"].max() / series["regular"].min()) > CHANGED
    weekly = series["units"].sum()[moved].groupby("sku").sum() / max(rows["date"].nunique(), 1)
    return bool((weekly * WINDOW >= LEAST_UNITS / 2).any())


def _measured(rows: pd.DataFrame, model: DemandModel, origin: pd.Timestamp, weeks: int) -> Iterator[dict[str, object]]:
    """One category's changes in the `weeks` from `origin`."""
    index = SeriesIndex.of(rows)
    frozen = rows["regular"].groupby(index.series).transform("first")
    as_charged = model.predict(rows.assign(list_price=rows["regular"]))
    unchanged = model.predict(rows.assign(list_price=frozen, price=frozen * rows["price"] / rows["regular"]))
    # (4, N, T): units sold, forecast at the prices charged, forecast had no price changed, and the log regular price.
    grids = np.full((4, len(index.codes), index.weeks), np.nan)
    values = np.array([rows["units"], as_charged, unchanged, np.log(rows["regular"])])
    grids[:, index.series, index.week] = np.where(rows["ordinary"], values, np.nan)
    first, product = (origin - rows["date"].min()).days // 7, index.product_of
    for week in range(max(first, LEAST_WEEKS), min(first + weeks, index.weeks - LEAST_WEEKS + 1)):
        before, after = grids[..., max(week - WINDOW, 0) : week], grids[..., week : week + WINDOW]
        step = _steady_price(after[3]) - _steady_price(before[3])
        sums = np.stack([np.nansum(side[:3], axis=2) for side in (before, after)])
        # A change is dated by its first ordinary week, so that a deal before it does not make it count twice.
        still, begins = np.abs(step) <= STEADY, np.isfinite(after[3, :, 0])
        for moved in (begins & (step > CHANGED), begins & (step < -CHANGED)):
            for number in np.unique(product[moved]):
                own = product == number
                if change := _against_controls(sums, moved & own, still & own, still & ~own):
                    date = pd.Timestamp(index.first_day + 7 * week, unit="D")
                    size = np.expm1(step[moved & own].mean())
                    yield change | {"date": date, "sku": index.skus[number], "price_change": size}


def _steady_price(logs: Floats) -> Floats:
    """(N,) each series' log price over some weeks (N,W), or NaN if it moved or was seldom seen."""
    low, high = np.fmin.reduce(logs, axis=1), np.fmax.reduce(logs, axis=1)
    return np.where((high - low <= STEADY) & (np.isfinite(logs).sum(axis=1) >= LEAST_WEEKS), (low + high) / 2, np.nan)


def _against_controls(sums: Floats, changed: Flags, other_stores: Flags, rivals: Flags) -> dict[str, object] | None:
    """`sums` (2,3,N) are, before and after: units sold, forecast as charged, and forecast with no change."""
    in_stores = sums[0, 0, other_stores].sum() >= LEAST_CONTROL_SHARE * sums[0, 0, changed].sum()
    moves, variance = [], SHOCK_VARIANCE
    for group in (changed, other_stores if in_stores else rivals):
        some = sums[..., group]
        # Each series' forecasts are brought to its own level in these weeks, which a model from long ago cannot know.
        level = some[:, 0].sum(axis=0) / np.maximum(some[:, 1].sum(axis=0), 1e-9)
        sold, (as_charged, unchanged) = some[:, 0].sum(axis=1), (some[:, 1:] @ level).T
        if sold.sum() < 2 * LEAST_UNITS or not sold.all() or not as_charged.all():
            return None
        moves.append(np.diff(np.log([sold / unchanged, as_charged / unchanged]))[:, 0])
        variance += 4 / sold.sum()
    happened, forecast = moves[0] - moves[1]
    described = {"stores": int(changed.sum()), "compared_with": "stores" if in_stores else "products"}
    return described | {"forecast": forecast, "happened": happened, "weight": 1 / variance}
