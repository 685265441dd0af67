"""Equations (1) and (2) by the paper's own regression: section 4 and Appendix B.

Each product's demand in a period is regressed on all prices of that period, and in the second also on those of the
first. The least significant price is dropped until all that remain are significant, and the rest count as 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retail_assets.production.problem import Floats
from retail_assets.solving.checks import checked

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class DemandLines:
    """The coefficients of equations (1) and (2): each `a` (I,) in units, and each `b` (I, I) in units per price."""

    a1: Floats
    b1: Floats
    a2: Floats
    b2: Floats
    b21: Floats


@dataclass(frozen=True, eq=False)
class FittedLines:
    """The `lines` of H sample paths, at the mean of their controls, and their residuals `e1` and `e2` (H, I).

    `first_covariance` (I, I, I) is that of each row of `b1`, and `second_covariance` (I, 2I, 2I) that of each row of
    `b2` and `b21` side by side.
    """

    lines: DemandLines
    e1: Floats
    e2: Floats
    first_covariance: Floats
    second_covariance: Floats


def fit_lines(z1: ArrayLike, r1: ArrayLike, z2: ArrayLike, r2: ArrayLike, controls: ArrayLike = ()) -> FittedLines:
    """The lines of demands `z` on prices `r`, each (H, I). `controls` (H, C), such as years, always stay."""
    first = checked("z1", z1, (None, None))
    early, second, late = (checked(name, x, first.shape) for name, x in (("r1", r1), ("z2", z2), ("r2", r2)))
    paths, products = first.shape
    others = checked("controls", controls if np.size(controls) else np.zeros((paths, 0)), (paths, None))
    if paths <= (needed := 2 * products + others.shape[1] + 1):
        raise ValueError(f"the regression of {products} products needs more than {needed} paths, and has {paths}")
    a1, b1, e1, first_covariance = _regress(first, early, others)
    a2, b2, e2, second_covariance = _regress(second, np.hstack([late, early]), others)
    lines = DemandLines(a1, b1, a2, b2[:, :products], b2[:, products:])
    return FittedLines(lines, e1, e2, first_covariance, second_covariance)


def _regress(demand: Floats, prices: Floats, controls: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    from statsmodels.regression.linear_model import OLS

    products, count = demand.shape[1], prices.shape[1]
    slopes, covariance = np.zeros((products, count)), np.zeros((products, count, count))
    always, residuals = np.column_stack([np.ones(len(demand)), controls]), np.empty(demand.shape)
    for product, units in enumerate(demand.T):
        kept = _independent(prices, always)
        while True:
            fit = OLS(units, np.hstack([prices[:, kept], always])).fit()
            chances = np.nan_to_num(fit.pvalues[: len(kept)], nan=1)
            if not (chances > SIGNIFICANCE).any():
                break
            del kept[chances.argmax()]
        slopes[product, kept], residuals[:, product] = fit.params[: len(kept)], fit.resid
        covariance[product][np.ix_(kept, kept)] = fit.cov_params()[: len(kept), : len(kept)]
    return demand.mean(axis=0) - slopes @ prices.mean(axis=0), slopes, residuals, covariance


def _independent(prices: Floats, always: Floats) -> list[int]:
    """The prices that the controls and the other prices do not determine. Nothing can be known of the rest."""
    design = np.hstack([prices, always])
    _, sizes, directions = np.linalg.svd(design / np.linalg.norm(design, axis=0).clip(1e-300), full_matrices=False)
    tied = np.abs(directions[sizes < 1e-9, : prices.shape[1]]).sum(axis=0) > 1e-6
    return np.flatnonzero(~tied).tolist()
