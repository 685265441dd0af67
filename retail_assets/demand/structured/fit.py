"""Fits every category: roughly on its own first, then again with what the others teach."""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Task
from retail_assets.demand.structured import estimate as estimation
from retail_assets.demand.structured import pooling
from retail_assets.demand.structured.calendar import Calendar
from retail_assets.demand.structured.category import Category
from retail_assets.demand.structured.estimate import Estimate, Fitted
from retail_assets.demand.structured.finish import finish
from retail_assets.demand.structured.panel import Panel, panels
from retail_assets.demand.structured.prior import Belief, first_belief
from retail_assets.demand.structured.residuals import Residuals
from retail_assets.demand.structured.seasons import borrowed_seasons
from retail_assets.demand.structured.steps import step, tolerated_deviance
from retail_assets.solving.workers import spread

# The most steps on the variances in each pass, before the categories are pooled and after.
ALONE, POOLED = (1, 3, 3), (3, 0)
# Later parts of a very large history, from this category on, get fewer passes and no trees.
THOROUGH_CATEGORIES, BRIEF_ALONE, BRIEF_POOLED = 16, (1, 2), (1, 0)
LEAST_BOOSTED_ROWS = 40_000


@dataclass(frozen=True)
class Work:
    panel: Panel
    calendar: Calendar
    drivers: Drivers
    belief: Belief
    number: int
    boost: bool
    brief: bool
    estimate: Estimate | None = None
    fault: str = ""


def fit(task: Task) -> list[Category]:
    built = panels(task, borrowed_seasons(task.sales, task.seasons))
    calendar = Calendar.of(built[0].first_day, built[0].units.shape[2], task.settings.country)
    first = first_belief(task.drivers.promoting)
    brief = task.first_number >= THOROUGH_CATEGORIES
    works = [
        Work(panel, calendar, task.drivers, first, number, task.settings.boost and not brief, brief)
        for number, panel in enumerate(built, task.first_number)
    ]
    alone = spread(_fit_alone, works)
    beliefs = pooling.beliefs(first, [estimate for estimate, _ in alone])
    pooled = zip(works, beliefs, alone, strict=True)
    return spread(
        _fit_pooled,
        [replace(work, belief=belief, estimate=estimate, fault=fault) for work, belief, (estimate, fault) in pooled],
    )


def _passes(work: Work, tunings: tuple[int, ...]) -> tuple[Fitted, str]:
    """Should the numbers break down, the category is left with its averages and its prior, and says so."""
    first, fault = estimation.start(work.panel, work.calendar, work.belief), work.fault
    if fault:
        return Fitted(work.panel, first), fault
    fitted = Fitted(work.panel, work.estimate or first)
    worst = tolerated_deviance(work.panel, first)
    try:
        for tuning in tunings:
            proposed = estimation.improve(work.panel, work.calendar, work.belief, fitted, tuning)
            last = fitted.estimate
            del fitted
            fitted = step(work.panel, last, proposed, worst)
    except np.linalg.LinAlgError as error:
        return Fitted(work.panel, first), str(error)
    return fitted, ""


def _fit_alone(work: Work) -> tuple[Estimate, str]:
    fitted, fault = _passes(work, BRIEF_ALONE if work.brief else ALONE)
    return fitted.estimate, fault


def _fit_pooled(work: Work) -> Category:
    fitted, fault = _passes(work, BRIEF_POOLED if work.brief else POOLED)
    residuals = Residuals(work.panel, fitted)
    category = finish(work.panel, work.drivers, fitted.estimate, residuals, work.number)
    if fault:
        return replace(category, findings=replace(category.findings, fault=fault))
    if work.boost and work.panel.seen.sum() >= LEAST_BOOSTED_ROWS:
        from retail_assets.demand.structured.boosting import grow

        return replace(category, booster=grow(work.panel, residuals, category.scatter.luck))
    return category
