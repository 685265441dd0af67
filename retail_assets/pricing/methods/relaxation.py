"""What the bounding methods return."""

from dataclasses import dataclass

from retail_assets.pricing.problem import Floats


@dataclass(frozen=True, eq=False)
class PricingRelaxation:
    """The solution of a relaxed problem: an upper bound, and a plan in fractions.

    No plan earns more than `bound` less the `reduced_cost` (M,K) of its levels. `shares` (M,K) sum to 1 for each
    product.
    """

    bound: float
    reduced_cost: Floats
    shares: Floats
