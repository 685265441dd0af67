"""How the multipliers are searched for: the parameters of the paper's Algorithm 1, and the named methods."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

Cuts = Literal["none", "violation", "random", "feasibility"]


@dataclass(frozen=True, kw_only=True)
class DecompositionOptions:
    """The parameters of Algorithm 1, with the paper's values as defaults.

    `passes` is n̄, `rounds` m̄, `tolerance` tol_μ, `efficacy` tol_e, `groups` M and `largest_multiplier` λ̄.
    `stabilised` starts from the multipliers of a sample, and keeps each step inside a box around the best so far.
    """

    cuts: Cuts = "violation"
    groups: int = 1
    passes: int = 10
    rounds: int = 100
    tolerance: float = 1e-6
    efficacy: float = 1.0
    largest_multiplier: float = 1e3
    stabilised: bool = False

    def __post_init__(self) -> None:
        if self.cuts not in get_args(Cuts):
            raise ValueError(f"unknown cuts {self.cuts!r}; choose one of {', '.join(get_args(Cuts))}")
        if not (self.groups >= 1 and self.passes >= 1 and self.tolerance >= 0 and 0 < self.largest_multiplier < 1e9):
            raise ValueError("groups and passes must be at least 1, tolerance at least 0, largest_multiplier above 0")


_AGGREGATED = DecompositionOptions(cuts="none")

SEARCHES = {
    "decomposition": DecompositionOptions(groups=16, passes=30, rounds=30, tolerance=5e-5, efficacy=0, stabilised=True),
    "max_violation": DecompositionOptions(),
    "random_cuts": DecompositionOptions(cuts="random"),
    "feasibility_cuts": DecompositionOptions(cuts="feasibility"),
    "aggregated": _AGGREGATED,
    "partly_aggregated": replace(_AGGREGATED, groups=100),
    "disaggregated": replace(_AGGREGATED, groups=2**62),
}
