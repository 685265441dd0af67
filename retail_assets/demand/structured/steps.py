"""Keeps a pass from running away.

A pass trusts a linear model of effects that are not linear. Where its full step would fit the sales far worse than
each series' own average does, the step is halved until it does not.
"""

from dataclasses import replace

import numpy as np

from retail_assets.demand.arrays import Floats
from retail_assets.demand.settled import QUARTER
from retail_assets.demand.structured.estimate import Estimate, FittedMeans
from retail_assets.demand.structured.panel import Panel

WORSE_THAN_FLAT = 2.0
MOST_HALVINGS = 8
MOVING = ("coefficients", "level", "time_effect", "shocks")


def tolerated_deviance(panel: Panel) -> float:
    """The worst fit that a pass may end on. Flat sales have no deviance, so each cell adds what counting would."""
    flat = panel.deviance(panel.rates()[..., None])
    return WORSE_THAN_FLAT * (flat + float(panel.seen.sum()))


def step(panel: Panel, last: Estimate, proposed: Estimate, worst: float) -> FittedMeans:
    """The longest of the whole, half, quarter, … of the way to `proposed` whose deviance is at most `worst`."""
    if not np.isfinite(proposed.level.sum() + proposed.coefficients.sum() + proposed.covariance.sum()):
        raise np.linalg.LinAlgError("its estimates are not finite")
    for length in 0.5 ** np.arange(MOST_HALVINGS):
        between = {name: (1 - length) * getattr(last, name) + length * getattr(proposed, name) for name in MOVING}
        fitted = FittedMeans(panel, replace(proposed, **between))
        if panel.deviance(fitted.mean) <= worst:
            return fitted
    raise np.linalg.LinAlgError("its estimates diverged")


def largest_move(panel: Panel, last: Estimate, logs: Floats, fitted: FittedMeans) -> float:
    """How far a pass has moved from the `last` estimate and its log means (P,S,T).

    It is the largest root mean square change of those in one product and quarter, since the pass is off by about half
    its square. Or it is the largest change of a week's shock, since the next pass would weigh that week anew.
    """
    quarters = np.arange(0, logs.shape[2], QUARTER)
    by_week = ((fitted.logs - logs) ** 2).sum(axis=1, where=panel.seen), panel.seen.sum(axis=1)
    squares, cells = (np.add.reduceat(each[:, ::-1], quarters, axis=1) for each in by_week)
    shocks = np.abs(fitted.estimate.shocks - last.shocks)
    return float(max(np.sqrt(np.max(squares / np.maximum(cells, 1))), shocks.max()))
