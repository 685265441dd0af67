"""A fitted category, as it is stored and as it forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Labels
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Findings
from retail_assets.demand.multiplicative import MultiplicativeResponse, Posterior
from retail_assets.demand.structured.booster import Booster
from retail_assets.demand.structured.outlook import Outlook
from retail_assets.demand.structured.replay import Record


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
    """Arrays by product have a last row for a new product. `course` holds log effects by week from `first_day`.

    `reach` bounds what a regular price does to rivals, and `windfall` is what a strong deal's luck adds on average.
    """

    findings: Findings
    drivers: Drivers
    stores: Labels
    first_day: int
    weeks: int
    unflagged_cuts: bool
    coefficients: Floats
    reach: Floats
    windfall: float
    course: Floats
    season: Floats
    store_season: Floats
    listings: Listings
    scatter: Scatter
    booster: Booster
    record: Record
    posterior: Posterior

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        outlook = Outlook(self, rows)
        return outlook.units, outlook.variance()

    def response(self, rows: pd.DataFrame) -> MultiplicativeResponse:
        return Outlook(self, rows).response()
