"""The paper's regression (1), for the two effects in (8b): β₃ of the stock on show, and β₄ of a facing.

Each product has a level in each store, and each category in each week, where the paper regresses on code numbers.
Stock is what a week began with, since what is left at its end is an outcome of its sales. Price and promotions are
held constant, because stock is built up for a deal.
"""

import numpy as np
import pandas as pd

from retail_assets.assortment.planning.space import MOST_ELASTIC
from retail_assets.settings.assortment import MOST_STOCK_EFFECT, AssortmentSettings

HISTORY_WEEKS = 104
SERIES = ["store", "sku"]
SWEEPS = 200
Z_80 = 1.2816


def wanted(settings: AssortmentSettings) -> bool:
    """Whether the settings ask for either effect."""
    return settings.stock_effect == "fitted" or settings.demand_form == "exponential"


def with_fitted_effects(
    listed: pd.DataFrame, sales: pd.DataFrame | None, settings: AssortmentSettings
) -> tuple[pd.DataFrame, list[str]]:
    """The listings with their `stock_effect`, and β₄ as an elasticity at today's facings if asked for; and warnings."""
    listed = listed.assign(stock_effect=0.0 if settings.stock_effect == "fitted" else settings.stock_effect)
    if not wanted(settings):
        return listed, []
    if sales is None:
        raise ValueError("fitting the effects of stock and facings needs the sales")
    category = sales["sku"].map(listed.groupby("sku")["category"].first())
    effects, warnings = fit(sales.assign(category=category).dropna(subset="category")), []
    if settings.stock_effect == "fitted":
        if "stock" in effects.index and effects.loc["stock", "low"] > 0:
            listed["stock_effect"] = min(effects.loc["stock", "effect"], MOST_STOCK_EFFECT)
        else:
            warnings.append(
                "The sales do not show that more stock on the shelf sells more, so the plan counts on no such effect. "
                "Fitting it takes a stock column in the sales. [retail.toml: stock_effect]"
            )
    if settings.demand_form == "exponential" and "facings" in effects.index:
        known = listed["facings"] > 0
        elasticities = np.outer(listed.loc[known, "facings"], effects.loc["facings"])
        listed.loc[known, ["elasticity", "low", "high"]] = elasticities.clip(0, MOST_ELASTIC)
        listed.loc[known, "evidence"] = "borrowed"
    return listed, warnings


def fit(sales: pd.DataFrame) -> pd.DataFrame:
    """`effect, low, high` on log units of each term that varies: `stock`, `facings`, `price` and `promo`.

    The interval is at 80%, with errors clustered by product and store. Weeks that sold nothing or sold out are left
    out, and so is a term that is known in under half of the others.
    """
    rows = sales.reindex(columns=["date", *SERIES, "category", "units", "price", "promo", "stock", "facings"])
    rows = rows.fillna({"store": "", "promo": 0.0}).sort_values([*SERIES, "date"])
    before = rows.groupby(SERIES)[["date", "stock"]].shift()
    opening = before["stock"].clip(lower=0).where(rows["date"] - before["date"] == pd.Timedelta(weeks=1))
    rows = rows.assign(stock=opening)[(rows["units"] > 0) & (rows["price"] > 0) & ~(rows["stock"] <= 0)]
    terms = rows[["stock", "facings", "promo"]].astype(float).assign(price=np.log(rows["price"]))
    terms = terms.loc[:, terms.notna().mean() >= 0.5].assign(units=np.log(rows["units"])).dropna()
    series, week = (rows.loc[terms.index].groupby(keys).ngroup() for keys in (SERIES, ["category", "date"]))
    terms = _without_levels(terms, series, week)
    units = terms.pop("units").to_numpy()
    terms = terms.loc[:, terms.abs().max() > 1e-6]
    design, clusters = terms.to_numpy(), series.nunique()
    if clusters < 2:
        return pd.DataFrame(columns=["effect", "low", "high"], dtype=float)
    inverse = np.linalg.pinv(design.T @ design)
    effect = inverse @ design.T @ units
    scores = terms.mul(units - design @ effect, axis=0).groupby(series).sum().to_numpy() @ inverse
    reach = Z_80 * np.sqrt((scores**2).sum(axis=0) * clusters / (clusters - 1))
    return pd.DataFrame({"effect": effect, "low": effect - reach, "high": effect + reach}, terms.columns)


def _without_levels(columns: pd.DataFrame, *groupings: pd.Series) -> pd.DataFrame:
    """The columns less their fixed effects, by alternating projections."""
    for _ in range(SWEEPS):
        before = columns
        for groups in groupings:
            columns = columns - columns.groupby(groups).transform("mean")
        if not ((columns - before).abs() > 1e-9).any(axis=None):
            break
    return columns
