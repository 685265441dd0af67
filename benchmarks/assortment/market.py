"""Shelves for a simulated market, and the rule of thumb that the plan has to beat."""

import numpy as np
import pandas as pd

from retail_assets.assortment import Fixture, ShelfProducts, Shelves
from retail_assets.assortment.shelving.today import in_proportion, place
from retail_assets.solving import Deadline


def _categories(market):
    return market.products.reset_index(drop=True).groupby("category").indices.items()


def shelves_for(market, levels, room=1.08):
    """Equal shelves that take every pack, and together `room` times the length of today's facings."""
    products = market.products
    rows = [
        {
            "store": store,
            "category": category,
            "length": room * facings[members] @ products["width"].iloc[members] / levels,
        }
        for store, facings in zip(market.stores, market.facings, strict=True)
        for category, members in _categories(market)
        for _ in range(levels)
    ]
    return pd.DataFrame(rows).assign(depth=3 * products["depth"].max(), height=1.1 * products["height"].max())


def proportional_facings(market, shelves, *, unbroken=False):
    """(S, N): a facing each, and the rest of each fixture shared in proportion to true revenue."""
    lengths, width = shelves.groupby(["store", "category"])["length"], market.products["width"].to_numpy()
    revenue, facings = market.units() * market.prices, np.zeros(market.facings.shape)
    for index, store in enumerate(market.stores):
        for category, members in _categories(market):
            length = lengths.get_group((store, category)).to_numpy()
            length = length.sum(keepdims=True) if unbroken else length
            facings[index, members] = _most_that_pack(revenue[index, members], width[members], length)
    return facings


def _most_that_pack(revenue, width, length):
    fixture = Fixture(products=ShelfProducts(width=width, margin=1, demand=1), shelves=Shelves(length=length))
    room, least = length.sum(), np.ones(len(width), int)
    while True:
        facings = in_proportion(revenue, width, room, least, np.clip(length.max() // width, 1, 12).astype(int))
        used = np.bincount(place(fixture, facings, Deadline(60), 0).shelf, width * facings, len(length))
        if (used <= length).all() or (facings == least).all():
            return facings
        room = width @ facings - 1e-6
