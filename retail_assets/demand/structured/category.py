"""A fitted category, as it is stored and as it forecasts."""

from dataclasses import dataclass

import numpy as np

from retail_assets.demand.arrays import Flags, Floats, Labels
from retail_assets.demand.multiplicative import Posterior, Slope
from retail_assets.demand.structured.replay import Record
from retail_assets.demand.structured.terms import Term

SLOPES = dict(
    zip(
        Slope,
        (Term.REGULAR, Term.CUT, Term.BEND, Term.LOST_TO_REGULAR, Term.EVENNESS, Term.CROWDING, Term.EXPOSURE),
        strict=True,
    )
)


@dataclass(frozen=True)
class Listings:
    """Arrays (P + 1, S + 1), whose last row and column stand for a product and a store that were never seen.

    Levels, prices and facings are logs. `drift` is how far the level has lately been off, and `pull` how much more
    than the product's usual lift a deal gives here. `recent_cuts` has a last axis of weeks, oldest first.
    """

    known: Flags
    level: Floats
    drift: Floats
    pull: Floats
    usual_price: Floats
    last_price: Floats
    usual_facings: Floats
    last_facings: Floats
    share: Floats
    recent_cuts: np.ndarray
    last_promo: np.ndarray


@dataclass(frozen=True)
class Scatter:
    """Variances of log demand: of any `week`, added by each week `ahead`, and for a deal's lift squared.

    A row's count then scatters with variance `counting` × mean + `relative` × mean², each given by product.
    """

    week: float
    ahead: float
    luck: float
    counting: Floats
    relative: Floats


@dataclass(frozen=True)
class Category:
    """Arrays by product have a last row for a new product. `course` holds log effects by week from `first_day`."""

    name: str
    skus: Labels
    stores: Labels
    first_day: int
    weeks: int
    coefficients: Floats
    reach: Floats
    windfall: float
    course: Floats
    season: Floats
    listings: Listings
    scatter: Scatter
    record: Record
    posterior: Posterior
    elasticity: Floats
    own_evidence: Flags
    prices_moved: bool
    facing_elasticity: Floats
    facing_evidence: Flags
