"""The simulation study of Ito and Fujimaki, "Optimization Beyond Prediction", §5."""

import numpy as np

from benchmarks.harness import benchmark
from benchmarks.pricing.solvers import ratio, warm_up
from retail_assets.pricing import PricingProblem, evaluate, solve
from tests.pricing.generators import LEVELS

COST = 0.7
FEATURES = np.column_stack([LEVELS, LEVELS**2, 1 / LEVELS])
TRIALS = 30


def true_demand(products, random):
    """The paper's (49): α (M,) and β (M,M,3)."""
    return random.normal(4 * products, 1, products), random.normal(size=(products, products, 3)) - np.eye(products)[
        :, :, None
    ]


def problem_of(intercepts, slopes):
    """The paper's (11) and (12), a product's effect on itself being a pair like any other."""
    margins, products = LEVELS - COST, len(intercepts)
    tables = margins[:, None] * (slopes.reshape(-1, 3) @ FEATURES.T)[:, None]
    return PricingProblem(np.outer(intercepts, margins), np.indices((products, products)).reshape(2, -1).T, tables)


@benchmark("Prices: the paper's scaling experiment")
def scaling():
    """The paper's generator (§5.2), with 10 seconds for each method. A cell is objective / bound, and seconds. On its
    own hardware the paper's MILP ran for over an hour from 11 products, and its SDP reached 0.98 in 6 minutes at 250.
    Above 40 products our `sdp` is the low-rank method. The last column shows why this generator flatters any method."""
    warm_up()
    for products in (5, 10, 15, 50, 100, 250):
        problem = problem_of(*true_demand(products, np.random.default_rng(0)))
        results = {method: solve(problem, method, time_limit=10) for method in ("paper_milp", "sdp", "auto")}
        cells = {method: f"{ratio(result)}, {result.seconds:.1f} s" for method, result in results.items()}
        yield {"Products": products, **cells, "Best prices at list": f"{np.mean(results['auto'].choice == 4):.0%}"}


@benchmark("Prices: the paper's estimation-noise experiment")
def estimation_noise():
    """The paper's §5.3: fit its demand by least squares to N noisy observations, optimise, and compare the true and the
    predicted profit of that plan with the best possible. Means and standard deviations of 30 trials. The paper finds
    the true profit near 1, and a prediction that grows too high with more products, more noise and less data, to above
    1.15 at 50 products. We find that pattern, but far less of it at 50 products; the next table asks why. This is the
    bare optimiser; the price plan corrects for it."""
    for products, noise, observations in (
        *((products, 0.2, 1000) for products in (10, 30, 50)),
        *((10, noise, 1000) for noise in (0.05, 0.5, 1.0)),
        *((10, 0.2, observations) for observations in (100, 300, 10_000)),
    ):
        true, predicted = np.transpose([_trial(products, noise, observations, seed) for seed in range(TRIALS)])
        yield {
            "Products": products,
            "Noise δ": noise,
            "Observations": observations,
            "True / best": f"{true.mean():.3f} ± {true.std():.3f}",
            "Predicted / best": f"{predicted.mean():.3f} ± {predicted.std():.3f}",
        }


@benchmark("Prices: the paper's overestimate at 50 products")
def overestimate():
    """The paper reports a predicted profit above 1.15 of the best at 50 products, δ = 0.2 and 1,000 observations,
    growing linearly with the products, beside a true profit near 1. Its (49) gives the noise ε no product index. With
    noise of its own for each product, errors cancel and we find neither the size nor the growth. With one ε shared by
    all products we find both, but the true profit then falls. Least squares is unbiased, so a plan can only be
    overrated by moving prices that should stay. Means and standard deviations of 10 trials."""
    for shared, products in ((False, 50), (True, 10), (True, 30), (True, 50)):
        true, predicted = np.transpose([_trial(products, 0.2, 1000, seed, shared, gap=0.05) for seed in range(10)])
        yield {
            "Noise": "shared" if shared else "each product's own",
            "Products": products,
            "True / best": f"{true.mean():.3f} ± {true.std():.3f}",
            "Predicted / best": f"{predicted.mean():.3f} ± {predicted.std():.3f}",
        }


def _demands(products, noise, observations, seed, shared=False):
    """The true α and β, and their least-squares estimates."""
    random = np.random.default_rng(seed)
    intercepts, slopes = true_demand(products, random)
    design = FEATURES[random.integers(len(LEVELS), size=(observations, products))].reshape(observations, -1)
    units = intercepts + design @ slopes.reshape(products, -1).T
    units += random.normal(size=(observations, 1 if shared else products)) * noise * np.sqrt((units**2).mean())
    fitted = np.linalg.lstsq(np.column_stack([np.ones(observations), design]), units)[0]
    return (intercepts, slopes), (fitted[0], fitted[1:].T.reshape(slopes.shape))


def _trial(products, noise, observations, seed, shared=False, gap=1e-3):
    truth, fitted = (problem_of(*demand) for demand in _demands(products, noise, observations, seed, shared))
    best, found = (solve(problem, gap=gap) for problem in (truth, fitted))
    return evaluate(truth, found.choice) / best.objective, found.objective / best.objective
