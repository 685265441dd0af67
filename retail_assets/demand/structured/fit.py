"""Fits every category: roughly on its own first, then again with what the others teach."""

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
from retail_assets.demand.structured.steps import step, tolerated_deviance
from retail_assets.demand.structured.terms import Term
from retail_assets.solving.workers import spread

# The most steps on the variances in each pass, before the categories are pooled and after.
ALONE, POOLED = (1, 3, 3), (3, 0)
LEAST_BOOSTED_ROWS = 40_000


@dataclass(frozen=True)
class CategoryJob:
    """All that a worker needs to fit one category. `estimate` and `fault` come from its fit alone."""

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
    built = panels(task, borrowed_seasons(task.sales, task.seasons), real_prices=True)
    calendar = TimeKernels.of(built[0].first_day, built[0].units.shape[2], task.settings.country)
    first = first_hyperprior(task.drivers.promoting)
    jobs = [
        CategoryJob(panel, calendar, task.drivers, first, number, task.settings.boost)
        for number, panel in enumerate(built, task.first_number)
    ]
    alone = spread(_fit_alone, jobs)
    hyperpriors = pooling.hyperpriors(first, [estimate for estimate, _ in alone])
    pooled = zip(jobs, hyperpriors, alone, (price_factors(task.seasons, panel.skus) for panel in built), strict=True)
    return spread(
        _fit_pooled,
        [
            replace(job, hyperprior=hyperprior, estimate=estimate, fault=fault, lent=lent)
            for job, hyperprior, (estimate, fault), lent in pooled
        ],
    )


def _passes(job: CategoryJob, tunings: tuple[int, ...]) -> tuple[FittedMeans, str]:
    """Should the numbers break down, the category is left with its averages and its prior, and says so."""
    first = partial(estimation.start, job.panel, job.calendar, job.hyperprior)
    if job.fault:
        return FittedMeans(job.panel, first()), job.fault
    fitted, worst = FittedMeans(job.panel, job.estimate or first()), tolerated_deviance(job.panel)
    try:
        for tuning in tunings:
            proposed = estimation.improve(job.panel, job.calendar, job.hyperprior, fitted, tuning)
            last = fitted.estimate
            del fitted
            fitted = step(job.panel, last, proposed, worst)
    except np.linalg.LinAlgError as error:
        return FittedMeans(job.panel, first()), str(error)
    return fitted, ""


def _fit_alone(job: CategoryJob) -> tuple[Estimate, str]:
    fitted, fault = _passes(job, ALONE)
    return fitted.estimate, fault


def _fit_pooled(job: CategoryJob) -> Category:
    fitted, fault = _passes(job, POOLED)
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
