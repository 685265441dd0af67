"""A box that keeps the next multipliers near the best so far (Marsten's boxstep method).

Without it the master jumps between zero and the largest multiplier, as the paper observes, and the passes made there
find plans that are of no use at the end.
"""

import numpy as np

from retail_assets.markdown.articles import Floats

_COLD_RADIUS = 0.5
_WARM_SHARE = 0.1
_LEAST_RADIUS = 0.02
_GROWTH = 3.0


class TrustRegion:
    """A box of half-width `radius (L,)` around `centre (L,)`, cut to multipliers from 0 to `largest`."""

    def __init__(self, centre: Floats, radius: Floats, largest: float) -> None:
        self.centre, self._radius, self._largest = centre, radius, largest

    @classmethod
    def everywhere(cls, rows: int, largest: float) -> "TrustRegion":
        """The paper's box, 0 ≤ λ ≤ λ̄."""
        return cls(np.zeros(rows), np.full(rows, largest), largest)

    @classmethod
    def cold(cls, rows: int, largest: float) -> "TrustRegion":
        """A small box at zero."""
        return cls(np.zeros(rows), np.full(rows, _COLD_RADIUS), largest)

    @classmethod
    def warm(cls, multipliers: Floats, largest: float) -> "TrustRegion":
        """A small box around a guess."""
        return cls(multipliers, _WARM_SHARE * multipliers + _LEAST_RADIUS, largest)

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The least and the largest multipliers allowed, (L,) each."""
        return np.maximum(self.centre - self._radius, 0), np.minimum(self.centre + self._radius, self._largest)

    def widen(self, multipliers: Floats) -> bool:
        """Gives more room to each multiplier that the box held back, and says whether there was one."""
        low, high = self.box
        margin = 1e-6 * self._radius
        held = ((multipliers >= high - margin) & (high < self._largest)) | ((multipliers <= low + margin) & (low > 0))
        self._radius = np.where(held, self._radius * _GROWTH, self._radius)
        return bool(held.any())
