"""The paper's two generators (Appendix B). It shows its seven seasons only in a figure, so these are our own."""

import numpy as np

from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels

DISCOUNTS = np.array([0.15, 0.20, 0.25, 0.30])


def seasons() -> Floats:
    """Seven seasons (7,52) as shares of average sales: flat, winter, summer, spring, autumn, December, twice a year."""
    angle = 2 * np.pi * np.arange(52) / 52
    waves = [0.5 * np.cos(angle - shift * np.pi) for shift in (0, 1, 0.5, 1.5)]
    december = 1.2 * np.exp(12 * (np.cos(angle + 0.3) - 1))
    return np.array([0 * angle, *waves, december - december.mean(), 0.4 * np.cos(2 * angle)])


def type_1(products: int, clusters: int, min_size: int = 2, *, years: int = 1, seed: int = 0) -> ClusterwiseProblem:
    """A random problem by Algorithm 5: each product draws its own season."""
    rng = np.random.default_rng(seed)
    return _problem(seasons()[rng.integers(7, size=products)], clusters, min_size, years, rng)


def type_2(
    products: int, clusters: int, min_size: int = 2, *, years: int = 1, seed: int = 0
) -> tuple[ClusterwiseProblem, Labels]:
    """A random problem by Algorithm 6, and its planted labels (N,). Clusters draw different seasons while they last."""
    if products < clusters * min_size:
        raise ValueError(f"{products} products cannot fill {clusters} clusters of {min_size}")
    rng = np.random.default_rng(seed)
    drawn = np.resize(rng.permutation(7), clusters)
    spare = rng.integers(clusters, size=products - clusters * min_size)
    planted = rng.permutation(np.concatenate([np.repeat(np.arange(clusters), min_size), spare]))
    return _problem(seasons()[drawn[planted]], clusters, min_size, years, rng), planted


def _problem(season: Floats, clusters: int, min_size: int, years: int, rng: np.random.Generator) -> ClusterwiseProblem:
    products, period = len(season), np.tile(np.arange(52), years)
    shape = (products, len(period))
    average = rng.uniform(100, 200, (products, 1))
    turn = rng.random((products, years, 52)).argsort(-1)
    promoted = (turn < rng.integers(3, 7, (products, years, 1))).reshape(shape)
    depth = rng.integers(len(DISCOUNTS), size=shape)
    lift = promoted * (0.4 + 0.1 * (depth + rng.random(shape)))
    sales = average * (1 + lift + season[:, period] + rng.normal(0, 0.2, shape))
    x = (promoted * DISCOUNTS[depth])[..., None]
    return ClusterwiseProblem(y=sales, x=x, period=period, clusters=clusters, min_size=min_size)
