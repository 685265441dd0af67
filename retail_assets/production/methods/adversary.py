"""The worst case of given prices over the true supports: the linear programs dual to models (6) and (7).

Revenue is a minimum of linear pieces, so the adversary needs one point for each piece, and chooses its chance and its
place. In the exact model a piece is one of the 3^I ways to put the products in Proposition 1's three cases. In the
affine model each product has three points of its own, and products need only agree on each cell's mean and deviation.
Products of chance and place are the variables, which keeps the program linear.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.production.problem import Floats, Levels, ProductionProblem
from retail_assets.residuals import ResidualCell
from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram

# Cases 0 to 2 are Proposition 1's: sold out early, sold out late, and ample supply.
NOT_COUNTED = 3


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The worst expected `profit` of some prices, at the orders `quantity` (I,).

    `scenarios` attain it, and no decision is worth more in this model than it earns on them.
    """

    profit: float
    quantity: Floats
    scenarios: ErrorScenarios


def program_size(problem: ProductionProblem, *, exact: bool) -> int:
    """The number of variables in the adversary's program, in the exact or the affine model."""
    points = 3**problem.products if exact else 3 * problem.products
    return points * (4 * problem.products + 1) * sum(map(len, problem.ambiguity.second))


class Adversary:
    """The inner minimisation of problem (4), as a linear program over the ambiguity set.

    The constraints depend on that set alone, so one program serves every decision. A cell's columns are each point's
    chance, its rise and its fall (as shares of the support's reach, times the chance), and the cell's mean and mean
    absolute shift (as shares of the support's width).
    """

    def __init__(self, problem: ProductionProblem, *, exact: bool) -> None:
        self.problem, self.cells = problem, list(problem.ambiguity.cells())
        count = problem.products
        self.families = 1 if exact else count
        self.cases = _every_case(count) if exact else _own_cases(count)
        blocks = [self._cell_rows(cell) for cell in self.cells]
        moments = self._moment_rows(blocks[0][0].shape[1])
        self.matrix = sparse.vstack([sparse.block_diag([block[0] for block in blocks]), moments[0]])
        self.row_low, self.row_high = (np.concatenate([part[n] for part in [*blocks, moments]]) for n in (1, 2))
        self.low, self.high = np.hstack([self._column_limits(cell) for cell in self.cells])
        self.basis: Any = None

    def _cell_rows(self, cell: ResidualCell) -> tuple[sparse.coo_matrix, Floats, Floats]:
        """Points stay on the support; each family's chances sum to 1 and its shifts to the cell's."""
        points, sides = len(self.cases), len(cell.mean)
        each, every = sparse.eye(points), sparse.eye(points * sides)
        family = sparse.kron(sparse.eye(self.families), np.ones((1, points // self.families)))
        rise, fall = (sparse.kron(family, sparse.diags(reach / _width(cell))) for reach in (cell.above, cell.below))
        shared = -sparse.kron(np.ones((self.families, 1)), sparse.eye(sides))
        faces = sparse.kron(each, cell.faces * cell.above), -sparse.kron(each, cell.faces * cell.below)
        rows = [
            ([-sparse.kron(each, np.ones((sides, 1))), every, every, None, None], -np.inf, 0.0),
            ([-sparse.kron(each, np.ones((len(cell.faces), 1))), *faces, None, None], -np.inf, 0.0),
            ([family, None, None, None, None], 1.0, 1.0),
            ([None, rise, -fall, shared, None], 0.0, 0.0),
            ([None, rise, fall, None, shared], -np.inf, 0.0),
        ]
        heights = [next(part for part in parts if part is not None).shape[0] for parts, _, _ in rows]
        low, high = np.repeat([(low, high) for _, low, high in rows], heights, axis=0).T
        return sparse.bmat([parts for parts, _, _ in rows]), low, high

    def _moment_rows(self, columns: int) -> tuple[sparse.coo_matrix, Floats, Floats]:
        """The first period's mean and deviation hold over a first-period cluster, not in each of its cells."""
        first, count = self.problem.ambiguity.first, self.problem.products
        share = np.zeros((len(first), len(self.cells)))
        allowance = np.zeros((len(first), 2, count))
        for place, cell in enumerate(self.cells):
            share[cell.parent, place] = cell.weight / first.weight[cell.parent]
            allowance[cell.parent, 1] = (cell.deviation / _width(cell))[:count]
        early = sparse.vstack([sparse.eye(count, columns, columns - back * count) for back in (4, 2)])
        low = np.where(np.arange(2)[:, None], -np.inf, allowance)
        return sparse.kron(sparse.coo_matrix(share), early), low.ravel(), allowance.ravel()

    def _column_limits(self, cell: ResidualCell) -> Floats:
        count, moving = self.problem.products, len(self.cases) * (1 + 2 * len(cell.mean))
        free, zero = np.full(count, np.inf), np.zeros(count)
        late = (cell.deviation / _width(cell))[count:]
        low = np.r_[np.zeros(moving), -free, zero, zero, late]
        return np.stack([low, np.r_[np.full(moving, np.inf), free, zero, free, late]])

    def _revenue(self, first_price: Floats, second_price: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """Expected revenue is `(constant + supply @ per_unit) @ columns`."""
        problem, each = self.problem, np.arange(self.problem.products)
        first_demand, second_demand = problem.demand(first_price, second_price)
        constants, per_unit = [], []
        for cell in self.cells:
            group = cell.parent % len(second_price)
            r1, r2, no = first_price - problem.salvage, second_price[group] - problem.salvage, 0.0 * each
            cases = np.array([[r1, r2, no, no], [no, r1 - r2, r1, no], [no, no, r2, no]])
            on_supply, on_first, on_second = cell.weight * cases[:, self.cases, each]
            slope = np.hstack([on_first, on_second])
            at_mean = slope @ (np.r_[first_demand, second_demand[group]] + cell.mean)
            constants.append(
                np.r_[at_mean, (slope * cell.above).ravel(), -(slope * cell.below).ravel(), no, no, no, no]
            )
            per_unit += [
                sparse.coo_matrix(on_supply.T),
                sparse.coo_matrix((len(each), len(constants[-1]) - len(slope))),
            ]
        return np.concatenate(constants), sparse.hstack(per_unit, format="csr")

    def against(
        self, first_price: Floats, second_price: Floats, quantity: Floats | None, deadline: Deadline
    ) -> WorstCase | None:
        """The worst case of `first_price` (I,), `second_price` (G, I) and `quantity` (I,); None if time runs out.

        With no `quantity`, the best orders in any amounts are found too, as duals. The adversary then also chooses
        multipliers for each product's capacity and for the budget, high enough that no further unit pays.
        """
        problem = self.problem
        if deadline.expired:
            return None
        constant, per_unit = self._revenue(first_price, second_price)
        ordered = np.zeros(problem.products) if quantity is None else quantity
        room = problem.round_down(problem.capacity) if quantity is None else np.zeros(problem.products)
        multipliers = sparse.hstack(
            [sparse.eye(problem.products), problem.cost[:, None] * (problem.budget is not None)]
        )
        program = LinearProgram("a worst case")
        program.add_columns(constant + (problem.stock + ordered) @ per_unit, self.low, self.high)
        program.add_columns(np.r_[room, problem.budget or 0])
        rows = sparse.bmat([[self.matrix, None], [-per_unit, multipliers]], format="csr")
        rows.eliminate_zeros()
        program.add_rows(
            rows, np.r_[self.row_low, -problem.net_cost], np.r_[self.row_high, np.full(problem.products, np.inf)]
        )
        if self.basis is not None:
            program.basis = self.basis
        solved = program.solve_feasible(deadline)
        if solved.objective is None or solved.values is None or solved.duals is None:
            return None
        self.basis = program.basis
        profit = solved.objective - problem.net_cost @ ordered + problem.stock_value
        extra = np.clip(solved.duals[-problem.products :], 0, room)
        return WorstCase(float(profit), ordered + extra, self._scenarios(solved.values[: len(constant)]))

    def _scenarios(self, columns: Floats) -> ErrorScenarios:
        """Each product's points, with those that share one of its three cases merged."""
        count, points = self.problem.products, len(self.cases)
        member = self.cases[:, :, None] == np.arange(3)
        groups: list[list[Floats]] = [[] for _ in range(self.problem.clusters)]
        for cell, values in zip(self.cells, columns.reshape(len(self.cells), -1), strict=True):
            rise, fall = values[points : -4 * count].reshape(2, points, 2 * count)
            chance = np.einsum("p,pic->ic", values[:points].clip(0), member)
            shift = np.einsum("pti,pic->tic", (rise * cell.above - fall * cell.below).reshape(points, 2, count), member)
            below, above, mean = (part.reshape(2, count, 1) for part in (cell.below, cell.above, cell.mean))
            errors = mean + (shift / np.maximum(chance, 1e-12)).clip(-below, above)
            groups[cell.parent].append(np.stack([cell.weight * chance, *errors]))
        return ErrorScenarios.of([tuple(np.concatenate(cells, axis=2)) for cells in groups])


def _every_case(products: int) -> Levels:
    return np.array(list(itertools.product(range(3), repeat=products)))


def _own_cases(products: int) -> Levels:
    own = np.repeat(np.eye(products, dtype=bool), 3, axis=0)
    return np.where(own, np.tile(np.arange(3), products)[:, None], NOT_COUNTED)


def _width(cell: ResidualCell) -> Floats:
    width = cell.below + cell.above
    return np.where(width > 0, width, 1)
