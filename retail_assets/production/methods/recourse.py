"""The objectives that complete the formulation: the exact model (6), the affine model (7) and the empirical model.

Errors are measured from their cluster's mean, so β drops out of the objective. The paper prints β¹ and γ¹ against
q_jk × revenue; they are shared by a first-period cluster's cells, so each cell's terms take its weight, as here.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from retail_assets.production.methods.formulation import PIECES, Model
from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.residuals import AmbiguitySet, ResidualCell

# α + β·d + γ·u, for errors d from the mean and u ≥ |d|, both (2I,).
Affine = tuple[Any, Sequence[Any], Sequence[Any]]


def exact(model: Model, ambiguity: AmbiguitySet) -> Iterator[None]:
    """Model (6): α + β·d + γ·u ≤ Σ_i piece[i, case_i] on every cell, for each of the 3^I choices of cases.

    Like the other objectives it yields as it builds, so that its caller can stop at a deadline.
    """
    for cell, floor in _floors(model, ambiguity):
        for cases in itertools.product(PIECES, repeat=ambiguity.products):
            _below_on_support(model, cell, floor, _revenue(model, cell, dict(enumerate(cases))))
            yield


def affine(model: Model, ambiguity: AmbiguitySet) -> Iterator[None]:
    """Model (7): α + β·d + γ·u ≤ Σ_i v_i(d, u), and v_i(d, u) ≤ each of product i's pieces, on every cell."""
    for cell, floor in _floors(model, ambiguity):
        sides = len(cell.mean)
        rules = [(model.parts.add(), _free(model, sides), _free(model, sides)) for _ in model.products]
        constants, shifts, spreads = zip(*rules, strict=True)
        total = sum(constants), list(map(sum, zip(*shifts, strict=True))), list(map(sum, zip(*spreads, strict=True)))
        _below_on_support(model, cell, floor, total)
        for (product, rule), case in itertools.product(enumerate(rules), PIECES):
            _below_on_support(model, cell, rule, _revenue(model, cell, {product: case}))
            yield


def expected(model: Model, scenarios: ErrorScenarios) -> Iterator[None]:
    """The empirical model: maximises Σ weight × v − outlay, with v[i, s] ≤ product i's pieces in scenario s."""
    terms = []
    for i, group, s in np.argwhere(scenarios.weight > 0).tolist():
        revenue, e1, e2 = model.parts.add(), scenarios.e1[i, group, s].item(), scenarios.e2[i, group, s].item()
        for constant, first, second in (model.piece[i, group, case] for case in PIECES):
            model.rules.add(revenue <= constant + first * e1 + second * e2)
        terms.append(scenarios.weight[i, group, s].item() * revenue)
        yield
    model.profit = pyo.Objective(expr=sum(terms) - model.outlay, sense=pyo.maximize)


def _floors(model: Model, ambiguity: AmbiguitySet) -> list[tuple[ResidualCell, Affine]]:
    """Each cell's α, β and γ ≤ 0, and the objective Σ q (α + γ·σ) − outlay."""
    model.multipliers = pyo.VarList(domain=pyo.NonNegativeReals)
    count, terms = ambiguity.products, []
    floors: list[tuple[ResidualCell, Affine]] = []

    def duals() -> tuple[list[Any], list[Any]]:
        return _free(model, count), [-model.multipliers.add() for _ in range(count)]

    early = [duals() for _ in ambiguity.second]
    for cell in ambiguity.cells():
        (beta1, gamma1), (beta2, gamma2), alpha = early[cell.parent], duals(), model.parts.add()
        floors.append((cell, (alpha, beta1 + beta2, gamma1 + gamma2)))
        terms.append(cell.weight * (alpha + _dot(cell.deviation, gamma1 + gamma2)))
    model.profit = pyo.Objective(expr=sum(terms) - model.outlay, sense=pyo.maximize)
    return floors


def _revenue(model: Model, cell: ResidualCell, cases: dict[int, int]) -> Affine:
    """The sum of these products' pieces, each in the case given."""
    count = len(model.products)
    constant, slopes = 0, [0] * (2 * count)
    for i, case in cases.items():
        at_zero, slopes[i], slopes[count + i] = model.piece[i, cell.parent % len(model.groups), case]
        constant = constant + at_zero
    return constant + _dot(cell.mean, slopes), slopes, [0] * len(slopes)


def _below_on_support(model: Model, cell: ResidualCell, lower: Affine, upper: Affine) -> None:
    """Proposition 3, derived again: f·d + h·u ≤ g over the lifted support, with (−g, f, h) = lower − upper.

    It holds when h ≤ 0 and some κ ≥ 0 on the faces has Σκ + Σt ≤ g, where t is the most that (f − faces'κ)d + h|d|
    reaches in each coordinate: at the mean, or at one of the two ends.
    """
    kappa = [model.multipliers.add() for _ in cell.faces]
    tops = [model.multipliers.add() for _ in cell.mean]
    for side, top in enumerate(tops):
        f = lower[1][side] - upper[1][side] - _dot(cell.faces[:, side], kappa)
        h = lower[2][side] - upper[2][side]
        model.rules.add(h <= 0)
        model.rules.add(top >= cell.above[side].item() * (h + f))
        model.rules.add(top >= cell.below[side].item() * (h - f))
    model.rules.add(sum(kappa) + sum(tops) <= upper[0] - lower[0])


def _free(model: Model, count: int) -> list[Any]:
    return [model.parts.add() for _ in range(count)]


def _dot(weights: Any, terms: Sequence[Any]) -> Any:
    return sum(weight * term for weight, term in zip(weights.tolist(), terms, strict=True) if weight)
