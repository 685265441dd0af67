"""What the optimisers share: results, deadlines, array checks, HiGHS, and where work runs."""

from retail_assets.solving.deadline import Deadline
from retail_assets.solving.result import (
    OPTIMAL_GAP,
    FalseBoundError,
    MethodResult,
    Result,
    Status,
    checked_bound,
    relative_gap,
    verdict,
)

__all__ = [
    "OPTIMAL_GAP",
    "Deadline",
    "FalseBoundError",
    "MethodResult",
    "Result",
    "Status",
    "checked_bound",
    "relative_gap",
    "verdict",
]
