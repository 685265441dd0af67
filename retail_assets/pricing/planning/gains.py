"""How sure a move's gain is, and how much an optimiser flatters it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.problem import Flags, Floats, Ints, sum_by

DRAWS = 32
DOUBT_PER_UNSEEN = 10.0  # a price 10% outside those seen is twice as uncertain as the model says
ERRORS = np.array([-1.53, -0.89, -0.49, -0.16, 0.16, 0.49, 0.89, 1.53]) / 0.92  # normal octiles, of unit variance


@dataclass(frozen=True, eq=False)
class Doubt:
    """Each level's gain over today's price (D,K) with nothing else moved, and its standard deviation."""

    gain: Floats
    spread: Floats
    unseen: Floats
    direction: Floats

    def caution(self, weight: float) -> Floats:
        return weight * self.spread * (1 + DOUBT_PER_UNSEEN * self.unseen)


def doubt(today: Outlook, drawn: list[Outlook], measure: Measure, ladders: Floats, listings: pd.DataFrame) -> Doubt:
    decision = listings["decision"].to_numpy()

    def by_decision(values: Floats) -> Floats:
        return sum_by(decision, values, decision.max() + 1)

    gain = by_decision(today.changes(measure, ladders))
    squares = sum(((by_decision(draw.changes(measure, ladders)) - gain) ** 2 for draw in drawn), np.zeros(gain.shape))
    low = np.fmin(listings["seen_low"].to_numpy(), ladders[:, 0])[:, None]
    high = np.fmax(listings["seen_high"].to_numpy(), ladders[:, 0])[:, None]
    unseen = np.maximum(np.maximum(1 - ladders / low, ladders / high - 1), 0)
    return Doubt(
        gain,
        np.sqrt(squares / max(len(drawn), 1)),
        by_decision(unseen) / np.bincount(decision)[:, None],
        np.sign(by_decision(ladders - ladders[:, :1])),
    )


def optimism(doubted: Doubt, caution: Floats, allowed: Flags, choice: Ints) -> float:
    """How much of the plan's gain is owed to having picked the model's lucky errors (the paper's §5.3).

    Each chosen move is made again on a model that is wrong by a typical error, and the error at what is then picked is
    averaged: a bootstrap, with the decisions taken one at a time.
    """
    moved = np.flatnonzero(choice)
    error = (doubted.spread * doubted.direction)[moved]
    value = np.where(allowed, doubted.gain - caution, -np.inf)[moved]
    picks = [error[np.arange(len(moved)), (value + size * error).argmax(axis=1)] * size for size in ERRORS]
    return float(np.mean(picks, axis=0).sum())
