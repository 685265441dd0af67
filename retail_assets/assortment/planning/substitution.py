"""Where the demand for a product goes when it is not stocked.

Shoppers who leave a product when its price rises show what they would buy without it. So the share that is handed on
is the demand model's diversion ratio: the units that the other products gain for each unit that this one loses.

Sales seldom pin that ratio down, and a search drops products just where it came out too high. So a change must pay at
the less favourable quartile: the lower for a product that might be dropped, and the upper for one that might be added.
"""

import numpy as np
import pandas as pd

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.demand import DemandModel, PriceResponse
from retail_assets.settings.assortment import AssortmentSettings

SUBSTITUTES = 8
PRICE_RISE = 1.1
SAME_BRAND_PULL = 2.0
DRAWS, QUARTILE = 16, 0.6745


def substitution(
    model: DemandModel, rows: pd.DataFrame, offer: pd.DataFrame, settings: AssortmentSettings
) -> tuple[Counts, Floats]:
    """For each row of `offer`, the rows (R, K) of its substitutes in its fixture, and their shares of its demand."""
    substitutes, shares = _shares(model, rows, offer, settings)
    # What a product in doubt would earn from another's shoppers is not counted on.
    return substitutes, shares * (offer["doubt"].to_numpy()[substitutes] == "")


def _shares(
    model: DemandModel, rows: pd.DataFrame, offer: pd.DataFrame, settings: AssortmentSettings
) -> tuple[Counts, Floats]:
    fixture = offer.groupby(["store", "product_category"]).ngroup().to_numpy()
    substitutes, weights = _similar(offer, fixture)
    if settings.substitution is not None:
        return substitutes, settings.substitution * _normalised(weights)
    response, raised, row = model.response(rows), PRICE_RISE * rows[["price"]].to_numpy(), offer["row"].to_numpy()
    rivals, gains = _rivals(response, raised, row)
    gains = np.where(fixture[rivals] == fixture[:, None], gains, 0.0)
    linked = gains.any(axis=1, keepdims=True)
    drawn = np.std([_diversion(draw, raised) for draw in response.draws(DRAWS, settings.seed)], axis=0)
    ratio = pd.DataFrame({"mean": _diversion(response, raised), "error": drawn}).reindex(row).reset_index(drop=True)
    # A product that the store has never sold has no cross effects there, and takes its fixture's usual share.
    usual = ratio.groupby(fixture).transform("mean")
    caution = np.where(offer["facings"] == 0, QUARTILE, -QUARTILE) * usual["error"]
    share = (ratio["mean"].fillna(usual["mean"]) + caution).clip(0, settings.max_substitution).fillna(0.0).to_numpy()
    return np.where(linked, rivals, substitutes), share[:, None] * _normalised(np.where(linked, gains, weights))


def _similar(offer: pd.DataFrame, fixture: Counts) -> tuple[Counts, Floats]:
    """The nearest products in price, weighted by their demand, their nearness and a shared brand."""
    price, brand = offer["price"].to_numpy(), offer["brand"].where(offer["brand"] != "").factorize()[0]
    order = np.lexsort((price, fixture))
    rank = np.argsort(order)
    start, end = (np.searchsorted(fixture[order], fixture, side=side) for side in ("left", "right"))
    window = np.maximum(start, np.minimum(rank - SUBSTITUTES // 2, end - SUBSTITUTES - 1))[:, None]
    places = window + np.arange(SUBSTITUTES)
    places += places >= rank[:, None]
    near = order[np.minimum(places, len(order) - 1)]
    nearness = np.minimum(price[near] / price[:, None], price[:, None] / price[near]) ** 2
    pull = np.where((brand[near] == brand[:, None]) & (brand[near] >= 0), SAME_BRAND_PULL, 1.0)
    return near, np.where(places < end[:, None], offer["demand"].to_numpy()[near] * nearness * pull, 0.0)


def _diversion(response: PriceResponse, raised: Floats) -> Floats:
    """(R,) the share of the units that each row loses at its `raised` price (R, 1) which the other rows gain."""
    lost = response.base - response.own(raised)[:, 0]
    gained = response.spill(raised, np.ones(len(raised)))[:, 0]
    return np.divide(gained, lost, out=np.full(len(raised), np.nan), where=lost > 0)


def _rivals(response: PriceResponse, raised: Floats, row: Counts) -> tuple[Counts, Floats]:
    """Each offered product's rivals (R, K), and what they gain when its price rises."""
    offered = np.full(len(raised), -1)
    offered[row[row >= 0]] = np.flatnonzero(row >= 0)
    product, rival = response.links(SUBSTITUTES)
    both = (offered[product] >= 0) & (offered[rival] >= 0)
    product, rival = product[both], rival[both]
    at = offered[product], pd.Series(product).groupby(product).cumcount().to_numpy()
    rivals, gains = np.zeros((len(row), SUBSTITUTES), np.int64), np.zeros((len(row), SUBSTITUTES))
    rivals[at] = offered[rival]
    gains[at] = np.maximum(response.base[rival] * (response.cross(rival, product, raised)[:, 0] - 1), 0)
    return rivals, gains


def _normalised(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)
