"""What one method learns about a problem."""

from dataclasses import dataclass

from retail_assets.pricing.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class MethodResult:
    """A feasible choice, a proven bound, both or neither. A bound of -inf proves that nothing is feasible."""

    choice: Ints | None = None
    bound: float | None = None


@dataclass(frozen=True, eq=False)
class Relaxation:
    """No plan earns more than `bound` less the `regret` (M,K) of its levels. `shares` (M,K) is the relaxed plan."""

    bound: float
    regret: Floats
    shares: Floats
