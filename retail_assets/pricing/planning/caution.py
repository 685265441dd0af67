"""What the objective takes off a move for being uncertain, so that prices move less where evidence is thin."""

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.problem import Floats, sum_by

DRAWS = 32
DOUBT_PER_UNSEEN = 10.0  # a price 10% outside those seen counts as twice as uncertain as the model says


def doubt(today: Outlook, drawn: list[Outlook], measure: Measure, ladders: Floats, listings: pd.DataFrame) -> Floats:
    """(D,K) the standard deviation of each level's gain over today's price, with nothing else moved."""
    decision = listings["decision"].to_numpy()

    def by_decision(values: Floats) -> Floats:
        return sum_by(decision, values, decision.max() + 1)

    gain = today.changes(measure, ladders)
    squares = sum(by_decision(draw.changes(measure, ladders) - gain) ** 2 for draw in drawn)
    low = np.fmin(listings["seen_low"].to_numpy(), ladders[:, 0])[:, None]
    high = np.fmax(listings["seen_high"].to_numpy(), ladders[:, 0])[:, None]
    unseen = by_decision(np.maximum(1 - ladders / low, ladders / high - 1).clip(min=0)) / np.bincount(decision)[:, None]
    return np.sqrt(squares / DRAWS) * (1 + DOUBT_PER_UNSEEN * unseen)
