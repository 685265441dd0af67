"""What every `solve` returns, and the one definition of gap and status."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Solution = TypeVar("Solution")

OPTIMAL_GAP = 1e-4
# HiGHS keeps constraints to about this share of their size, so its bounds are no finer.
ROUNDING = 1e-6


class FalseBoundError(RuntimeError):
    """A plan beats what was given as a bound on every plan. The fault is the method's, never the input's."""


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


def checked_bound(
    objective: float | None, bound: float | None, *, minimise: bool = False, scale: float = 0.0
) -> float | None:
    """The bound to report beside `objective`, or None where no finite one is proven.

    A bound that the objective passes by rounding becomes the objective. Beyond that it raises `FalseBoundError`.
    `scale` is the size of the objective's terms, for an objective in which they may cancel.
    """
    if objective is not None and bound is not None:
        passed = bound - objective if minimise else objective - bound
        if passed > ROUNDING * max(abs(objective), scale) + 1e-9:
            raise FalseBoundError(f"a plan reaches {objective:.10g}, beyond its bound of {bound:.10g}")
        if passed > 0:
            return float(objective)
    return float(bound) if bound is not None and math.isfinite(bound) else None


@dataclass(frozen=True, eq=False)
class MethodResult(Generic[Solution]):
    """What one method hands to `solve`: a solution, a proven bound, both or neither.

    `infeasible` is a proof that no solution keeps every constraint.
    """

    solution: Solution | None = None
    bound: float | None = None
    infeasible: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of a solve. Each optimiser adds its decision. With no plan, that and `objective` are None."""

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    method: str

    minimises: ClassVar[bool] = False

    @classmethod
    def of(
        cls,
        objective: float | None,
        bound: float | None,
        *,
        infeasible: bool = False,
        scale: float = 0.0,
        **fields: Any,
    ) -> Self:
        """The result that an objective and a bound support, by `checked_bound`. `fields` are all the others."""
        if infeasible and objective is not None:
            raise FalseBoundError(f"a plan reaches {objective:.10g} in a problem that was called infeasible")
        bound = None if infeasible else checked_bound(objective, bound, minimise=cls.minimises, scale=scale)
        return cls(status=verdict(objective, bound, infeasible=infeasible), objective=objective, bound=bound, **fields)

    @property
    def gap(self) -> float | None:
        """The relative distance between `objective` and `bound`."""
        return relative_gap(self.objective, self.bound)
