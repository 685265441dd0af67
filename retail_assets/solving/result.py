"""What every `solve` returns, and the one definition of gap and status."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

OPTIMAL_GAP = 1e-4


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|bound − objective| over the larger of the two in size, or None where either is missing."""
    if objective is None or bound is None:
        return None
    distance = abs(bound - objective)
    # An objective of zero is reached only to within rounding, where a ratio means nothing.
    return 0.0 if distance <= 1e-12 else float(distance / max(abs(objective), abs(bound)))


def verdict(objective: float | None, bound: float | None, *, infeasible: bool = False) -> Status:
    """The status that an objective and a proven bound support. `infeasible` is for a proof, not a failed search."""
    if objective is None:
        return "infeasible" if infeasible else "unknown"
    gap = relative_gap(objective, bound)
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Each optimiser's result adds its decision to these. With no plan, the objective and the decision are None."""

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    method: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
