"""The single-article problem, in numba: a plan, and a bound that holds whether or not that plan is the best.

A multiplier μ on the stock frees the markets from each other, and a dynamic programme over each market's never-falling
discounts gives V_h(μ), the most that the first h weeks can earn net of μ for each unit. A plan that runs out in week
τ sells the weeks before it whole and a share of τ, so it earns at most μ·stock + max(V_τ, V_τ+1), for μ of either sign.
A plan that never runs out earns at most μ·stock + V_T, for μ ≥ 0. Each of these cases keeps its least bound, and μ is
chosen by cutting planes to lower the highest. The best plan met on the way is then polished against the true stock.

`sell` and `earn` (C, D, T + 1) are the units and the money that each rung brings in the weeks before t; `units` and
`money` (T + 1,) are the same for a whole plan. The functions share one file because numba's cache does not notice a
change to a function in another.
"""

from typing import Any

import numpy as np
from numba import njit

SWEEPS = 40
POLISHES = 60
TOLERANCE = 1e-5

# Nothing here allocates. Leaving out reference counts and Python wrappers shortens the compilation.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_inner = njit(**_INNER_OPTIONS)


@_inner
def _larger(one: float, other: float) -> float:
    """One instruction, where `max` also looks for NaN."""
    return one if one > other else other


@_inner
def _tabulate(demand: Any, lift: Any, first: Any, later: Any, weeks: int, sell: Any, earn: Any) -> None:
    for c in range(lift.shape[0]):
        so_far = 0.0
        for t in range(weeks):
            so_far += demand[c, t]
            for d in range(lift.shape[1]):
                sell[c, d, t + 1] = lift[c, d] * so_far
                earn[c, d, t + 1] = lift[c, d] * (demand[c, 0] * first[c, d] + (so_far - demand[c, 0]) * later[c, d])


@_inner
def _open_cases(sell: Any, allowed: Any, stock: float, weeks: int, bounds: Any) -> None:
    """Sets a case's bound to infinity, or to minus infinity where no plan can run out in that week."""
    least_before = 0.0
    for t in range(weeks):
        least, most = 0.0, 0.0
        for c in range(allowed.shape[0]):
            low, high = -np.inf, 0.0
            for d in range(allowed.shape[1]):
                if allowed[c, d]:
                    low, high = _larger(low, -sell[c, d, t + 1]), _larger(high, sell[c, d, t + 1])
            least, most = least - low, most + high
        bounds[t] = np.inf if least_before <= stock <= most else -np.inf
        least_before = least
    bounds[weeks] = np.inf if least_before <= stock else -np.inf


@_inner
def _deepest_useful(sell: Any, earn: Any, allowed: Any, weeks: int, multiplier: float) -> int:
    """A rung of this market that earns no less than any deeper one, both in the first week and after it."""
    deepest, best_first, best_later = 0, -np.inf, -np.inf
    for d in range(len(allowed) - 1, -1, -1):
        if allowed[d]:
            first = earn[d, 1] - multiplier * sell[d, 1]
            later = earn[d, weeks] - multiplier * sell[d, weeks] - first
            if first >= best_first and later >= best_later:
                deepest = d
            best_first, best_later = _larger(first, best_first), _larger(later, best_later)
    return deepest


@_inner
def _sweep(sell: Any, earn: Any, rules: Any, weeks: int, multiplier: float, work: Any) -> None:
    """Fills best[h] = V_h(μ).

    Up to week h, a path on rung d by week t earns at most entry[c, d, t] + earn[c, d, h] − μ·sell[c, d, h].
    free[d, t] is the most before week t on rung d with a step allowed, and `source` the most among rungs in reach.
    """
    allowed, start, first_step, reach, wait = rules
    entry, deepest, free, source, top, best = work
    for t in range(weeks + 1):
        best[t] = 0.0
    for c in range(allowed.shape[0]):
        low, deepest[c] = start[c], _deepest_useful(sell[c], earn[c], allowed[c], weeks, multiplier)
        for t in range(weeks + 1):
            entry[c, low, t] = 0.0
            top[t] = earn[c, low, t] - multiplier * sell[c, low, t]
            free[low, t] = source[t] = top[t] if t >= first_step[c] else -np.inf
        for d in range(low + 1, deepest[c] + 1):
            if reach[d] > low:
                for t in range(weeks + 1):
                    source[t] = -np.inf
                    for other in range(reach[d], d):
                        source[t] = _larger(source[t], free[other, t])
            running, barrier = -np.inf, (0.0 if allowed[c, d] else -np.inf)
            for t in range(weeks + 1):
                net = earn[c, d, t] - multiplier * sell[c, d, t]
                top[t] = _larger(top[t], running + net)
                entry[c, d, t] = running = _larger(running, source[t] - net + barrier)
                free[d, t] = entry[c, d, t - wait] + net if t >= wait else -np.inf
                source[t] = _larger(source[t], free[d, t])
        for t in range(weeks + 1):
            best[t] += top[t]


@_inner
def _trace(sell: Any, earn: Any, rules: Any, horizon: int, multiplier: float, work: Any, plan: Any) -> None:
    """The paths behind V_horizon, held from there on."""
    _, start, _, reach, wait = rules
    entry, deepest = work[0], work[1]
    for c in range(plan.shape[0]):
        end, week, latest, low, high = plan.shape[1], horizon, horizon - 1, start[c], deepest[c] + 1
        while end > 0:
            rung, top = start[c], -np.inf
            for d in range(low, high if latest >= 0 else low):
                value = entry[c, d, latest] + earn[c, d, week] - multiplier * sell[c, d, week]
                if value > top:
                    rung, top = d, value
            week = latest if rung > start[c] else 0
            while week > 0 and entry[c, rung, week - 1] == entry[c, rung, week]:
                week -= 1
            for t in range(week, end):
                plan[c, t] = rung
            end, latest, low, high = week, week - wait, (reach[rung] if reach[rung] > start[c] else start[c]), rung


@_inner
def _simulate(sell: Any, earn: Any, plan: Any, stock: float, weeks: int, units: Any, money: Any) -> tuple[float, int]:
    """Fills `units` and `money` as if stock were endless. Returns what the plan earns, and the week it runs out."""
    value, out = 0.0, weeks
    for t in range(weeks):
        sold, earned = 0.0, 0.0
        for c in range(plan.shape[0]):
            sold += sell[c, plan[c, t], t + 1] - sell[c, plan[c, t], t]
            earned += earn[c, plan[c, t], t + 1] - earn[c, plan[c, t], t]
        units[t + 1], money[t + 1] = units[t] + sold, money[t] + earned
        if out == weeks:
            value = money[t + 1]
            if units[t + 1] > stock:
                value, out = money[t] + earned * (stock - units[t]) / sold, t
    return value, out


@_inner
def _next_multiplier(units: Any, money: Any, plans: int, stock: float, case: int, weeks: int, span: float) -> Any:
    """The μ within ±span at which the plans so far allow this case its least bound, and that bound."""
    falling, falling_slope, rising, rising_slope = -np.inf, -1.0, -np.inf, 1.0
    multiplier, top = 0.0, 0.0
    for _ in range(2 * plans + 2):
        top, height, slope = -np.inf, 0.0, 0.0
        for k in range(plans):
            for h in range(case, case + 1 + (case < weeks)):
                if money[k, h] + multiplier * (stock - units[k, h]) > top:
                    height, slope = money[k, h], stock - units[k, h]
                    top = height + multiplier * slope
        if slope < 0:
            falling, falling_slope = height, slope
        else:
            rising, rising_slope = height, slope
        crossing = -_larger((rising - falling) / (rising_slope - falling_slope), -span)
        crossing = _larger(crossing, -span if case < weeks else 0.0)
        if crossing == multiplier:
            break
        multiplier = crossing
    return multiplier, top


@_inner
def _keeps_rules(plan: Any, move: Any, rules: Any, weeks: int) -> bool:
    c, begin, end, _, rung = move
    _, start, first_step, reach, wait = rules
    before, ready = start[c], first_step[c]
    for t in range(weeks):
        now = rung if begin <= t < end else plan[c, t]
        if now != before:
            if t < ready or before < reach[now]:
                return False
            before, ready = now, t + wait
    return True


@_inner
def _moved(total: Any, table: Any, move: Any, week: int) -> float:
    """`units` or `money` before `week`, once market c has gone from rung `old` to `rung` from `begin` up to `end`."""
    c, begin, end, old, rung = move
    until = begin if week < begin else week if week < end else end
    return total[week] + table[c, rung, until] - table[c, old, until] - table[c, rung, begin] + table[c, old, begin]


@_inner
def _best_cut(sell: Any, earn: Any, rules: Any, state: Any, stretch: Any, top: float, best: Any) -> Any:
    """The best of `best` and the moves that make a stretch's head shallower, or its tail deeper."""
    plan, units, money, stock, weeks, out = state
    c, head, tail, old, rung = stretch
    for cut in range(head, tail):
        move = (c, head, cut + 1, old, rung) if rung < old else (c, cut, tail, old, rung)
        # The week of running out moves little from one cut to the next, so walk to it.
        gone = _moved(units, sell, move, out)
        while gone > stock and out > 0:
            out -= 1
            gone = _moved(units, sell, move, out)
        wanted = gone
        while out < weeks:
            wanted = _moved(units, sell, move, out + 1)
            if wanted > stock:
                break
            out, gone = out + 1, wanted
        value = _moved(money, earn, move, out)
        if out < weeks:
            value += (_moved(money, earn, move, out + 1) - value) * (stock - gone) / (wanted - gone)
        if value > top and _keeps_rules(plan, move, rules, weeks):
            top, best = value, move
    return top, best


@_inner
def _polish(sell: Any, earn: Any, rules: Any, state: Any, value: float) -> bool:
    """Makes the best move, if one pays. With several markets, a move goes to the next rung or joins a neighbour."""
    allowed, start = rules[0], rules[1]
    plan, weeks = state[0], state[4]
    top, best = value + 0.1 * TOLERANCE * abs(value), (weeks, weeks, weeks, weeks, weeks)
    for c in range(plan.shape[0]):
        head = 0
        while head < weeks:
            old, tail = np.int64(plan[c, head]), head + 1
            while tail < weeks and plan[c, tail] == old:
                tail += 1
            before = plan[c, head - 1] if head else start[c]
            after = plan[c, tail] if tail < weeks else allowed.shape[1]
            for rung in range(before, after + (tail < weeks)):
                near = plan.shape[0] == 1 or not before < rung < after or -1 <= rung - old <= 1
                if near and rung != old and allowed[c, rung]:
                    top, best = _best_cut(sell, earn, rules, state, (c, head, tail, old, rung), top, best)
            head = tail
    for t in range(best[1], best[2]):
        plan[best[0], t] = best[4]
    return best[1] < weeks


@_inner
def _torn_market(sell: Any, openings: Any, weeks: int) -> int:
    """The market whose first week sets the last plans that sold too little and too much furthest apart."""
    market, widest = 0, 0.0
    for c in range(openings.shape[1]):
        apart = abs(sell[c, openings[0, c], weeks] - sell[c, openings[1, c], weeks])
        if apart > widest:
            market, widest = c, apart
    return market


@njit(cache=True, **_OPTIONS)
def plan_articles(articles: Any, all_rules: Any, scratch: Any, work: Any, solved: Any, to_beat: Any, torn: Any) -> None:
    """Improves `level`, which comes in holding prices, and fills `reached` and `bound`. See `single` for the rest.

    An article is given up once its bound is no more than `to_beat`. `torn` gets the market to branch on.
    """
    level, reached, bound = solved
    demand, lift, first, later, stocks, seasons, spans = articles
    sell, earn, bounds, units, money, trial, openings = scratch
    best = work[5]
    for n in range(len(stocks)):
        stock, weeks, plan = stocks[n], seasons[n], level[n]
        if stock == 0 or weeks == 0:
            continue
        rules = (all_rules[0][n], all_rules[1][n], all_rules[2][n], all_rules[3][n], all_rules[4][n])
        _tabulate(demand[n], lift[n], first[n], later[n], weeks, sell, earn)
        _open_cases(sell, rules[0], stock, weeks, bounds)
        value, case = _simulate(sell, earn, plan, stock, weeks, units[0], money[0])
        multiplier, out = 0.0, case
        for c in range(plan.shape[0]):
            openings[0, c] = openings[1, c] = plan[c, 0]
        for sweep in range(1, SWEEPS + 1):
            _sweep(sell, earn, rules, weeks, multiplier, work)
            horizon = case + 1 if case < weeks and best[case + 1] >= best[case] else case
            for h in range(weeks + (multiplier >= 0)):
                proven = multiplier * stock + _larger(best[h], best[h + (h < weeks)])
                bounds[h] = proven if proven < bounds[h] else bounds[h]
            for h in range(weeks + 1):
                case = h if bounds[h] > bounds[case] else case
            _trace(sell, earn, rules, horizon, multiplier, work, trial)
            worth, _ = _simulate(sell, earn, trial, stock, weeks, units[sweep], money[sweep])
            for c in range(plan.shape[0]):
                openings[np.int64(units[sweep, horizon] > stock), c] = trial[c, 0]
            if worth > value:
                value = worth
                for c in range(plan.shape[0]):
                    for t in range(weeks):
                        plan[c, t] = trial[c, t]
            multiplier, least = _next_multiplier(units, money, sweep + 1, stock, case, weeks, spans[n])
            if bounds[case] <= _larger(_larger(least, value) + TOLERANCE * abs(value), to_beat[n]):
                break
        for polish in range(POLISHES + 1):
            value, out = _simulate(sell, earn, plan, stock, weeks, units[0], money[0])
            done = polish == POLISHES or bounds[case] <= _larger(value + TOLERANCE * abs(value), to_beat[n])
            if done or not _polish(sell, earn, rules, (plan, units[0], money[0], stock, weeks, out), value):
                break
        for c in range(plan.shape[0]):
            for t in range(out + (out < weeks), plan.shape[1]):
                plan[c, t] = plan[c, t - 1]
        reached[n], bound[n], torn[n] = value, bounds[case], _torn_market(sell, openings, weeks)
