"""The two ways to HiGHS: `LinearProgram` for matrices that change between solves, and `solve_model` for Pyomo.

Both claim a solution only where it is feasible, and a bound only where it is proven. An LP that was stopped has none.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from retail_assets.errors import RetailError
from retail_assets.solving.deadline import Deadline
from retail_assets.solving.result import OPTIMAL_GAP

# Even with no time left, HiGHS may read a start or finish in presolve.
_LEAST_SECONDS = 1e-3


class SolverError(RetailError):
    """HiGHS ended with neither an answer nor a limit reached."""


@dataclass(frozen=True, eq=False)
class MipResult:
    """How HiGHS ended on an LP or a MIP. `objective` is None with no feasible solution, and `bound` with no proof.

    `optimal` means within the gap that was asked for, and `infeasible` is a proof. From a `LinearProgram` come also
    the solution's `values (columns,)` and, for an optimal LP, `duals (rows,)`: the objective's slope in each row's
    limit.
    """

    objective: float | None = None
    bound: float | None = None
    infeasible: bool = False
    optimal: bool = False
    values: NDArray[np.float64] | None = None
    duals: NDArray[np.float64] | None = None


class LinearProgram:
    """An LP or a MIP held in HiGHS, which starts each solve from the basis of the last.

    `name` is for messages, such as "the markdown master". `options` are HiGHS's own. Every `low`, `high` and `cost`
    is one number or one for each row or column, and `entries` is a sparse or dense matrix.
    """

    def __init__(self, name: str, *, maximise: bool = False, **options: float | str) -> None:
        import highspy

        self._name, self._integer = name, False
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._set(options)
        if maximise:
            self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_columns(self, cost: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = np.inf, entries: Any = None) -> None:
        """Adds a variable for each `cost (n,)`. `entries (rows, n)` are theirs in the rows that are there already."""
        count = np.size(cost)
        matrix = sparse.csc_array((0, count) if entries is None else entries)
        self._accept(self._highs.addCols(count, *_each(count, cost, low, high), *_packed(matrix)))

    def add_rows(self, entries: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """Adds low ≤ `entries (m, columns)` @ x ≤ high."""
        matrix = sparse.csr_array(entries)
        self._accept(self._highs.addRows(matrix.shape[0], *_each(matrix.shape[0], low, high), *_packed(matrix)))

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Changes the objective's coefficients of `columns (n,)`."""
        count = np.size(columns)
        self._accept(self._highs.changeColsCost(count, columns, *_each(count, cost)))

    def set_limits(self, columns: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        """Changes the ranges of `columns (n,)`."""
        count = np.size(columns)
        self._accept(self._highs.changeColsBounds(count, columns, *_each(count, low, high)))

    def make_integer(self, columns: ArrayLike) -> None:
        """Keeps `columns (n,)` to whole numbers."""
        count = np.size(columns)
        self._accept(self._highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8)))
        self._integer |= count > 0

    @property
    def basis(self) -> Any:
        """The last solve's basis. Set on another program of the same shape, it is that one's start."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._accept(self._highs.setBasis(basis))

    def solve(
        self, deadline: Deadline | None = None, *, seed: int = 0, start: ArrayLike | None = None, **options: float | str
    ) -> MipResult:
        """Runs HiGHS. `start (n,)` gives a MIP the values of its first n columns. Raises `SolverError`."""
        self._set({"random_seed": seed % 2**31, **options})
        if start is not None:
            self._highs.setSolution(np.size(start), np.arange(np.size(start)), np.asarray(start, np.float64))
        for _ in range(2):
            # HiGHS times a MIP from its own start, and an LP from the first solve.
            spent = 0.0 if self._integer else self._highs.getRunTime()
            self._set({"time_limit": np.inf if deadline is None else spent + max(deadline.remaining, _LEAST_SECONDS)})
            self._highs.run()
            ended = self._highs.getModelStatus().name
            if ended in ("kInfeasible", "kUnboundedOrInfeasible"):
                return MipResult(infeasible=True)
            if ended in ("kOptimal", "kTimeLimit", "kSolutionLimit", "kIterationLimit"):
                return self._read(optimal=ended == "kOptimal")
            # Many nearly equal rows can spoil a warm start.
            self._highs.clearSolver()
        raise SolverError(f"HiGHS ended {self._name} with {ended}. Check the inputs for extreme values.")

    def solve_feasible(self, deadline: Deadline | None = None, **options: Any) -> MipResult:
        """`solve`, for a program that has a solution by construction: to be told otherwise is a `SolverError`."""
        result = self.solve(deadline, **options)
        if result.infeasible:
            self._highs.clearSolver()
            result = self.solve(deadline, **options)
        if result.infeasible:
            raise SolverError(f"HiGHS found no solution of {self._name}. Check the inputs for extreme values.")
        return result

    def _read(self, *, optimal: bool) -> MipResult:
        from highspy import kSolutionStatusFeasible

        info, solution = self._highs.getInfo(), self._highs.getSolution()
        feasible = optimal or info.primal_solution_status == kSolutionStatusFeasible
        objective = float(info.objective_function_value) if feasible else None
        return MipResult(
            objective=objective,
            bound=_finite(info.mip_dual_bound) if self._integer else objective if optimal else None,
            optimal=optimal,
            values=np.array(solution.col_value) if feasible else None,
            duals=np.array(solution.row_dual) if optimal and not self._integer else None,
        )

    def _set(self, options: Mapping[str, float | str]) -> None:
        for option, value in options.items():
            if self._highs.setOptionValue(option, value).name == "kError":
                raise ValueError(f"HiGHS refuses the option {option} = {value!r}")

    def _accept(self, status: Any) -> None:
        if status.name == "kError":
            raise SolverError(f"HiGHS refused a part of {self._name}. Check the inputs for extreme values.")


def solve_model(
    model: Any,
    deadline: Deadline,
    *,
    gap: float = OPTIMAL_GAP / 2,
    seed: int = 0,
    warm_start: bool = False,
    options: Mapping[str, Any] | None = None,
) -> MipResult:
    """Solves a Pyomo model, and leaves the solution in its variables. `warm_start` starts from their present values.

    Call from one thread: Pyomo redirects stdout.
    """
    from pyomo.contrib.appsi.base import TerminationCondition as Ended
    from pyomo.contrib.appsi.solvers.highs import Highs

    solver = Highs()
    solver.config.load_solution = False
    solver.config.mip_gap = gap
    solver.config.warmstart = warm_start
    solver.highs_options = {"random_seed": seed % 2**31, **(options or {})}
    solver.set_instance(model)
    solver.config.time_limit = max(deadline.remaining, _LEAST_SECONDS)
    results = solver.solve(model)
    ended = results.termination_condition
    if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
        return MipResult(infeasible=True)
    if ended in (Ended.error, Ended.unbounded):
        raise SolverError(f"HiGHS ended with {ended.name}. Check the inputs for extreme values.")
    optimal, integer = ended == Ended.optimal, _has_integers(model)
    if not (optimal or integer):
        # Pyomo would pass on the last point of a stopped LP as feasible, with a bound that HiGHS never set.
        return MipResult()
    objective = _finite(results.best_feasible_objective)
    if objective is not None:
        results.solution_loader.load_vars()
    return MipResult(objective, _finite(results.best_objective_bound) if integer else objective, optimal=optimal)


def _has_integers(model: Any) -> bool:
    from pyomo.core import Constraint, Objective
    from pyomo.util.vars_from_expressions import get_vars_from_components

    used = get_vars_from_components(model, (Constraint, Objective), include_fixed=False, active=True)
    return any(not variable.is_continuous() for variable in used)


def _each(count: int, *values: ArrayLike) -> list[NDArray[np.float64]]:
    return [np.full(count, value, np.float64) for value in values]


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data.astype(np.float64)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
