"""What a fitted category keeps of its listings and of its errors."""

from dataclasses import dataclass, field

import numpy as np

from retail_assets.demand.arrays import Flags, Floats


@dataclass(frozen=True)
class ListingState:
    """Each listing as the history left it, in arrays (P + 1, S + 1) whose last row and column stand for a product
    and a store that were never seen.

    Levels, prices and facings are logs. `drift` is how far the level has lately been off, and `deal_slope` how much
    more than the product's usual lift a deal gives here. `recent_cuts` has a last axis of weeks, oldest first.
    """

    known: Flags
    level: Floats
    drift: Floats
    deal_slope: Floats = field(metadata={"key": "pull"})
    usual_price: Floats
    last_price: Floats
    usual_facings: Floats
    last_facings: Floats
    share: Floats
    recent_cuts: np.ndarray
    last_promo: np.ndarray


@dataclass(frozen=True)
class ForecastVariance:
    """The parts of a forecast's variance.

    Log demand has the variance `week`, plus `ahead` for each week ahead, plus `deal_variance` under a strong deal. A
    row's count then scatters with variance `counting` × mean + `relative` × mean², each (P + 1,).
    """

    week: float
    ahead: float
    deal_variance: float = field(metadata={"key": "luck"})
    counting: Floats
    relative: Floats
