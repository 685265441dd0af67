"""How much demand a planned week lost. No till records that, so it is estimated from what sold and what was left."""

import numpy as np
import pandas as pd
from scipy.stats import nbinom, norm

from retail_assets.replenishment.problem import Floats

KEY = ["store", "sku"]


def lost_in_week(planned: pd.DataFrame, sales: pd.DataFrame, counted: pd.DataFrame | None = None) -> pd.DataFrame:
    """`store, sku, sold, lost, unseen` for the rows of a week's plan, with its basis, whose stock and sales are known.

    `sales` are that week's, and `counted` has the `stock` after it. Where neither gives the closing stock, the orders
    are taken to have come as planned. `unseen` is the part of `lost` that the sales do not flag as sold out.
    """
    rows = planned[planned["week_opening"].notna()].reset_index(drop=True)
    if rows.empty or sales.empty:
        return pd.DataFrame(columns=[*KEY, "sold", "lost", "unseen"])
    sales = sales.reindex(columns=[*KEY, "units", "stock"])
    own = sales[KEY].merge(planned[KEY].assign(own=True), how="left", on=KEY)["own"].notna().to_numpy()
    totals = sales.assign(store=sales["store"].where(own, "")).groupby(KEY).sum(min_count=1)
    recorded = rows["store"].isin(["", *sales["store"].unique()])
    found = rows[KEY].join(totals, on=KEY)
    sold, closing = found["units"].fillna(0.0), found["stock"].astype(float)
    if counted is not None:
        closing = closing.fillna(rows[KEY].merge(counted, how="left", on=KEY)["stock"])
    implied = rows["week_opening"] + rows["week_arrivals"] - sold
    closing = closing.fillna(implied.where(implied > -0.5))

    mean, variance = rows["week_units"].clip(lower=1e-9).to_numpy(), rows["week_deviation"].to_numpy() ** 2
    variance = np.maximum(variance, 1.001 * mean)
    at_close, early = np.zeros((2, len(rows)))
    out = (closing <= 1e-9).to_numpy()
    at_close[out] = _beyond(sold.to_numpy()[out], mean[out], variance[out])
    # More stock than the plan explains shows other deliveries, on days that are not known.
    gap = (rows["share_before_arrival"].notna() & (closing <= implied + 1 + 0.1 * sold)).to_numpy() & ~out
    opening, part = (rows.loc[gap, name].to_numpy(float) for name in ("week_opening", "share_before_arrival"))
    early[gap] = _before_delivery(sold.to_numpy()[gap], opening, part, mean[gap], variance[gap])
    unseen = early + at_close * ~(found["stock"] <= 0)
    return rows[KEY].assign(sold=sold, lost=early + at_close, unseen=unseen)[recorded]


def _beyond(sold: Floats, mean: Floats, variance: Floats) -> Floats:
    """E[D − sold | D ≥ sold] for negative binomial D. Far in the tail it tends to that of a geometric one."""
    chance, least = mean / variance, np.round(sold)
    shape = mean * chance / (1 - chance)
    tail = nbinom.sf(least - 1, shape, chance)
    beyond = mean * nbinom.sf(least - 2, shape + 1, chance) / np.maximum(tail, 1e-200) - least
    return np.where(tail > 1e-200, beyond, 1 / chance - 1).clip(0)


def _before_delivery(sold: Floats, opening: Floats, part: Floats, mean: Floats, variance: Floats) -> Floats:
    """The loss expected in the first `part` of a week, with demand before and after the delivery jointly normal.

    Either the opening stock ran out, and the rest sold after the delivery; or it lasted, and all demand was met.
    """
    common = variance - mean
    first, second = (share * mean + share**2 * common + 1 / 12 for share in (part, 1 - part))
    both = part * (1 - part) * common

    def first_given(seen: Floats, centre: Floats, spread: Floats, with_first: Floats) -> tuple[Floats, ...]:
        """The log density of what was seen, and the first part's mean and deviation given it."""
        moved = part * mean + with_first / spread * (seen - centre)
        return norm.logpdf(seen, centre, np.sqrt(spread)), moved, np.sqrt(first - with_first**2 / spread)

    density, centre, deviation = first_given(sold - opening, (1 - part) * mean, second, both)
    limit = (opening + 0.5 - centre) / deviation
    ran_out = np.where(sold >= opening, density + norm.logsf(limit), -np.inf)
    lost = centre + deviation * np.exp(norm.logpdf(limit) - norm.logsf(limit)) - opening
    density, centre, deviation = first_given(sold, mean, first + second + 2 * both, first + both)
    lasted = density + norm.logcdf((opening + 0.5 - centre) / deviation)
    return np.asarray(lost * np.exp(ran_out - np.logaddexp(ran_out, lasted)))
