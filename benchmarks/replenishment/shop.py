"""A shop's stock, day by day: deliveries come in the morning, the oldest units sell first, and the rest expire."""

import numpy as np

from retail_assets.replenishment import Deliveries


class Stockroom:
    """N stocks. `lots[:, k]` are the units that can be sold for k more days after today."""

    def __init__(self, opening: np.ndarray, life_days: int | None = None) -> None:
        self.perishes, self.day, self.due = life_days is not None, 0, {}
        self.lots = np.zeros((len(opening), life_days or 1))
        self.lots[:, -1] = opening
        self.wasted = np.zeros(len(opening))

    @property
    def stock(self) -> np.ndarray:
        return self.lots.sum(axis=1)

    @property
    def deliveries(self) -> Deliveries:
        size, days = len(self.lots), np.array(list(self.due), int) - self.day
        return Deliveries(np.tile(np.arange(size), len(days)), np.repeat(days, size), np.ravel(list(self.due.values())))

    def order(self, units: np.ndarray, lead_days: int) -> None:
        self.due[self.day + lead_days] = units

    def sell(self, daily: np.ndarray) -> np.ndarray:
        """(N,) the units sold of this demand (days, N)."""
        sold = np.zeros(len(self.lots))
        for wanted in daily:
            self.lots[:, -1] += self.due.pop(self.day, 0)
            taken = np.diff(np.minimum(self.lots.cumsum(axis=1), wanted[:, None]), axis=1, prepend=0)
            self.lots -= taken
            sold += taken.sum(axis=1)
            if self.perishes:
                self.wasted += self.lots[:, 0]
                self.lots = np.pad(self.lots[:, 1:], ((0, 0), (0, 1)))
            self.day += 1
        return sold


def share(part: np.ndarray, whole: np.ndarray, where: np.ndarray | bool = True) -> float:
    where = np.broadcast_to(where, whole.shape)
    return float(part[where].sum() / whole[where].sum()) if whole[where].any() else np.nan
