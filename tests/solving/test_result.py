import math
import pickle

import pytest

from retail_assets.errors import RetailError
from retail_assets.solving import FalseBoundError, Result
from retail_assets.solving.failure import attempt

REST = {"seconds": 0.0, "method": "any"}


class Cost(Result):
    minimises = True


@pytest.mark.parametrize(("kind", "sign"), [(Result, 1), (Cost, -1)])
@pytest.mark.parametrize("objective", [-250.0, 1e-2, 3e9])
def test_only_rounding_is_forgiven(kind, sign, objective):
    step = sign * abs(objective)
    assert kind.of(objective, objective + 0.1 * step, **REST).status == "feasible"
    assert kind.of(objective, math.inf * sign, **REST).bound is None
    rounded = kind.of(objective, objective - 1e-8 * step, **REST)
    assert (rounded.status, rounded.bound) == ("optimal", objective)
    for false in (objective - 1e-5 * step, -math.inf * sign):
        with pytest.raises(FalseBoundError):
            kind.of(objective, false, **REST)


def test_terms_that_cancel_round_by_their_own_size():
    assert Result.of(0.0, -1e-4, scale=1e4, **REST).status == "optimal"
    with pytest.raises(FalseBoundError):
        Result.of(0.0, -1e-4, **REST)


def test_a_plan_refutes_a_proof_that_there_is_none():
    assert Result.of(None, 3.0, **REST).status == "unknown"
    assert Result.of(None, 3.0, infeasible=True, **REST).bound is None
    with pytest.raises(FalseBoundError):
        Result.of(1.0, None, infeasible=True, **REST)


def test_a_fault_of_ours_is_logged_with_its_traceback_and_an_explained_error_is_not(caplog):
    def refuse():
        raise RetailError("No room.")

    assert attempt("halving", divmod, 7, 2) == (3, 1)
    assert attempt("shelving", refuse).cause == "RetailError: No room"
    assert not caplog.text
    failure = pickle.loads(pickle.dumps(attempt("pricing Juice", divmod, 7, 0)))
    assert failure.cause.startswith("ZeroDivisionError")
    assert "Traceback" in failure.traceback
    assert "pricing Juice failed" in caplog.text
    assert "Traceback" in caplog.text
