"""The clusters' seasonal curves, their numbering, and the placing of products whose history is short."""

import numpy as np

from retail_assets.seasonality.planning.index import SalesIndex
from retail_assets.seasonality.problem import Floats, Labels

SMOOTHING_WEEKS = 1.5
# Off the solstice, so that spring and autumn fall on opposite sides of a flat season.
MIDWINTER = 4


def curves(index: SalesIndex, labels: Labels, clusters: int) -> tuple[Floats, Labels]:
    """The clusters' seasonal multipliers (K,52), NaN where unseen, and the observations (K,52) behind them.

    A label of -1 is left out. A week keeps its distance from its neighbours as far as that stands out of the noise, so
    a holiday stays sharp.
    """
    members = (labels == np.arange(clusters)[:, None]).astype(float)
    weeks = (index.week_of_year[:, None] == np.arange(52)).astype(float)
    parts = (index.weight, index.weight * index.values, index.weight > 0)
    weight, total, observations = (members @ part @ weeks for part in parts)
    apart = (np.arange(52)[:, None] - np.arange(52) + 26) % 52 - 26
    kernel = np.exp(-0.5 * (apart / SMOOTHING_WEEKS) ** 2)
    weight = np.where(observations > 0, weight, np.nan)
    smooth = total @ kernel / np.maximum(np.nan_to_num(weight) @ kernel, 1e-300)
    gap = total / weight - smooth
    return smooth + gap * np.maximum(0, 1 - 2 / np.maximum(gap**2 * weight, 2)), observations.astype(np.int64)


def by_season(index: SalesIndex, labels: Labels, clusters: int) -> Labels:
    """Renumbers the clusters from the most summery to the most wintry.

    That order changes little when a few products move, and needs nothing from an earlier week's run.
    """
    winter = np.cos(2 * np.pi * (np.arange(52) - MIDWINTER) / 52)
    leaning = np.nan_to_num(curves(index, labels, clusters)[0] - 1) @ winter
    return np.argsort(np.argsort(leaning, kind="stable"))[labels]


def place(new: SalesIndex, categories: Labels, multipliers: Floats, labels: Labels, their_categories: Labels) -> Labels:
    """(N,) each new product's likeliest cluster, from its own weeks and from the `labels` of others in its category.

    Its level is fitted anew against each curve of `multipliers` (K,52), since a few months' average is not the year's.
    """
    clusters = len(multipliers)
    in_category = np.zeros((max(categories.max(), their_categories.max(initial=0)) + 1, clusters))
    np.add.at(in_category, (their_categories, labels), 1)
    prior = in_category + (in_category.sum(0) + 1) / (len(labels) + clusters)
    season = np.nan_to_num(multipliers, nan=1.0)[:, new.week_of_year]
    explained = ((new.weight * new.values) @ season.T) ** 2 / np.maximum(new.weight @ season.T**2, 1e-12)
    return (np.log(prior[categories]) + explained / 2).argmax(1)
