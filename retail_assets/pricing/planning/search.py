"""Chooses a level for each decision: first to keep the rules, in their order, and then for the objective.

Holding every price is always allowed, so there is always a plan. Each priority in turn is brought as near to its rules
as the earlier ones let it, and whatever it reaches then binds the later ones. Demand enters as an expansion about the
latest plan, which is renewed until the plan stops moving; plans are compared on the full model.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.rules.clashes import RuleClash, smallest
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.relations import PriceRelation
from retail_assets.pricing.planning.rules.rule_set import RuleSet
from retail_assets.pricing.planning.rules.single import TOLERANCE, SinglePriceRule
from retail_assets.pricing.planning.rules.totals import PriceTotal, TotalRule, within
from retail_assets.pricing.planning.scenario import Measure, PriceScenario
from retail_assets.pricing.problem import Flags, Floats, Ints, Limit, PricingProblem, evaluate, sum_by
from retail_assets.pricing.solve import PricingResult, solve
from retail_assets.solving import Deadline

ROUNDS = 8
GAP = 1e-3  # past this, the expansion's own error is larger than what a dearer proof could find
SETTLED = 2e-5
NEEDLESS_MOVE = 1e-10  # among plans that keep the rules equally well, the one with fewer moves


@dataclass(frozen=True, eq=False)
class QuadraticTerms:
    """An objective over decisions, as in a `PricingProblem`: `single` (D,K), `pairs` (E,2) and `tables` (E,K,K)."""

    single: Floats
    pairs: Ints
    tables: Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """What the price search maximises.

    `value` scores a choice (D,) on the full demand model. `terms` is its expansion in single prices and pairs, which
    the solver needs; the two agree at the prices that it was expanded about.
    """

    terms: Callable[[PriceScenario, Ints], QuadraticTerms]
    value: Callable[[PriceScenario, Ints], float]
    method: str = "auto"
    gap: float = GAP


@dataclass(frozen=True, eq=False)
class BestChoice:
    """The best `choice` (D,) found for an objective, and its `value`.

    `slack` is how much more the solver could not rule out, or None where it proved no bound.
    """

    choice: Ints
    value: float
    slack: float | None
    method: str


@dataclass(eq=False)
class PriceSearch:
    """The search for each decision's level, which narrows as the rules of each priority are met.

    `ladders` (R,K) are the prices, and `decision` (R,) is each listing's decision. `choice` (D,) always keeps to the
    `allowed` levels (D,K), the `forbidden` combinations (pairs (E,2) with flags (E,K,K)) and the totals' `uppers`,
    which only ever tighten.
    """

    today: PriceScenario
    ladders: Floats
    decision: Ints
    allowed: Flags
    deadline: Deadline
    choice: Ints
    forbidden: list[tuple[Ints, Flags]] = field(default_factory=list)
    uppers: dict[TotalRule, float] = field(default_factory=dict)

    def prices(self, choice: Ints) -> Floats:
        """Each listing's price (R,) under a choice (D,)."""
        return self.ladders[np.arange(len(self.decision)), choice[self.decision]]

    def by_decision(self, values: Floats) -> Floats:
        """Listings' values (R,K), summed for each decision (D,K)."""
        return sum_by(self.decision, values, len(self.allowed))

    def keep_rules(self, rule_set: RuleSet) -> RuleClash | None:
        """Brings the choice as near to the rules as it can. Stops at an unmet hard total, and returns its clash."""
        for priority in rule_set.priorities:
            singles = [rule for rule in rule_set.singles if rule.priority == priority]
            relations = [self._tabled(rule) for rule in rule_set.relations if rule.priority == priority]
            totals = [rule for rule in rule_set.totals if rule.priority == priority]
            if priority == HARD:
                self._never_worse(singles, relations)
                if clash := self._meet_hard_totals(totals):
                    return clash
            self._least_breach(singles, relations)
            self._never_worse(singles, relations)
            for total in totals if priority != HARD else ():
                self.uppers[total] = max(total.upper, self._approach(total))
        return None

    def maximise(self, measure: Measure, charges: Floats, rivals: int, method: str) -> BestChoice:
        """The choice with the highest measure less `charges` (D,K), with pair tables for `rivals` of each listing."""

        def value(scenario: PriceScenario, choice: Ints) -> float:
            return scenario.total(measure) - float(charges[np.arange(len(choice)), choice].sum())

        def terms(scenario: PriceScenario, choice: Ints) -> QuadraticTerms:
            single = self.by_decision(scenario.changes(measure, self.ladders)) - charges
            pairs, tables = scenario.interactions(measure, self.ladders, self.decision, rivals)
            return QuadraticTerms(single + scenario.total(measure) / len(single), pairs, tables)

        best = self._best(Objective(terms, value, method))
        self.choice = best.choice
        return best

    def _meet_hard_totals(self, totals: list[TotalRule]) -> RuleClash | None:
        """A count that others' prices have used up just allows no more."""
        loads = {total: total.load(self.today) for total in totals}
        for total, load in loads.items():
            if within(load, total.upper) or (isinstance(total, PriceTotal) and total.spent is not None):
                self.uppers[total] = max(total.upper, load)
        for total in totals:
            if total not in self.uppers:
                if not within(self._approach(total), total.upper):
                    return self._explain(total)
                self.uppers[total] = total.upper
        return None

    def _explain(self, unmet: TotalRule) -> RuleClash:
        def clashing(names: Collection[str]) -> bool:
            uppers = {total: upper for total, upper in self.uppers.items() if total.name in names}
            return not within(replace(self, uppers=uppers)._approach(unmet), unmet.upper)

        others = (
            ("the limits on single prices",)
            if clashing(())
            else smallest([total.name for total in self.uppers], clashing)
        )
        return RuleClash((unmet.name, *others), np.flatnonzero(unmet.covered))

    def _approach(self, total: TotalRule) -> float:
        """Lowers a total's load, if it is over, and returns it."""
        load = total.load(self.today.at(self.prices(self.choice)))
        if within(load, total.upper):
            return load

        def terms(scenario: PriceScenario, choice: Ints) -> QuadraticTerms:
            single = -self.by_decision(total.changes(scenario, self.ladders)) - total.load(scenario) / len(choice)
            return self._terms(single)

        best = self._best(Objective(terms, lambda scenario, _: -total.load(scenario), gap=1e-4))
        self.choice = best.choice
        return -best.value

    def _least_breach(self, singles: list[SinglePriceRule], relations: list[tuple[Ints, Floats]]) -> None:
        breach = np.zeros(self.allowed.shape)
        for rule in singles:
            breach += sum_by(self.decision[rule.rows], rule.breach(self.ladders), len(breach))
        breach -= np.where(self.allowed, breach, np.inf).min(axis=1, keepdims=True)
        broken = self._terms(breach, relations)

        def value(choice: Ints) -> float:
            first, second = choice[broken.pairs.T]
            return -(
                breach[np.arange(len(choice)), choice].sum() + broken.tables[np.arange(len(first)), first, second].sum()
            )

        if (at_first := -value(self.choice)) > 0:
            needless = NEEDLESS_MOVE * (np.arange(self.allowed.shape[1]) > 0)
            terms = QuadraticTerms(at_first / len(breach) - breach - needless, broken.pairs, -broken.tables)
            self.choice = self._best(
                Objective(lambda *_: terms, lambda _, choice: at_first + value(choice), gap=1e-4)
            ).choice

    def _never_worse(self, singles: list[SinglePriceRule], relations: list[tuple[Ints, Floats]]) -> None:
        for rule in singles:
            breach, owners = rule.breach(self.ladders), self.decision[rule.rows]
            rows, levels = np.nonzero(breach > breach[np.arange(len(owners)), self.choice[owners], None] + TOLERANCE)
            self.allowed[owners[rows], levels] = False
        for pairs, tables in relations:
            first, second = self.choice[pairs.T]
            worse = tables > tables[np.arange(len(pairs)), first, second, None, None] + TOLERANCE
            matters = worse.any(axis=(1, 2))
            self.forbidden.append((pairs[matters], worse[matters]))

    def _tabled(self, rule: PriceRelation) -> tuple[Ints, Floats]:
        """Pairs of decisions and their breaches (n,K,K), once for all the stores where they are alike."""
        ends = np.column_stack([rule.cheaper, rule.dearer])
        alike = pd.DataFrame(np.column_stack([self.decision[ends], self.ladders.sum(axis=1)[ends], rule.ratio]))
        rule = rule.take(~alike.duplicated().to_numpy())
        tables = rule.breach(self.ladders[rule.cheaper, :, None], self.ladders[rule.dearer, None])
        return self.decision[np.column_stack([rule.cheaper, rule.dearer])], tables

    def _best(self, objective: Objective) -> BestChoice:
        """Where a plan breaks a floor on the full model, the next round backs off from that floor."""
        centre, scenario = self.choice, self.today.at(self.prices(self.choice))
        best = BestChoice(centre, objective.value(scenario, centre), None, objective.method)
        backoff, seen = dict.fromkeys(self.uppers, 0.0), {centre.tobytes()}
        for attempt in range(ROUNDS):
            problem, result = self._solved(objective, scenario, centre, backoff)
            if centre is best.choice:
                best = replace(best, slack=_slack(result, problem, centre), method=result.method)
            if result.choice is None or (centre is best.choice and _settled(result, best.value)):
                break
            centre, scenario = result.choice, self.today.at(self.prices(result.choice))
            over = {
                total: load - upper
                for total, upper in self.uppers.items()
                if not within(load := total.load(scenario), upper)
            }
            if not over and (value := objective.value(scenario, centre)) > best.value:
                best = BestChoice(centre, value, _slack(result, problem, centre), result.method)
            elif not over and centre.tobytes() in seen:
                break
            seen.add(centre.tobytes())
            for total, excess in over.items():
                backoff[total] += excess * attempt / 4
        if any(backoff.values()):
            # A bound under tightened floors says nothing of the plans that they left out.
            scenario = self.today.at(self.prices(best.choice))
            problem, result = self._solved(objective, scenario, best.choice, dict.fromkeys(backoff, 0.0))
            best = replace(best, slack=_slack(result, problem, best.choice))
        return best

    def _solved(
        self, objective: Objective, scenario: PriceScenario, centre: Ints, backoff: dict[TotalRule, float]
    ) -> tuple[PricingProblem, PricingResult]:
        problem = self._problem(objective.terms(scenario, centre), scenario, backoff)
        return problem, solve(problem, objective.method, self.deadline.remaining, start=centre, gap=objective.gap)

    def _problem(
        self, terms: QuadraticTerms, scenario: PriceScenario, backoff: dict[TotalRule, float]
    ) -> PricingProblem:
        barred = [(pairs, np.where(worse, -np.inf, 0)) for pairs, worse in self.forbidden]
        joined = self._terms(np.where(self.allowed, terms.single, -np.inf), [(terms.pairs, terms.tables), *barred])
        limits = [
            Limit(
                self.by_decision(total.changes(scenario, self.ladders)),
                _room(total.load(scenario), upper) - backoff[total],
            )
            for total, upper in self.uppers.items()
        ]
        return PricingProblem(joined.single, joined.pairs, joined.tables, limits)

    def _terms(self, single: Floats, tabled: list[tuple[Ints, Floats]] | None = None) -> QuadraticTerms:
        levels = single.shape[1]
        tabled = tabled or [(np.empty((0, 2), dtype=np.int64), np.empty((0, levels, levels)))]
        return QuadraticTerms(single, *(np.concatenate(arrays) for arrays in zip(*tabled, strict=True)))


def _room(load: float, upper: float) -> float:
    return max(upper - load, 0) if within(load, upper) else upper - load


def _slack(result: PricingResult, problem: PricingProblem, choice: Ints) -> float | None:
    value = evaluate(problem, choice)
    return None if result.bound is None or value == -np.inf else result.bound - value


def _settled(result: PricingResult, value: float) -> bool:
    return result.objective is not None and result.objective - value <= SETTLED * abs(value)
