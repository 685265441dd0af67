import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram, SolverError, solve_model


def packing(seed, rows=4, columns=8):
    rng = np.random.default_rng(seed)
    return rng.uniform(1, 9, columns), rng.uniform(1, 5, (rows, columns)), rng.uniform(6, 12, rows)


def program(profit, use, room):
    made = LinearProgram("the test", maximise=True)
    made.add_columns(profit, high=1)
    made.add_rows(use, high=room)
    return made


def pyomo_model(profit, use, room, domain=pyo.UnitInterval):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(profit)), domain=domain)
    model.unused = pyo.Var(domain=pyo.Binary)
    model.profit = pyo.Objective(expr=sum(p * model.x[j] for j, p in enumerate(profit)), sense=pyo.maximize)
    model.room = pyo.Constraint(
        range(len(room)), rule=lambda m, i: sum(u * m.x[j] for j, u in enumerate(use[i])) <= room[i]
    )
    return model


@pytest.mark.parametrize("seed", range(5))
def test_an_lp_agrees_with_scipy_and_its_mip_with_enumeration(seed):
    profit, use, room = packing(seed)
    made, other = program(profit, use, room), linprog(-profit, use, room, bounds=(0, 1))
    relaxed = made.solve()
    assert relaxed.objective == relaxed.bound == pytest.approx(-other.fun)
    assert relaxed.duals == pytest.approx(-other.ineqlin.marginals)
    assert solve_model(pyomo_model(profit, use, room), Deadline(60)).bound == pytest.approx(-other.fun)
    best = max(profit @ x for x in itertools.product((0, 1), repeat=8) if (use @ x <= room).all())
    made.make_integer(np.arange(8))
    whole = made.solve(Deadline(60), start=np.zeros(8), mip_rel_gap=0.0)
    assert (whole.objective, whole.bound, profit @ whole.values) == pytest.approx((best,) * 3)
    assert whole.duals is None
    assert solve_model(pyomo_model(profit, use, room, pyo.Binary), Deadline(60), gap=0).bound == pytest.approx(best)


def test_columns_may_follow_rows_and_a_basis_may_be_handed_on():
    profit, use, room = packing(0)
    first, second = program(profit, use, room), LinearProgram("the test", maximise=True)
    best = first.solve().objective
    second.add_rows(np.zeros((4, 0)), high=room)
    second.add_columns(np.zeros(8), high=0, entries=use)
    second.set_costs(np.arange(8), profit)
    second.set_limits(np.arange(8), 0, 1)
    second.basis = first.basis
    assert second.solve(simplex_iteration_limit=0).objective == pytest.approx(best)


@pytest.mark.parametrize("stop", [{"time_limit": 1e-9}, {"simplex_iteration_limit": 1}])
def test_a_stopped_lp_has_no_bound(stop, monkeypatch):
    monkeypatch.setattr("retail_assets.solving.highs._LEAST_SECONDS", 1e-9)
    data, options = packing(0, 20, 30), {"presolve": "off", **stop}
    deadline = Deadline(0 if options.pop("time_limit", None) else 60)
    direct = program(*data).solve(deadline, **options)
    assert (direct.optimal, direct.bound, direct.duals) == (False, None, None)
    modelled = solve_model(pyomo_model(*data), deadline, options=options)
    assert (modelled.optimal, modelled.objective, modelled.bound) == (False, None, None)


def test_no_solution_no_end_and_a_wrong_option_are_told_apart():
    profit, use, room = packing(0)
    assert program(profit, use, -room).solve().infeasible
    with pytest.raises(SolverError, match="no solution of the test"):
        program(profit, use, -room).solve_feasible()
    endless = program(profit, use, room)
    endless.add_columns([1.0])
    with pytest.raises(SolverError, match="the test with kUnbounded"):
        endless.solve()
    with pytest.raises(ValueError, match="mip_gapp"):
        endless.solve(mip_gapp=0.1)
