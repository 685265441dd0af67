import numpy as np
import pandas as pd
import pytest

from retail_assets.residuals.scenarios import demand_scenarios
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS


def clusters(cells, skus=("a", "b"), category="tea"):
    """Each cell is a weight, the two periods' mean errors and a deviation, in units of a forecast of 100."""
    rows = [
        {"category": category, "cluster": number, "second_cluster": 0, "sku": sku, "weight": weight}
        | {"first_units": 100, "first_mean": first, "first_deviation": deviation}
        | {"second_units": 100, "second_mean": second, "second_deviation": deviation}
        for number, (weight, first, second, deviation) in enumerate(cells)
        for sku in skus
    ]
    return pd.DataFrame(rows)


def test_without_clusters_the_forecast_is_the_only_scenario():
    weight, multiplier = demand_scenarios(RESIDUAL_CLUSTERS.empty(), ["a", "b"], 3, 2)
    assert weight.tolist() == [1]
    assert multiplier.tolist() == [[[1] * 3] * 2]


def test_each_cluster_comes_as_often_as_its_weight_and_moves_its_products_together():
    weight, multiplier = demand_scenarios(clusters([(0.25, -30, -60, 0), (0.75, 10, 20, 0)]), ["b", "a"], 3, 2)
    weak = multiplier[:, 0, 0] < 1
    assert weight[weak].sum() == pytest.approx(0.25)
    assert np.allclose(multiplier[weak], [0.7, 0.7, 0.4])
    assert np.allclose(multiplier[~weak], [1.1, 1.1, 1.2])


@pytest.mark.parametrize("deviation", [5, 30, 80])
def test_products_spread_about_their_cluster_by_its_deviation(deviation):
    weight, multiplier = demand_scenarios(clusters([(1, 0, 0, deviation)]), ["a", "b"], 1, 1, count=2000)
    assert weight @ multiplier[:, :, 0] == pytest.approx(1)
    assert weight @ np.abs(multiplier[:, :, 0] - 1) == pytest.approx(deviation / 100, rel=0.01)
    assert multiplier.min() > 0
    assert abs(np.corrcoef(multiplier[:, :, 0].T)[0, 1]) < 0.1


def test_every_plan_meets_the_same_scenarios_whatever_it_asks_for():
    cells = [(0.5, -20, -20, 10), (0.5, 20, 20, 10)]
    table = pd.concat([clusters(cells), clusters(cells, ("c", "d"), "jam")])
    whole = demand_scenarios(table, ["a", "b", "c", "new", "a"], 4, 2).multiplier
    some = demand_scenarios(table.sample(frac=1, random_state=0), ["new", "a"], 1, 2).multiplier
    assert np.array_equal(some, whole[:, 3:, :1])
    assert whole[:, 3].std() > 0.1
    assert demand_scenarios(table, [], 1, 2).multiplier.shape == (40, 0, 1)
