"""The shapes of a price response."""

import numpy as np

from retail_assets.demand.arrays import Floats

STEEPEST, FLATTEST = -8.0, -0.05


def bend(log_price: Floats, curvature: Floats | float) -> Floats:
    """(exp(κx) − 1) / κ, so that the elasticity grows as price to the power κ.

    κ = 0 is a constant elasticity, 1 is near a logit, and 1 + |elasticity| is near linear demand.
    """
    curvature = np.where(np.abs(curvature) < 1e-6, 1e-6, curvature)
    return np.expm1(curvature * log_price.clip(-3, 3)) / curvature


def bend_rise(log_price: Floats, curvature: Floats) -> Floats:
    """The derivative of `bend` in the log price."""
    return np.exp(curvature * log_price.clip(-3, 3)) * (np.abs(log_price) < 3)


def bend_slope(log_price: Floats, curvature: Floats) -> Floats:
    """The derivative of `bend` in κ."""
    curvature = np.where(np.abs(curvature) < 1e-3, 1e-3, curvature)
    bent = bend(log_price, curvature)
    return log_price * bent + (log_price - bent) / curvature


def won(response: Floats) -> Floats:
    """The share of its usual units that a product wins by a log response, as its rivals feel it.

    A dearer product can hand over no more than it sold, so losses level off at −1. Gains go by the log.
    """
    return np.expm1(np.minimum(response, 0)) + np.maximum(response, 0)


def won_rise(response: Floats) -> Floats:
    """The derivative of `won`."""
    return np.exp(np.minimum(response, 0))


def crowding(share: Floats, response: Floats) -> Floats:
    """How much more a product's gain adds to its category's log volume than share × `won`."""
    response = response.clip(0, 5)
    return np.log1p(share * np.expm1(response)) - share * response


def crowding_rise(share: Floats, response: Floats) -> Floats:
    """The derivative of `crowding` in the response."""
    gained = share * np.expm1(response.clip(0, 5))
    return (1 - share) * gained / (1 + gained) * (response < 5)
