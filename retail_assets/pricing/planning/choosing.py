"""Chooses a level for each decision: first to keep the rules, in their order, and then for the objective.

Holding every price is always allowed, so there is always a plan. Each priority in turn is brought as near to its rules
as the earlier ones let it, and whatever it reaches then binds the later ones. Demand enters as an expansion about the
latest plan, which is renewed until the plan stops moving; plans are compared on the full model.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.planning.rules.book import Book
from retail_assets.pricing.planning.rules.clashes import Clash, smallest
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.relations import Relation
from retail_assets.pricing.planning.rules.single import TOLERANCE, Single
from retail_assets.pricing.planning.rules.totals import Tally, Total, within
from retail_assets.pricing.problem import Flags, Floats, Ints, Limit, Problem, sum_by
from retail_assets.pricing.solve import PricingResult, solve
from retail_assets.solving import Deadline

ROUNDS = 8
GAP = 1e-3  # past this, the expansion's own error is larger than what a dearer proof could find
SETTLED = 2e-5
NEEDLESS_MOVE = 1e-10  # among plans that keep the rules equally well, the one with fewer moves


@dataclass(frozen=True, eq=False)
class Terms:
    """Part of an objective over decisions."""

    single: Floats
    pairs: Ints
    tables: Floats


@dataclass(frozen=True, eq=False)
class Aim:
    """`terms` about an outlook agree with the true `value` at the outlook's own choice."""

    terms: Callable[[Outlook, Ints], Terms]
    value: Callable[[Outlook, Ints], float]
    method: str = "auto"
    gap: float = GAP


@dataclass(frozen=True, eq=False)
class Best:
    """`slack` is how much more the solver could not rule out, where it proved a bound."""

    choice: Ints
    value: float
    slack: float | None
    method: str


@dataclass(eq=False)
class Chooser:
    """`choice` always keeps to `allowed`, `forbidden` and `goals`, which only ever tighten."""

    today: Outlook
    ladders: Floats
    decision: Ints
    allowed: Flags
    deadline: Deadline
    choice: Ints
    forbidden: list[tuple[Ints, Flags]] = field(default_factory=list)
    goals: dict[Total, float] = field(default_factory=dict)

    def prices(self, choice: Ints) -> Floats:
        return self.ladders[np.arange(len(self.decision)), choice[self.decision]]

    def by_decision(self, values: Floats) -> Floats:
        return sum_by(self.decision, values, len(self.allowed))

    def keep_rules(self, book: Book) -> Clash | None:
        """Stops at a hard total that cannot be met."""
        for priority in book.priorities:
            singles = [rule for rule in book.singles if rule.priority == priority]
            relations = [self._tabled(rule) for rule in book.relations if rule.priority == priority]
            totals = [rule for rule in book.totals if rule.priority == priority]
            if priority == HARD:
                self._never_worse(singles, relations)
                if clash := self._meet_hard_totals(totals):
                    return clash
            self._least_breach(singles, relations)
            self._never_worse(singles, relations)
            for total in totals if priority != HARD else ():
                self.goals[total] = max(total.upper, self._approach(total))
        return None

    def maximise(self, measure: Measure, caution: Floats, rivals: int, method: str) -> Best:
        def value(outlook: Outlook, choice: Ints) -> float:
            return outlook.total(measure) - float(caution[np.arange(len(choice)), choice].sum())

        def terms(outlook: Outlook, choice: Ints) -> Terms:
            single = self.by_decision(outlook.changes(measure, self.ladders)) - caution
            pairs, tables = outlook.interactions(measure, self.ladders, self.decision, rivals)
            return Terms(single + outlook.total(measure) / len(single), pairs, tables)

        best = self._best(Aim(terms, value, method))
        self.choice = best.choice
        return best

    def _meet_hard_totals(self, totals: list[Total]) -> Clash | None:
        """A count that overrides and promotions have used up just allows no more."""
        loads = {total: total.load(self.today) for total in totals}
        for total, load in loads.items():
            if within(load, total.upper) or (isinstance(total, Tally) and total.spent is not None):
                self.goals[total] = max(total.upper, load)
        for total in totals:
            if total not in self.goals:
                if not within(self._approach(total), total.upper):
                    return self._explain(total)
                self.goals[total] = total.upper
        return None

    def _explain(self, unmet: Total) -> Clash:
        def clashing(names: Collection[str]) -> bool:
            goals = {total: goal for total, goal in self.goals.items() if total.name in names}
            return not within(replace(self, goals=goals)._approach(unmet), unmet.upper)

        others = (
            ("the limits on single prices",)
            if clashing(())
            else smallest([total.name for total in self.goals], clashing)
        )
        return Clash((unmet.name, *others), np.flatnonzero(unmet.covered))

    def _approach(self, total: Total) -> float:
        """Lowers a total's load, if it is over, and returns it."""
        load = total.load(self.today.at(self.prices(self.choice)))
        if within(load, total.upper):
            return load

        def terms(outlook: Outlook, choice: Ints) -> Terms:
            single = -self.by_decision(total.changes(outlook, self.ladders)) - total.load(outlook) / len(choice)
            return self._terms(single)

        best = self._best(Aim(terms, lambda outlook, _: -total.load(outlook), gap=1e-4))
        self.choice = best.choice
        return -best.value

    def _least_breach(self, singles: list[Single], relations: list[tuple[Ints, Floats]]) -> None:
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
            terms = Terms(at_first / len(breach) - breach - needless, broken.pairs, -broken.tables)
            self.choice = self._best(Aim(lambda *_: terms, lambda _, choice: at_first + value(choice), gap=1e-4)).choice

    def _never_worse(self, singles: list[Single], relations: list[tuple[Ints, Floats]]) -> None:
        for rule in singles:
            breach, owners = rule.breach(self.ladders), self.decision[rule.rows]
            rows, levels = np.nonzero(breach > breach[np.arange(len(owners)), self.choice[owners], None] + TOLERANCE)
            self.allowed[owners[rows], levels] = False
        for pairs, tables in relations:
            first, second = self.choice[pairs.T]
            worse = tables > tables[np.arange(len(pairs)), first, second, None, None] + TOLERANCE
            matters = worse.any(axis=(1, 2))
            self.forbidden.append((pairs[matters], worse[matters]))

    def _tabled(self, rule: Relation) -> tuple[Ints, Floats]:
        """Pairs of decisions and their breaches (n,K,K), once for all the stores where they are alike."""
        ends = np.column_stack([rule.cheaper, rule.dearer])
        alike = pd.DataFrame(np.column_stack([self.decision[ends], self.ladders.sum(axis=1)[ends], rule.ratio]))
        rule = rule.take(~alike.duplicated().to_numpy())
        tables = rule.breach(self.ladders[rule.cheaper, :, None], self.ladders[rule.dearer, None])
        return self.decision[np.column_stack([rule.cheaper, rule.dearer])], tables

    def _best(self, aim: Aim) -> Best:
        """Where a plan breaks a floor on the full model, the next round keeps further from that floor."""
        centre, outlook = self.choice, self.today.at(self.prices(self.choice))
        best = Best(centre, aim.value(outlook, centre), None, aim.method)
        spare, seen = dict.fromkeys(self.goals, 0.0), {centre.tobytes()}
        for attempt in range(ROUNDS):
            problem = self._problem(aim.terms(outlook, centre), outlook, spare)
            result = solve(problem, aim.method, self.deadline.remaining, start=centre, gap=aim.gap)
            if centre is best.choice:
                best = replace(best, slack=_slack(result.bound, best.value), method=result.method)
            if result.choice is None or (centre is best.choice and _settled(result, best.value)):
                break
            centre, outlook = result.choice, self.today.at(self.prices(result.choice))
            over = {
                total: load - goal
                for total, goal in self.goals.items()
                if not within(load := total.load(outlook), goal)
            }
            if not over and (value := aim.value(outlook, centre)) > best.value:
                best = Best(centre, value, _slack(result.bound, result.objective), result.method)
            elif not over and centre.tobytes() in seen:
                break
            seen.add(centre.tobytes())
            for total, excess in over.items():
                spare[total] += excess * attempt / 4
        return best

    def _problem(self, terms: Terms, outlook: Outlook, spare: dict[Total, float]) -> Problem:
        barred = [(pairs, np.where(worse, -np.inf, 0)) for pairs, worse in self.forbidden]
        joined = self._terms(np.where(self.allowed, terms.single, -np.inf), [(terms.pairs, terms.tables), *barred])
        limits = [
            Limit(
                self.by_decision(total.changes(outlook, self.ladders)), _room(total.load(outlook), goal) - spare[total]
            )
            for total, goal in self.goals.items()
        ]
        return Problem(joined.single, joined.pairs, joined.tables, limits)

    def _terms(self, single: Floats, tabled: list[tuple[Ints, Floats]] | None = None) -> Terms:
        levels = single.shape[1]
        tabled = tabled or [(np.empty((0, 2), dtype=np.int64), np.empty((0, levels, levels)))]
        return Terms(single, *(np.concatenate(arrays) for arrays in zip(*tabled, strict=True)))


def _room(load: float, goal: float) -> float:
    return max(goal - load, 0) if within(load, goal) else goal - load


def _slack(bound: float | None, value: float | None) -> float | None:
    return None if bound is None or value is None else max(bound - value, 0.0)


def _settled(result: PricingResult, value: float) -> bool:
    return result.objective is not None and result.objective - value <= SETTLED * abs(value)
