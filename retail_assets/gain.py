"""What a plan is expected to earn over its baseline, given the plans that were made before it."""

from dataclasses import dataclass

USUAL_PROBABILITY = 0.8


@dataclass(frozen=True, kw_only=True)
class Gain:
    """The money that a plan should add, net of tax, and how sure that is.

    `amount` is earned over `weeks`, on top of `base`, which is what the plan's baseline earns in those weeks. The
    true amount lies in `interval`, also money, with this `probability`; that is None for a few scenarios' extremes.
    """

    amount: float
    base: float
    weeks: int
    interval: tuple[float, float]
    probability: float | None = USUAL_PROBABILITY

    def __post_init__(self) -> None:
        if self.interval[0] > self.interval[1]:
            raise ValueError(f"a gain's interval must run from low to high, not {self.interval}")
        if self.probability is not None and not 0 < self.probability < 1:
            raise ValueError(f"a gain's probability must lie between 0 and 1, not {self.probability}")

    def share(self, money: float) -> float | None:
        """`money` as a share of the base, or None where the base is not positive."""
        return float(money / self.base) if self.base > 0 else None
