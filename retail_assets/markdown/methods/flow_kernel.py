"""The single-article problem with deliveries, returns or scenarios, in numba: a plan, and a bound on every plan.

Stock can now run out more than once, and in another week in each scenario. So each scenario s and week t has a
multiplier λ[s, t] ≥ 0 on "sold so far − returned so far ≤ supplied so far". That frees the markets from each other, and
a dynamic programme over each one's discounts gives the bound, which Polyak's subgradient steps lower. The bound lets a
market refuse sales in a week when stock could be short, so it is looser than that of `kernel`. The best plan met is
polished against the true stock.

`sell` and `earn` (C, T, D) are the units and the money that each rung would bring were stock endless, and `wanted` and
`money` (T,) the same for a whole plan. `flow` is the stock, the deliveries (T,), the rate and the weeks of returns, the
scenarios' multipliers (S, T) and their weights (S,).
"""

from typing import Any

import numpy as np
from numba import njit

STEPS = 120
POLISHES = 30
TOLERANCE = 1e-5

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inner = njit(**_OPTIONS)


@_inner
def _add_up(table: Any, plan: Any, total: Any) -> None:
    for t in range(len(total)):
        total[t] = 0.0
        for c in range(plan.shape[0]):
            total[t] += table[c, t, plan[c, t]]


@_inner
def _simulate(wanted: Any, money: Any, flow: Any, sold: Any) -> float:
    """Fills `sold (S, T)`, and returns what the plan is expected to earn."""
    stock, deliveries, rate, lag, scenarios, weights = flow
    value = 0.0
    for s in range(len(weights)):
        left = stock
        for t in range(len(wanted)):
            left += deliveries[t] + (rate * sold[s, t - lag] if t >= lag else 0.0)
            sold[s, t] = min(wanted[t] * scenarios[s, t], left)
            if sold[s, t] > 0:
                value += weights[s] * money[t] * sold[s, t] / wanted[t]
                left -= sold[s, t]
    return value


@_inner
def _keeps_rules(path: Any, c: int, rules: Any) -> bool:
    allowed, start, first_step, reach, wait = rules
    before, ready = start[c], first_step[c]
    for t in range(len(path)):
        if path[t] != before:
            if t < ready or before < reach[path[t]] or not allowed[c, path[t]]:
                return False
            before, ready = path[t], t + wait
    return True


@_inner
def _polish(sell: Any, earn: Any, rules: Any, flow: Any, plan: Any, sold: Any) -> float:
    """Holds a market to a rung up to some week, or takes it there from some week on, for as long as that pays."""
    markets, weeks, rungs = sell.shape
    wanted, money, other_wanted, other_money = np.zeros(weeks), np.zeros(weeks), np.zeros(weeks), np.zeros(weeks)
    path, value = np.zeros(weeks, np.int64), 0.0
    for _ in range(POLISHES):
        _add_up(sell, plan, wanted)
        _add_up(earn, plan, money)
        value, moved = _simulate(wanted, money, flow, sold), False
        for c in range(markets):
            for week in range(weeks):
                for rung in range(rules[1][c], rungs):
                    deeper = rung > plan[c, week]
                    for t in range(weeks):
                        old = plan[c, t]
                        moves = (t >= week and old < rung) if deeper else (t <= week and old > rung)
                        path[t] = rung if moves else old
                        other_wanted[t] = wanted[t] + sell[c, t, path[t]] - sell[c, t, old]
                        other_money[t] = money[t] + earn[c, t, path[t]] - earn[c, t, old]
                    if rung == plan[c, week] or not _keeps_rules(path, c, rules):
                        continue
                    worth = _simulate(other_wanted, other_money, flow, sold)
                    # A discount that earns nothing is taken back.
                    if worth - value > (0.1 * TOLERANCE if deeper else -1e-13) * (abs(value) + 1e-9):
                        value, moved = worth, True
                        for t in range(weeks):
                            plan[c, t], wanted[t], money[t] = path[t], other_wanted[t], other_money[t]
        if not moved:
            break
    return value


@_inner
def _best_path(before: Any, c: int, rules: Any, entry: Any, origin: Any, path: Any) -> float:
    """Fills the `path` that gains most, where `before (T + 1, D)` is what each rung gains in the weeks before t.

    A path that is on rung d by week t gains at most entry[t, d] + before[h, d] up to week h. `origin (T, D, 2)` holds
    the week of its last step, and the rung that it came from.
    """
    allowed, start, first_step, reach, wait = rules
    weeks, low = len(path), start[c]
    last, top = low, before[weeks, low]
    for d in range(low + 1, before.shape[1]):
        running, when, source = -np.inf, 0, low
        for t in range(weeks):
            for other in range(max(reach[d], low), d if allowed[c, d] else 0):
                if t >= (first_step[c] if other == low else wait):
                    gain = before[t, other] - before[t, d] + (0.0 if other == low else entry[t - wait, other])
                    if gain > running:
                        running, when, source = gain, t, other
            entry[t, d], origin[t, d, 0], origin[t, d, 1] = running, when, source
        if running + before[weeks, d] > top:
            last, top = d, running + before[weeks, d]
    end, latest = weeks, weeks - 1
    while end > 0:
        when, source = (0, low) if last == low else (origin[latest, last, 0], origin[latest, last, 1])
        for t in range(when, end):
            path[t] = last
        end, latest, last = when, when - wait, source
    return top


@_inner
def _relax(sell: Any, earn: Any, rules: Any, flow: Any, sure: Any, multiplier: Any, trial: Any, slack: Any) -> float:
    """The bound at these multipliers (S, T). Fills the `trial` plan that reaches it, and the constraints' `slack`."""
    stock, deliveries, rate, lag, scenarios, weights = flow
    markets, weeks, rungs = sell.shape
    later, unit, sold = np.zeros(weeks + 1), np.zeros(multiplier.shape), np.zeros(multiplier.shape)
    for s in range(len(weights)):
        for t in range(weeks - 1, -1, -1):
            later[t] = later[t + 1] + multiplier[s, t]
            unit[s, t] = later[t] - rate * later[min(t + lag, weeks)]
    before, entry, origin = (
        np.zeros((weeks + 1, rungs)),
        np.zeros((weeks, rungs)),
        np.zeros((weeks, rungs, 2), np.int64),
    )
    bound = 0.0
    for c in range(markets):
        for t in range(weeks):
            for d in range(rungs):
                before[t + 1, d] = before[t, d]
                for s in range(len(weights)):
                    gain = earn[c, t, d] - unit[s, t] * sell[c, t, d]
                    if gain > 0 or t < sure[s]:
                        before[t + 1, d] += weights[s] * scenarios[s, t] * gain
        bound += _best_path(before, c, rules, entry, origin, trial[c])
        for s in range(len(weights)):
            for t in range(weeks):
                if earn[c, t, trial[c, t]] > unit[s, t] * sell[c, t, trial[c, t]] or t < sure[s]:
                    sold[s, t] += scenarios[s, t] * sell[c, t, trial[c, t]]
    for s in range(len(weights)):
        supplied = left = stock
        for t in range(weeks):
            supplied += deliveries[t]
            left += deliveries[t] + (rate * sold[s, t - lag] if t >= lag else 0.0) - sold[s, t]
            bound += weights[s] * multiplier[s, t] * supplied
            slack[s, t] = left if left < 0 or multiplier[s, t] > 0 else 0.0
    return bound


@_inner
def _sure_weeks(sell: Any, allowed: Any, flow: Any) -> Any:
    """(S,) the weeks for which stock lasts under any plan."""
    stock, deliveries, _, _, scenarios, weights = flow
    sure = np.zeros(len(weights), np.int64)
    for s in range(len(weights)):
        left = stock
        for t in range(sell.shape[1]):
            left += deliveries[t]
            for c in range(sell.shape[0]):
                most = 0.0
                for d in range(sell.shape[2]):
                    most = max(most, sell[c, t, d] * allowed[c, d])
                left -= most * scenarios[s, t]
            if left < 0:
                break
            sure[s] = t + 1
    return sure


@_inner
def _first_multipliers(wanted: Any, money: Any, flow: Any, sold: Any) -> Any:
    """(S, T) from what one more unit on hand would add to this plan: it sells in the next week that runs out."""
    _, _, rate, lag, scenarios, weights = flow
    weeks = len(wanted)
    multiplier, worth = np.zeros(sold.shape), np.zeros(weeks + 1)
    _simulate(wanted, money, flow, sold)
    for s in range(len(weights)):
        for t in range(weeks - 1, -1, -1):
            if sold[s, t] < wanted[t] * scenarios[s, t]:
                multiplier[s, t] = max(money[t] / wanted[t] + rate * worth[min(t + lag, weeks)] - worth[t + 1], 0.0)
            worth[t] = worth[t + 1] + multiplier[s, t]
    return multiplier


@_inner
def _plan_article(sell: Any, earn: Any, rules: Any, flow: Any, plan: Any) -> tuple[float, float]:
    weights, weeks = flow[5], sell.shape[1]
    sold, slack = np.zeros((len(weights), weeks)), np.zeros((len(weights), weeks))
    wanted, money, trial = np.zeros(weeks), np.zeros(weeks), np.zeros((len(plan), weeks), np.int8)
    value, sure = _polish(sell, earn, rules, flow, plan, sold), _sure_weeks(sell, rules[0], flow)
    _add_up(sell, plan, wanted)
    _add_up(earn, plan, money)
    multiplier, bound, pace = _first_multipliers(wanted, money, flow, sold), np.inf, 1.0
    for _ in range(STEPS):
        proven = _relax(sell, earn, rules, flow, sure, multiplier, trial, slack)
        pace, bound = (pace, proven) if proven < bound else (0.9 * pace, bound)
        _add_up(sell, trial, wanted)
        _add_up(earn, trial, money)
        if _simulate(wanted, money, flow, sold) > value + TOLERANCE * abs(value):
            for c in range(plan.shape[0]):
                for t in range(weeks):
                    plan[c, t] = trial[c, t]
            value = _polish(sell, earn, rules, flow, plan, sold)
        length = 0.0
        for s in range(len(weights)):
            for t in range(weeks):
                length += weights[s] * slack[s, t] ** 2
        if length == 0 or bound <= value + TOLERANCE * abs(value):
            break
        for s in range(len(weights)):
            for t in range(weeks):
                multiplier[s, t] = max(multiplier[s, t] - pace * (proven - value) / length * slack[s, t], 0.0)
    return value, bound


@njit(cache=True, nogil=True, error_model="numpy")
def plan_flows(articles: Any, all_rules: Any, flows: Any, weights: Any, level: Any, reached: Any, bound: Any) -> None:
    """Improves `level`, which comes in keeping the rules, and fills `reached` and `bound`. `single` has the rest."""
    demand, lift, first, later, _, seasons, _ = articles
    for n in range(len(seasons)):
        (markets, rungs), weeks = lift[n].shape, seasons[n]
        sell, earn = np.zeros((markets, weeks, rungs)), np.zeros((markets, weeks, rungs))
        for c in range(markets):
            for t in range(weeks):
                for d in range(rungs):
                    sell[c, t, d] = demand[n, c, t] * lift[n, c, d]
                    earn[c, t, d] = sell[c, t, d] * (later[n, c, d] if t else first[n, c, d])
        rules = (all_rules[0][n], all_rules[1][n], all_rules[2][n], all_rules[3][n], all_rules[4][n])
        flow = (flows[0][n], flows[1][n], flows[2][n], flows[3][n], flows[4][n], weights)
        reached[n], bound[n] = _plan_article(sell, earn, rules, flow, level[n])
        for c in range(markets):
            for t in range(weeks, level.shape[2]):
                level[n, c, t] = level[n, c, weeks - 1]
