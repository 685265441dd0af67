"""The policy beside the exact optimum of the lost-sales problem, on cases small enough for a dynamic program."""

from itertools import product

import numpy as np
from scipy import sparse, stats
from scipy.optimize import linprog

from benchmarks.harness import Rows, benchmark
from retail_assets.replenishment import Deliveries, ReplenishmentProblem, solve

POPULATION = 2000


class LostSales:
    """One product's Markov chain. A state is the stock at the start of a week and the orders due in later weeks."""

    def __init__(self, rate: float, cv: float, lead_weeks: int, pack: int) -> None:
        self.rate, self.variance, self.lead_weeks, self.pack = rate, rate + (cv * rate) ** 2, lead_weeks, pack
        weeks = lead_weeks + 1
        self.most = most = int(weeks * rate + 3.5 * np.sqrt(weeks * self.variance)) + pack
        demand = stats.nbinom(1 / cv**2, rate / self.variance) if cv else stats.poisson(rate)
        axes = [range(most + 1), *[range(0, most + 1, pack)] * (lead_weeks - 1)]
        self.states = [state for state in product(*axes) if sum(state) <= most]
        number = {state: place for place, state in enumerate(self.states)}
        self.pairs = {(state, order): 0 for state in self.states for order in range(0, most - sum(state) + 1, pack)}
        chance, tail = demand.pmf(np.arange(most + 1)), demand.sf(np.arange(most + 1) - 1)
        entries, self.left, self.lost = [], np.zeros(len(self.pairs)), np.zeros(len(self.pairs))
        for pair, (state, order) in enumerate(self.pairs):
            self.pairs[state, order] = pair
            stock, *due = (*state, order) if lead_weeks else (state[0] + order, 0)
            chances, left = np.append(chance[:stock], tail[stock]), stock - np.arange(stock + 1)
            entries += [(p, pair, number[(rest + due[0], *due[1:])]) for p, rest in zip(chances, left, strict=True)]
            self.left[pair], self.lost[pair] = chances @ left, rate - stock + chances @ left
        chances, *places = zip(*entries, strict=True)
        self.moves = sparse.csr_array((chances, places), shape=(len(self.pairs), len(self.states)))
        self.owner = np.array([number[state] for state, _ in self.pairs])

    def least_cost(self, penalty: float) -> float:
        """The least mean weekly cost of stock left + `penalty` × units lost, by relative value iteration."""
        value, starts = np.zeros(len(self.states)), np.flatnonzero(np.diff(self.owner, prepend=-1))
        while True:
            step = np.minimum.reduceat(self.left + penalty * self.lost + self.moves @ value, starts) - value
            value += (step - step[0]) / 2
            if np.ptp(step) < 1e-7:
                return float(step.min())

    def penalty_for(self, lost: float) -> float:
        """The cost of a lost unit at which the best policy loses this many a week: the dual of that limit."""
        ones = sparse.csr_array((np.ones(len(self.owner)), (np.arange(len(self.owner)), self.owner)))
        balance = sparse.vstack([(ones - self.moves).T, np.ones((1, len(self.owner)))])
        found = linprog(self.left, [self.lost], [lost], balance, np.append(np.zeros(len(self.states)), 1))
        return float(-found.ineqlin.marginals[0])

    def played(self, fill_rate: float, weeks: int = 120) -> tuple[float, float]:
        """The mean stock left and units lost when a group of such products is planned week after week.

        The orders are the plan's own. Stock and losses are exact expectations, given each week's states and orders.
        """
        rng, states = np.random.default_rng(0), np.array(self.states)
        place, mean, totals = np.zeros(POPULATION, int), np.ones((POPULATION, self.lead_weeks + 1)), []
        ahead = np.arange(1, max(self.lead_weeks, 1))
        first = np.flatnonzero(np.diff(self.owner, prepend=-1))
        running = np.cumsum(self.moves.data)
        for _ in range(weeks):
            due = Deliveries(
                np.repeat(np.arange(POPULATION), len(ahead)), np.tile(7 * ahead, POPULATION), states[place, 1:].ravel()
            )
            terms = {"stock": states[place, 0], "deliveries": due, "lead_days": 7 * self.lead_weeks, "pack": self.pack}
            problem = ReplenishmentProblem(
                mean=self.rate * mean, variance=self.variance * mean, fill_rate=fill_rate, **terms
            )
            order = solve(problem).quantity.astype(int)
            assert (order + states[place].sum(axis=1) <= self.most).all()
            pair = first[place] + order // self.pack
            totals.append((self.left[pair].mean(), self.lost[pair].mean()))
            place = self.moves.indices[np.searchsorted(running, pair + rng.uniform(1e-9, 1 - 1e-9, POPULATION))]
        return tuple(np.mean(totals[20:], axis=0))


def excess_cost(rate: float, cv: float, lead_weeks: int, fill_rate: float, pack: int = 1) -> dict[str, float]:
    chain = LostSales(rate, cv, lead_weeks, pack)
    left, lost = chain.played(fill_rate)
    penalty = chain.penalty_for((1 - fill_rate) * rate)
    cost, least = left + penalty * lost, chain.least_cost(penalty)
    return {"reached": 1 - lost / rate, "penalty": penalty, "cost": cost, "least": least, "excess": cost / least - 1}


@benchmark("Weekly orders beside a dynamic program")
def dynamic_program() -> Rows:
    """One product with known Poisson or negative binomial demand. A week costs 1 for each unit left and a penalty for
    each unit lost. The penalty is that at which the optimal policy meets the fill rate, and the optimum is from
    relative value iteration over the stock and every open order. Ours is the mean of 2,000 such products over 100
    weeks, whose sampling error of about 0.2% can put it below the optimum."""
    cases = [(5, 0.0, lead, rate, 1) for lead in (1, 2) for rate in (0.9, 0.95, 0.98)]
    cases += [(5, 0.0, 0, 0.95, 1), (2, 0.0, 3, 0.95, 1), (0.5, 0.0, 1, 0.95, 1), (0.5, 1.0, 2, 0.9, 1)]
    cases += [(4, 0.5, 1, 0.95, 1), (4, 0.5, 2, 0.95, 1), (4, 0.3, 1, 0.95, 6), (4, 0.3, 2, 0.9, 6)]
    for units, cv, lead, rate, pack in cases:
        found = excess_cost(units, cv, lead, rate, pack)
        yield {
            "Units a week": units,
            "Variance": round(units + (cv * units) ** 2, 2),
            "Lead, weeks": lead,
            "Case": pack,
            "Asked": f"{rate:.0%}",
            "Reached": f"{found['reached']:.1%}",
            "Penalty": f"{found['penalty']:.1f}",
            "Least cost": f"{found['least']:.3f}",
            "Ours above it": f"{found['excess']:.2%}",
        }
