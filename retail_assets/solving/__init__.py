"""What the optimisers share: results, deadlines, array checks, HiGHS, and where work runs."""

from retail_assets.solving.deadline import Deadline
from retail_assets.solving.result import OPTIMAL_GAP, Result, Status, relative_gap, verdict

__all__ = ["OPTIMAL_GAP", "Deadline", "Result", "Status", "relative_gap", "verdict"]
