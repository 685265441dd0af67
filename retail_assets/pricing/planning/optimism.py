"""Corrects the optimism that an optimiser has about its own plan (the paper's §5.3), before it optimises.

A product's slope is the gain from a small price rise, as a share of its revenue. The model's slope is the true one plus
an error whose size the model knows, and an optimiser chases both. But today's prices were set by someone, and how far
the slopes scatter beyond their errors tells how wrong those prices are. Shrinking each slope by that (empirical Bayes)
gives gains that are right on average for the moves that get picked, and none where all the scatter is error.

    model's slope = category's shift + product's mispricing + category's error + product's error
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from retail_assets.pricing.planning.outlook import Block, Measure, Outlook
from retail_assets.pricing.problem import Floats, Ints

DRAWS = 96
NUDGE = 0.01
SCATTERS = np.geomspace(0.03, 1.5, 12)  # candidates for the usual mispricing, equally likely beforehand
# However well the rest are priced, a few products or a whole category can be far off, as after a cost rise.
STRAY, STRAY_CHANCE = 0.8, 0.03
SHIFT = 0.5
SHIFT_CHANCES = {0.005: 0.6, 0.1: 0.3, 0.6: 0.1}  # candidates for the share of categories shifted, and their chances
REWEIGHTINGS = 4


@dataclass(frozen=True, eq=False)
class Slopes:
    """For each product: the model's `slope`, and the standard deviations of its `shared` and its `own` error."""

    slope: Floats
    shared: Floats
    own: Floats
    category: Ints


def tilts(listings: pd.DataFrame, categories: Iterable[list[Block]], measure: Measure) -> Floats:
    """(R,) what to add to the objective for each unit of log price, to turn the model's slopes into the shrunk ones."""
    prices, product = listings["regular"].to_numpy(), pd.factorize(listings["sku"])[0]
    revenue, measured = np.zeros(len(prices)), []
    for number, blocks in enumerate(categories):
        for block in blocks:
            revenue[block.rows] += block.response.base * block.charged * block.movable
        selling = blocks[0].rows[revenue[blocks[0].rows] > 0]
        if len(selling):
            names, within = np.unique(product[selling], return_inverse=True)
            drawn = _drawn_slopes(blocks, measure)[:, revenue[blocks[0].rows] > 0]
            slopes = np.array([np.bincount(within, draw) for draw in drawn]) / np.bincount(within, revenue[selling])
            measured.append((names, slopes[0], *_split(slopes[1:] - slopes[0]), np.full(len(names), number)))
    change = np.zeros(product.max() + 1)
    if measured:
        names, *columns = (np.concatenate(column) for column in zip(*measured, strict=True))
        change[names] = shrunk(Slopes(*columns)) - columns[0]
    return change[product] * revenue


def _drawn_slopes(blocks: list[Block], measure: Measure) -> Floats:
    """(1 + DRAWS, n) the gain for each unit of log price: by the model, then by each draw."""
    outlook = Outlook(tuple(blocks), np.empty(0))

    def slopes(block: Block) -> Floats:
        nudged = block.charged[:, None] * (1 + np.outer(block.movable, [-NUDGE, NUDGE]))
        return block.changes(measure, nudged) @ [-1, 1] / (2 * NUDGE)

    return np.array([sum(map(slopes, view.blocks)) for view in (outlook, *outlook.draws(DRAWS))])


def _split(errors: Floats) -> tuple[Floats, Floats]:
    """Splits drawn errors (draws, n) into a shared and an own part, by their mean correlation."""
    sizes, count = np.sqrt((errors**2).mean(axis=0)) + 1e-6, errors.shape[1]
    together = (((errors / sizes).sum(axis=1) ** 2).mean() - count) / max(count * (count - 1), 1)
    correlation = np.clip(together, 0, 0.95)
    return sizes * np.sqrt(correlation), sizes * np.sqrt(1 - correlation)


def shrunk(slopes: Slopes) -> Floats:
    """The posterior mean of the true slopes, averaged over how scattered they are and whether a category is shifted."""
    fits, means = [], []
    for scatter in SCATTERS:
        (level_fit, level), (shifted_fit, shifted) = (_given(slopes, scatter, shift) for shift in (0.0, SHIFT))
        for share, chance in SHIFT_CHANCES.items():
            either = np.logaddexp(level_fit + np.log1p(-share), shifted_fit + np.log(share))
            fits.append(np.log(chance) + either.sum())
            means.append(level + share * np.exp(shifted_fit - either)[slopes.category] * (shifted - level))
    return softmax(fits) @ np.array(means)


def _given(slopes: Slopes, scatter: float, shift: float) -> tuple[Floats, Floats]:
    """Each category's log likelihood, by Laplace's method, and each product's posterior mean."""
    category, count = slopes.category, slopes.category.max() + 1
    loadings = np.column_stack([np.full(len(category), shift), slopes.shared])
    mispricing = np.array([[scatter**2], [scatter**2 + STRAY**2]])
    variance, chance = mispricing + slopes.own**2, np.array([[1 - STRAY_CHANCE], [STRAY_CHANCE]])
    belonging = chance
    for _ in range(REWEIGHTINGS):
        weighted = loadings * (belonging / variance).sum(axis=0)[:, None]
        precision, pull = np.tile(np.eye(2), (count, 1, 1)), np.zeros((count, 2, 1))
        np.add.at(precision, category, weighted[:, :, None] * loadings[:, None])
        np.add.at(pull, category, (weighted * slopes.slope[:, None])[:, :, None])
        common = np.linalg.solve(precision, pull)[:, :, 0]
        left = slopes.slope - (loadings * common[category]).sum(axis=1)
        density = np.log(chance) - (left**2 / variance + np.log(variance)) / 2
        product_fit = np.logaddexp(*density)
        belonging = np.exp(density - product_fit)
    fit = np.bincount(category, product_fit, count) - ((common**2).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2
    return fit, shift * common[category, 0] + (belonging * mispricing / variance).sum(axis=0) * left
