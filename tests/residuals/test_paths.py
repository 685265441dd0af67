import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel
from retail_assets.residuals.paths import sample_paths, side_by_side
from retail_assets.residuals.plan import plan
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS, RESIDUAL_PARTNERS

WEEKS = pd.date_range("2024-01-01", periods=80, freq="7D")


def forecasts(sku, sold, origins):
    """Ten a week are forecast, over two weeks and then one."""
    rows = [(WEEKS[o], WEEKS[o + ahead], sku, sold[o + ahead], 10.0) for o in origins for ahead in range(3)]
    return pd.DataFrame(rows, columns=["origin", "date", "sku", "units", "forecast"])


def test_errors_are_centred_shares_of_each_periods_forecast():
    sold = np.tile([12.0, 24, 36], 5)
    paths = sample_paths(forecasts("a", sold, range(12)).sample(frac=1, random_state=0), 2, 1)
    seasons = 1 + 11 / 3
    widened = np.sqrt((seasons + 1) / (seasons - 1))
    assert paths["first_error"].to_numpy() == pytest.approx(widened * np.tile([-0.25, 0.25, 0], 4))
    assert paths["second_error"].to_numpy() == pytest.approx(widened * np.tile([0.5, -0.5, 0], 4))
    assert (paths[["first_units", "second_units"]] == [20, 10]).all(axis=None)


def test_one_giant_order_does_not_stretch_the_errors():
    sold = 10 + np.random.default_rng(0).normal(size=70)
    sold[30] = 5000
    assert (
        sample_paths(forecasts("a", sold, range(60)), 2, 1)[["first_error", "second_error"]].abs().max(axis=None) < 0.5
    )


def test_products_borrow_the_errors_that_they_lack():
    sold = np.random.default_rng(0).uniform(5, 15, (3, 30))
    frames = [forecasts("old", sold[0], range(20)), forecasts("young", sold[1], range(10, 20))]
    paths = sample_paths(pd.concat([*frames, forecasts("new", sold[2], range(18, 20))]), 2, 1)
    _, first, _, borrowed = side_by_side(paths, ["new", "old", "young"])
    assert borrowed.sum(axis=0).tolist() == [20, 0, 10]
    assert first[:10, 2].tolist() == first[:10, 1].tolist()
    assert first[10:, 2].tolist() == paths.loc[paths["sku"] == "young", "first_error"].tolist()


def paired_sales(weeks):
    random = np.random.default_rng(0)
    shocks = np.repeat(random.normal(0, 0.3, (2, 80)), 2, axis=0)
    grid = pd.MultiIndex.from_product([list("abyz"), WEEKS], names=["sku", "date"]).to_frame(index=False)
    sales = grid.assign(price=2.0, units=random.poisson(500 * np.exp(shocks)).ravel())
    return sales[sales["date"] <= WEEKS[weeks - 1]]


def clustered(sales, **settings):
    return plan(DemandModel().fit(sales), None, pd.Series("all", list("abyz")), Settings.model_validate(settings))


def test_products_that_surprise_together_are_partners():
    output = clustered(paired_sales(80), residuals={"first_clusters": 3, "second_clusters": 2})
    assert output.tables[RESIDUAL_PARTNERS]["partner"].tolist() == list("bazy")
    clusters = output.tables[RESIDUAL_CLUSTERS]
    assert len(clusters) == 3 * 2 * 4
    assert clusters.groupby("sku")["weight"].sum().tolist() == pytest.approx([1] * 4)
    for table, frame in output.tables.items():
        assert sorted(frame.columns) == sorted(table.names)


@pytest.mark.parametrize("weeks", [2, 24])
def test_too_little_history_is_skipped_with_the_remedy(weeks):
    summary = clustered(paired_sales(weeks)).summary
    assert summary.status == "skipped"
    assert "Add older sales" in summary.reason
