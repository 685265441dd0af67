"""Today's layout, where the inputs give only part of it."""

import numpy as np

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.shelving.fixture import NO_SHELF, Fixture, Layout
from retail_assets.assortment.shelving.placements import Placements
from retail_assets.assortment.shelving.search import search
from retail_assets.solving import Deadline

MOVES = 300


def in_proportion(sales: Floats, width: Floats, length: float, least: Counts, most: Counts) -> Counts:
    """Facings that share a length in proportion to sales, as seats are shared by Sainte-Laguë's method."""
    counts = np.arange(1, min(most.max(), length // max(width.min(), 1e-12)) + 1)
    product, step = np.nonzero((counts > least[:, None]) & (counts <= most[:, None]))
    claim = sales[product] / (np.maximum(width[product], 1e-12) * (counts[step] - 0.5))
    queue = product[np.argsort(-claim, stable=True)]
    served = queue[np.cumsum(width[queue]) <= length - width @ least]
    return least + np.bincount(served, minlength=len(least))


def place(fixture: Fixture, facings: Counts, deadline: Deadline, seed: int) -> Layout:
    """The best shelves for these facings, keeping those that are known. Facings that do not fit in overrun a shelf."""
    home, shelves = fixture.products.today_shelf[:, None], np.arange(len(fixture.shelves.length))
    possible = fixture.fits | ~fixture.fits.any(axis=1, keepdims=True)
    possible = np.where(home == NO_SHELF, possible, shelves == home)
    product, shelf = np.nonzero(np.where(facings[:, None] > 0, possible, shelves == 0))
    placements = Placements(fixture, product, np.where(facings[product] > 0, shelf, NO_SHELF), facings[product])
    choice = placements.best_of_each(placements.alone)
    if len(product) > len(facings) and not placements.within_limits(choice):
        multipliers, preference = np.zeros(len(placements.limits)), np.zeros(len(product))
        for strictness in 1.0, 30.0:
            choice = search(placements, choice, multipliers, preference, MOVES, deadline, seed, strictness)
            if placements.within_limits(choice):
                break
    return placements.layout(choice)
