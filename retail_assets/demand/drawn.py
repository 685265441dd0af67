"""Sales under many draws of a response, for ranges and bands.

A few dozen draws give a range to one or two digits, so the structured model's are worked out in single precision.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retail_assets.demand.arrays import Floats
from retail_assets.demand.multiplicative import MultiplicativeResponse
from retail_assets.demand.response import PriceResponse, centre_of


def drawn_singly(
    response: PriceResponse, count: int, seed: int, prices: Floats, margins: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """For each of `count` draws, its `own` and its `spill` at `prices` (R,K)."""
    if isinstance(centre := centre_of(response), MultiplicativeResponse):
        response = centre.in_single_precision()
        prices, margins = np.asfortranarray(prices, np.float32), margins.astype(np.float32)
    return ((draw.own(prices), draw.spill(prices, margins)) for draw in response.draws(count, seed))


def drawn_units(response: PriceResponse, count: int, seed: int, prices: Floats) -> Iterator[Floats]:
    """For each of `count` draws, the units (K,R) at each of K sets of `prices` (K,R)."""
    centre = centre_of(response)
    if not isinstance(centre, MultiplicativeResponse):
        return (np.array([draw.units(each) for each in prices]) for draw in response.draws(count, seed))
    single: NDArray[Any] = np.ascontiguousarray(prices, np.float32)
    return (draw.units(single) for draw in centre.in_single_precision().draws(count, seed))
