"""What all five optimisers promise, for every method that they name."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pytest

from retail_assets import assortment, markdown, pricing, production, residuals, seasonality
from retail_assets.solving import OPTIMAL_GAP, Deadline, Result


@dataclass(frozen=True)
class Optimiser:
    package: ModuleType
    inputs: Callable
    decision: tuple[str, ...]
    best: Callable
    sign: int = 1

    def decided(self, result):
        return [getattr(result, name) for name in self.decision]


def seasonality_inputs(rng):
    return {
        "y": rng.normal(size=(6, 12)),
        "x": rng.normal(size=(6, 12, 1)),
        "period": np.arange(12) % 4,
        "clusters": 2,
        "min_size": 2,
    }


def best_clusters(problem, _method):
    splits = [labels for labels in itertools.product((0, 1), repeat=6) if 2 <= sum(labels) <= 4]
    return min(seasonality.evaluate(problem, labels) for labels in splits)


def pricing_inputs(rng):
    limit = pricing.Limit(weights=np.tile([0.0, 1, 1], (4, 1)), upper=2)
    pairs = np.array(list(itertools.combinations(range(4), 2)))
    return {
        "single": 3 + rng.normal(size=(4, 3)),
        "pairs": pairs,
        "tables": rng.normal(size=(6, 3, 3)),
        "limits": [limit],
    }


def best_prices(problem, _method):
    return max(pricing.evaluate(problem, choice) for choice in itertools.product(range(3), repeat=4))


def markdown_inputs(rng):
    return {
        "demand": rng.uniform(1, 3, (2, 1, 3)),
        "elasticity": -rng.uniform(1.5, 3, (2, 1)),
        "price": rng.uniform(10, 30, (2, 1)),
        "stock": rng.uniform(8, 16, 2),
        "salvage": np.ones(2),
        "discounts": np.array([0, 0.2, 0.4]),
    }


def best_markdowns(problem, _method):
    paths = list(itertools.combinations_with_replacement((0, 0.2, 0.4), 3))
    return max(markdown.evaluate(problem, np.array(pair)[:, None]) for pair in itertools.product(paths, repeat=2))


def production_inputs(rng):
    return {
        "a1": np.array([100.0]),
        "b1": np.array([[-5.0]]),
        "a2": np.array([80.0]),
        "b2": np.array([[-6.0]]),
        "b21": np.array([[0.5]]),
        "first_prices": np.array([[9.0, 10]]),
        "second_prices": np.array([[6.0, 8]]),
        "cost": np.array([4.0]),
        "capacity": np.array([200.0]),
        "ambiguity": residuals.cluster(rng.normal(0, 8, (40, 1)), rng.normal(0, 8, (40, 1)), clusters=(2, 1), seed=0),
    }


def good_buy(problem, method):
    """Quantities are continuous, so this is the best on a grid: no bound may be below it either."""
    plans = itertools.product((85.0, 100.0), (9.0, 10.0), (6.0, 8.0))
    return max(production.evaluate(problem, [units], [first], [[second]] * 2, method) for units, first, second in plans)


def assortment_inputs(rng):
    profit = rng.uniform(1, 5, (5, 1)) * np.arange(4) ** 0.4
    return {"profit": profit, "width": rng.uniform(1, 3, 5), "length": 12.0}


def best_facings(problem, _method):
    return max(assortment.evaluate(problem, facings) for facings in itertools.product(range(4), repeat=5))


OPTIMISERS = {
    "seasonality": Optimiser(seasonality, seasonality_inputs, ("labels",), best_clusters, sign=-1),
    "pricing": Optimiser(pricing, pricing_inputs, ("choice",), best_prices),
    "markdown": Optimiser(markdown, markdown_inputs, ("discount",), best_markdowns),
    "production": Optimiser(production, production_inputs, ("quantity", "first_price", "second_price"), good_buy),
    "assortment": Optimiser(assortment, assortment_inputs, ("facings",), best_facings),
}
each_optimiser = pytest.mark.parametrize("optimiser", OPTIMISERS.values(), ids=OPTIMISERS)
each_method = pytest.mark.parametrize(
    ("optimiser", "method"),
    [
        pytest.param(each, method, id=f"{name}-{method}")
        for name, each in OPTIMISERS.items()
        for method in each.package.METHODS
    ],
)


def inputs_of(optimiser):
    return optimiser.inputs(np.random.default_rng(7))


def arrays(inputs):
    return {name: value for name, value in inputs.items() if isinstance(value, np.ndarray)}


def assert_sound(optimiser, problem, result):
    assert isinstance(result, Result)
    assert result.method != "auto"
    model = [result.method] if optimiser.package is production else []
    if result.status != "unknown":
        value = optimiser.package.evaluate(problem, *optimiser.decided(result), *model)
        assert result.objective == pytest.approx(value, rel=1e-6)
        assert (result.status == "optimal") == (result.gap is not None and result.gap <= OPTIMAL_GAP)
    if result.bound is not None:
        best = optimiser.best(problem, result.method)
        assert optimiser.sign * (result.bound - best) >= -1e-7 * abs(best)


@each_method
def test_a_result_is_sound_repeatable_and_leaves_its_inputs_alone(optimiser, method):
    inputs = inputs_of(optimiser)
    problem = optimiser.package.Problem(**inputs)
    first, second = (optimiser.package.solve(problem, method=method, time_limit=600, seed=3) for _ in range(2))
    assert first.status in ("optimal", "feasible")
    assert_sound(optimiser, problem, first)
    np.testing.assert_equal(optimiser.decided(first), optimiser.decided(second))
    np.testing.assert_equal(arrays(inputs), arrays(inputs_of(optimiser)))
    assert all(array.flags.writeable for array in arrays(inputs).values())


@each_method
@pytest.mark.parametrize("looks", [0, 3])
def test_a_method_that_runs_out_of_time_claims_nothing_false(optimiser, method, looks, monkeypatch):
    """The clock runs out after so many looks at it. How promptly methods stop is shown in a benchmark."""
    count = itertools.count()
    monkeypatch.setattr(Deadline, "elapsed", property(lambda deadline: 0.0 if next(count) < looks else 601.0))
    problem = optimiser.package.Problem(**inputs_of(optimiser))
    result = optimiser.package.solve(problem, method=method, time_limit=600)
    assert result.status != "infeasible"
    assert_sound(optimiser, problem, result)


@each_optimiser
def test_a_bad_shape_or_a_nan_is_refused_by_name(optimiser):
    inputs = inputs_of(optimiser)
    for name, array in arrays(inputs).items():
        holed = array.astype(float)
        holed.flat[0] = np.nan
        # In a series of sales, NaN means that there was no observation.
        for bad in [array[None, None]] if name == "y" else [array[None, None], holed]:
            with pytest.raises(ValueError, match=rf"\b{name}\b"):
                optimiser.package.Problem(**inputs | {name: bad})


@each_optimiser
def test_an_unknown_method_or_a_negative_time_is_refused(optimiser):
    problem = optimiser.package.Problem(**inputs_of(optimiser))
    with pytest.raises(ValueError, match="choose one of auto"):
        optimiser.package.solve(problem, method="magic")
    with pytest.raises(ValueError, match="time_limit"):
        optimiser.package.solve(problem, time_limit=-1)
