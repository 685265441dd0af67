"""Fits every category: roughly on its own first, then again with what the others teach.

A long history starts from such a fit to its settled weeks, and so needs only the last pass or two.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Task
from retail_assets.demand.structured import estimate as estimation
from retail_assets.demand.structured import pooling
from retail_assets.demand.structured.calendar import TimeKernels
from retail_assets.demand.structured.category import Category
from retail_assets.demand.structured.estimate import Estimate, FittedMeans
from retail_assets.demand.structured.finish import finish
from retail_assets.demand.structured.panel import Panel, panels
from retail_assets.demand.structured.prior import Hyperprior, first_hyperprior
from retail_assets.demand.structured.residuals import Residuals
from retail_assets.demand.structured.seasons import borrowed_seasons, price_factors
from retail_assets.demand.structured.steps import largest_move, step, tolerated_deviance
from retail_assets.demand.structured.terms import Term
from retail_assets.demand.structured.warm import WarmStart
from retail_assets.solving.workers import spread

# The most steps on the variances in each pass: before the categories are pooled, and after. The settled weeks stop one
# pass short, which a warm start makes up on the whole history.
ALONE, POOLED, SETTLED, WARM = (1, 3, 3), (3, 0), (3,), (3, 1, 0)
# No further pass is needed once one has moved the fit by less than this: from nothing, and from a warm start.
COLD_MOVE, WARM_MOVE = 0.03, 0.2
LEAST_BOOSTED_ROWS = 40_000


@dataclass(frozen=True)
class CategoryJob:
    """All that a worker needs to fit one category. It may have the `estimate` and `fault` of its fit alone."""

    panel: Panel
    calendar: TimeKernels
    drivers: Drivers
    hyperprior: Hyperprior
    number: int
    boost: bool
    estimate: Estimate | None = None
    fault: str = ""
    lent: np.ndarray | float = 1.0
    """(P,) the factors on the products' responses to price that their clusters lend."""


def fit(task: Task) -> list[Category]:
    """The structured model of each category in the task, best seller first."""
    starts = {start.category: start for start in task.starts if np.array_equal(start.promoting, task.drivers.promoting)}
    lent = price_factors(task.seasons, task.index.skus)
    jobs = [replace(job, lent=lent[job.panel.skus].to_numpy()) for job in _jobs(task)]
    if not starts:
        return spread(_fit_pooled, _fitted_alone(jobs))
    # A new category takes what the others taught the smallest, which is nearest to what they all know.
    *_, smallest = starts.values()
    return spread(_fit_warm, [(job, starts.get(job.panel.category, smallest)) for job in jobs])


def warm_starts(task: Task) -> list[WarmStart]:
    """What a later fit of these categories can start from."""
    return [start for start in spread(_settle, _fitted_alone(_jobs(task))) if start]


def _jobs(task: Task) -> list[CategoryJob]:
    built = panels(task, borrowed_seasons(task.sales, task.index, task.seasons), real_prices=True)
    calendar = TimeKernels.of(built[0].first_day, built[0].units.shape[2], task.settings.country)
    first = first_hyperprior(task.drivers.promoting)
    return [
        CategoryJob(panel, calendar, task.drivers, first, number, task.settings.boost)
        for number, panel in enumerate(built, task.first_number)
    ]


def _fitted_alone(jobs: list[CategoryJob]) -> list[CategoryJob]:
    """The jobs with their rough estimates, and the hyperpriors that the others give."""
    alone = spread(_fit_alone, jobs)
    hyperpriors = pooling.hyperpriors(jobs[0].hyperprior, [estimate for estimate, _ in alone])
    return [
        replace(job, hyperprior=hyperprior, estimate=estimate, fault=fault)
        for job, hyperprior, (estimate, fault) in zip(jobs, hyperpriors, alone, strict=True)
    ]


def _passes(job: CategoryJob, tunings: tuple[int, ...], start: WarmStart | None = None) -> tuple[FittedMeans, str]:
    """Should the numbers break down, the category is left with its averages and its prior, and says so."""
    first = partial(estimation.start, job.panel, job.calendar, job.hyperprior)
    if job.fault:
        return FittedMeans(job.panel, first()), job.fault
    if start:
        fitted, small_move = start.resumed(job.panel, job.calendar), WARM_MOVE
    else:
        fitted, small_move = FittedMeans(job.panel, job.estimate or first()), COLD_MOVE
    worst = tolerated_deviance(job.panel)
    try:
        for tuning in tunings:
            proposed = estimation.improve(job.panel, job.calendar, job.hyperprior, fitted, tuning)
            last, logs = fitted.estimate, fitted.logs
            del fitted
            fitted = step(job.panel, last, proposed, worst)
            if largest_move(job.panel, last, logs, fitted) < small_move:
                break
    except np.linalg.LinAlgError as error:
        return FittedMeans(job.panel, first()), str(error)
    return fitted, ""


def _fit_alone(job: CategoryJob) -> tuple[Estimate, str]:
    fitted, fault = _passes(job, ALONE)
    return fitted.estimate, fault


def _settle(job: CategoryJob) -> WarmStart | None:
    fitted, fault = _passes(job, SETTLED)
    return None if fault else WarmStart.of(job.panel, fitted.estimate, job.hyperprior)


def _fit_warm(piece: tuple[CategoryJob, WarmStart]) -> Category:
    """A category that is no longer the one of its settled weeks is fitted from nothing."""
    job, start = piece
    if start.suits(job.panel):
        fitted, fault = _passes(replace(job, hyperprior=start.hyperprior), WARM, start)
        if not fault and not start.is_outgrown(fitted.estimate):
            return _finished(job, fitted, fault)
    estimate, fault = _fit_alone(job)
    return _fit_pooled(replace(job, hyperprior=start.hyperprior, estimate=estimate, fault=fault))


def _fit_pooled(job: CategoryJob) -> Category:
    return _finished(job, *_passes(job, POOLED))


def _finished(job: CategoryJob, fitted: FittedMeans, fault: str) -> Category:
    if np.any(job.lent != 1):
        coefficients = fitted.estimate.coefficients.copy()
        coefficients[:, [Term.REGULAR, Term.CUT]] *= np.reshape(job.lent, (-1, 1))
        fitted = FittedMeans(job.panel, replace(fitted.estimate, coefficients=coefficients))
    residuals = Residuals(job.panel, fitted)
    category = finish(job.panel, job.drivers, fitted.estimate, residuals, job.number)
    if fault:
        return replace(category, findings=replace(category.findings, fault=fault))
    if job.boost and job.panel.seen.sum() >= LEAST_BOOSTED_ROWS:
        from retail_assets.demand.structured.boosting import grow

        return replace(category, booster=grow(job.panel, residuals, category.variances.deal_variance))
    return category
