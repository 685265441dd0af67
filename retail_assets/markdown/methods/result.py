"""What a method hands back to `solve`."""

import math
from dataclasses import dataclass, field

from retail_assets.markdown.articles import Levels
from retail_assets.solving import MethodResult


@dataclass(frozen=True)
class Iteration:
    """The state after one pass over the articles.

    `bound` is the least proven bound so far, and `relaxed` the least LR(λ) that the articles' plans reached.
    `estimate` is the master's μ, which rises to meet `relaxed`. `cuts` counts the heuristic cuts after the pass.
    """

    bound: float
    relaxed: float
    estimate: float
    multiplier_norm: float
    cuts: int
    seconds: float

    @property
    def dual_gap(self) -> float:
        """The paper's d_j, which leaves out the articles' own gaps."""
        return (self.relaxed - self.estimate) / (abs(self.relaxed) or 1.0)


@dataclass(frozen=True, eq=False)
class MarkdownMethodResult(MethodResult[Levels]):
    """A method's plan (N, C, T), which keeps the articles' rules but perhaps not the targets, and its bound."""

    solution: Levels = field()
    bound: float = math.inf
    iterations: tuple[Iteration, ...] = ()
