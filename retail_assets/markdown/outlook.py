"""What the demand model expects of the products that are leaving, in the form that `Problem` takes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.markdown.articles import Floats

_TYPICAL_DISCOUNT = 0.3
_STEEPEST = -10.0
_ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """For R listings: `held (R, T)` units at today's prices, `elasticity (R,)`, and the planned week's `rows`."""

    held: Floats
    elasticity: Floats
    rows: pd.DataFrame


def outlook(model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame) -> Outlook:
    """The elasticity is to a markdown of the whole range at once.

    A product's own would count the units that it takes from its neighbours, which are being cleared too.
    """
    rows = _at_current_prices(replace(catalogue, listings=listed).rows(), listed)
    full, cut = (model.predict(rows.assign(price=rows["list_price"] * share)) for share in (1, 1 - _TYPICAL_DISCOUNT))
    lift = np.divide(cut, full, out=np.ones(len(rows)), where=(full > 0) & (cut > 0))
    elasticity = np.clip(np.log(lift) / np.log(1 - _TYPICAL_DISCOUNT), _STEEPEST, 0)
    return Outlook(forecast(model, catalogue, listed, marked_down=True), elasticity, rows)


def forecast(model: DemandModel, catalogue: Catalogue, listed: pd.DataFrame, *, marked_down: bool) -> Floats:
    """(R, T) units up to the exit dates, where a part week has its share by days."""
    weeks, at_once, units = int(listed["weeks"].max()), max(1, _ROWS_AT_ONCE // len(listed)), []
    for first in range(0, weeks, at_once):
        later = replace(catalogue, listings=listed, week=catalogue.week + pd.Timedelta(weeks=first).to_pytimedelta())
        rows = later.rows(min(at_once, weeks - first))
        units.append(model.predict(_at_current_prices(rows, listed) if marked_down else rows))
    days = (listed["exit_date"] - pd.Timestamp(catalogue.week)).dt.days.to_numpy()[:, None] + 1
    return np.concatenate(units).reshape(weeks, -1).T * np.clip(days / 7 - np.arange(weeks), 0, 1)


def _at_current_prices(rows: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """Promotions planned for later weeks are left out, since the markdown's path cannot rise again after them."""
    full, discount = (np.resize(listed[name].to_numpy(), len(rows)) for name in ("full_price", "current_discount"))
    drivers = rows.columns.difference(["store", "sku", "category", "date", "price", "list_price", "promo", "facings"])
    at_rest = {name: rows[name].mask(rows["promo"] > 0) for name in drivers}
    return rows.assign(price=full * (1 - discount), list_price=full, promo=0.0, **at_rest)
