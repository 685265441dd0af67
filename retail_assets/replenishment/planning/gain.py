"""What the orders earn over ordering up to the forecast: the margin that safety stock saves, less what it costs."""

import numpy as np
from scipy.special import ndtri

from retail_assets.gain import USUAL_PROBABILITY, Gain
from retail_assets.replenishment.problem import NO_LIMIT, Floats, ReplenishmentProblem
from retail_assets.replenishment.solve import ReplenishmentResult

WEEKS_IN_A_YEAR = 52
# The share of the lasting errors' variance that all products are taken to have in common.
COMMON_ERROR = 0.3


def gains(problem: ReplenishmentProblem, result: ReplenishmentResult, holding_cost: float) -> tuple[Floats, Gain]:
    """Each row's gain (N,), and their sum with its range."""
    needs, ceilings, plain = result.needs, result.ceilings, _plain_orders(problem, result)
    perishes = problem.life_days < NO_LIMIT

    def earned(quantity: Floats, more_demand: Floats | float = 0.0) -> Floats:
        stocked = quantity - more_demand
        wasted = needs.unsold(quantity, ceilings.before_expiry + more_demand) * perishes
        kept = holding_cost / WEEKS_IN_A_YEAR * needs.left(stocked) + wasted
        return problem.margin * (needs.demand - needs.lost(stocked)) - problem.cost * kept

    gain, reach = earned(result.quantity) - earned(plain), ndtri((1 + USUAL_PROBABILITY) / 2)
    shift = reach * np.sqrt(COMMON_ERROR * problem.lasting) * (needs.lead_demand + needs.demand)
    common = [
        float((earned(result.quantity, way * shift) - earned(plain, way * shift) - gain).sum()) for way in (-1, 1)
    ]
    # Each row's extra units sell or do not, at worst all together.
    extra, sold = np.abs(result.quantity - plain), np.abs(needs.lost(plain) - needs.lost(result.quantity))
    chance = reach * np.sqrt(((problem.margin + problem.cost * perishes) ** 2) @ (sold * (extra - sold)).clip(0))
    amount = float(gain.sum())
    interval = amount - np.hypot(min(*common, 0), chance), amount + np.hypot(max(*common, 0), chance)
    base = float(earned(plain) @ (problem.capacity > 0))
    return gain, Gain(amount=amount, base=base, weeks=1, interval=(float(interval[0]), float(interval[1])))


def _plain_orders(problem: ReplenishmentProblem, result: ReplenishmentResult) -> Floats:
    """The forecast less the stock that is expected, to the nearest case. Short supplies and money go pro rata, and a
    supplier's minimum is met or waited for as in the plan."""
    needs, limits = result.needs, problem.limits
    plain = np.minimum(problem.round_down(needs.shortfall + problem.smallest_order / 2), result.ceilings.most)
    changed = result.wanted != np.minimum(result.for_service, result.ceilings.most)
    plain = np.where(changed, result.wanted, plain)
    drawn = np.bincount(limits.source + 1, plain, len(limits.supply) + 1)
    plain = plain * np.minimum(np.append(np.inf, limits.supply) / drawn.clip(1e-9), 1)[limits.source + 1]
    spend = float(plain @ (problem.cost * limits.bought))
    return (
        plain
        if limits.budget is None or spend <= limits.budget
        else np.where(limits.bought, plain * limits.budget / spend, plain)
    )
