"""Fits every category: roughly on its own first, then again with what the others teach."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from retail_assets.demand.drivers import Drivers
from retail_assets.demand.structured import estimate as estimation
from retail_assets.demand.structured import panel as panels
from retail_assets.demand.structured import pooling
from retail_assets.demand.structured.calendar import Calendar
from retail_assets.demand.structured.category import Category
from retail_assets.demand.structured.estimate import Estimate
from retail_assets.demand.structured.finish import Residuals, finish
from retail_assets.demand.structured.panel import Panel, day_numbers
from retail_assets.demand.structured.prior import Belief, first_belief
from retail_assets.demand.structured.seasons import borrowed_seasons
from retail_assets.solving.workers import spread

# The most steps on the variances in each pass, before the categories are pooled and after.
ALONE, POOLED = (1, 3, 3), (3, 0)


@dataclass(frozen=True)
class Work:
    panel: Panel
    calendar: Calendar
    belief: Belief
    number: int = 0
    estimate: Estimate | None = None


def fit_categories(
    sales: pd.DataFrame, drivers: Drivers, seasons: pd.DataFrame | None, country: str | None, first_number: int
) -> list[Category]:
    days = day_numbers(sales["date"])
    calendar = Calendar.of(int(days.min()), int(days.max() - days.min()) // 7 + 1, country)
    first = first_belief(drivers.promoting)
    built = sorted(_panels(sales, calendar, drivers, seasons), key=lambda panel: -round(panel.units.sum(), 3))
    works = [Work(panel, calendar, first, number) for number, panel in enumerate(built, first_number)]
    alone = spread(_fit_alone, works)
    pooled = zip(works, pooling.beliefs(first, alone), alone, strict=True)
    return spread(_fit_pooled, [replace(work, belief=belief, estimate=estimate) for work, belief, estimate in pooled])


def _panels(sales: pd.DataFrame, calendar: Calendar, drivers: Drivers, seasons: pd.DataFrame | None) -> Iterator[Panel]:
    curves = borrowed_seasons(sales, seasons)
    for _, rows in sales.groupby("category"):
        yield panels.build(rows, calendar.first_day, calendar.weeks, drivers, curves)


def _passes(work: Work, tunings: tuple[int, ...]) -> Estimate:
    estimate = work.estimate or estimation.start(work.panel, work.calendar, work.belief)
    for tuning in tunings:
        estimate = estimation.improve(work.panel, work.calendar, work.belief, estimate, tuning)
    return estimate


def _fit_alone(work: Work) -> Estimate:
    return _passes(work, ALONE)


def _fit_pooled(work: Work) -> Category:
    estimate = _passes(work, POOLED)
    return finish(work.panel, work.calendar, estimate, Residuals(work.panel, estimate), work.number)
