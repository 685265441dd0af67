"""Builds the problem of some categories' candidate deals, and solves it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from retail_assets.errors import RetailError
from retail_assets.promotions.methods.cohen import best_sum
from retail_assets.promotions.planning import rules
from retail_assets.promotions.planning.candidates import DIPS, FADES
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.rules import Total
from retail_assets.promotions.problem import Floats, PromotionProblem
from retail_assets.promotions.solve import solve
from retail_assets.solving import Deadline


@dataclass(frozen=True, eq=False)
class ChosenDeals:
    """The chosen rows of the candidates, with what each `adds` to the rest. No calendar earns `slack` more."""

    deals: pd.DataFrame
    slack: float | None


def problem_of(inputs: PromotionInputs, deals: pd.DataFrame, bases: dict[str, Floats]) -> PromotionProblem:
    """The problem of these rows of the candidates, without its totals. `bases` has each category's weekly profit."""
    (category, names), theirs = pd.factorize(deals["category"]), rules.already_planned(inputs)
    rows, most = rules.constraints(inputs, theirs, deals)
    return PromotionProblem(
        base=np.array([bases[name] for name in names]),
        at_once=rules.at_once(inputs, theirs, list(names)),
        category=category,
        product=pd.factorize(deals["sku"])[0],
        dip=deals[DIPS].to_numpy(),
        overlap=_overlap(deals, inputs.settings.promotions.rest_weeks),
        rules=rows,
        most=most,
        **{name: deals[name].to_numpy() for name in ("week", "stake", "own", "push", "optimism")},
    )


def choose(
    inputs: PromotionInputs, deals: pd.DataFrame, bases: dict[str, Floats], totals: Sequence[Total], seconds: float
) -> ChosenDeals:
    """The best of these candidates. A total that cannot be reached is brought as near as the other rules allow."""
    settings, deadline = inputs.settings.promotions, Deadline(seconds)
    problem = problem_of(inputs, deals, bases)
    for total in totals:
        row, most = total.row(deals)
        if most[0] < 0:
            nearest = best_sum(problem, -row.toarray()[0], deadline.share(0.2), settings.gap).solution
            most = np.maximum(most, 0 if nearest is None else row @ nearest.astype(float))
        problem = replace(problem, rules=sparse.vstack([problem.rules, row]), most=np.append(problem.most, most))
    result = solve(problem, settings.method, time_limit=deadline.remaining, gap=settings.gap)
    if result.chosen is None or result.objective is None:
        raise RetailError("No calendar that keeps the rules was found in time. Raise time_limit under [promotions].")
    places = np.arange(len(deals))
    adds = [result.objective - problem.evaluate(result.chosen & (places != place)) for place in places[result.chosen]]
    slack = None if result.bound is None else result.bound - result.objective
    return ChosenDeals(deals[result.chosen].assign(adds=np.array(adds, dtype=float)), slack)


def _overlap(deals: pd.DataFrame, rest: int) -> sparse.csr_array:
    """A deal's lift fades with its product's sales, and in the very next week its cut also pulls less."""
    places = deals[["sku", "week"]].assign(place=np.arange(len(deals)))
    sold = ((deals["stake"] + deals["own"]) * np.exp(deals["push"])).to_numpy()
    lift, depth = sold - deals["stake"].to_numpy(), -np.log1p(-deals["discount"].to_numpy())
    overlap = sparse.csr_array((len(deals), len(deals)))
    for lag, name in list(enumerate(FADES, start=1))[rest:]:
        pairs = places.merge(places.assign(week=places["week"] + lag), on=["sku", "week"])
        later, earlier = pairs["place_x"].to_numpy(), pairs["place_y"].to_numpy()
        fade = deals[name].to_numpy()[earlier].clip(0)
        tired = np.expm1(deals["repeated"].to_numpy()[later] * depth[earlier]) * (lag == 1)
        lost = -fade * lift[later] + sold[later] * (1 - fade) * tired
        overlap += sparse.csr_array((lost, (later, earlier)), overlap.shape)
    return overlap
