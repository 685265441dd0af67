"""The warm start from a history's settled weeks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.demand import DemandModel, settled, stored
from retail_assets.demand.arrays import in_series
from retail_assets.demand.learn import learn
from retail_assets.demand.structured import fit, panel
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS, HELD_OUT

WEEK = pd.Timedelta(weeks=1)
PLAIN = DemandSettings(boost=False)


@pytest.fixture(autouse=True)
def small_histories_settle(monkeypatch):
    monkeypatch.setattr(settled, "LEAST_ROWS", 5_000)


@pytest.fixture(scope="module")
def market():
    return simulate(3, form="logit", stores=15, products=20, categories=2, weeks=92)


@pytest.fixture(scope="module")
def quarter(market):
    """The histories of thirteen weeks in a row, from the week in which the settled ones last moved on."""
    sales = market.sales
    lasts = [day for day in sales["date"].unique() if ((day - pd.Timestamp(0)).days // 7 + 1) % 13 == 0]
    first = max(day for day in lasts if day + 12 * WEEK <= sales["date"].max())
    return [sales[sales["date"] <= first + ahead * WEEK] for ahead in range(13)]


@pytest.fixture
def rough_fits(monkeypatch):
    """The last settled date of each rough fit that is made."""
    made, warm_starts = [], fit.warm_starts
    monkeypatch.setattr(fit, "warm_starts", lambda task: made.append(task.sales["date"].max()) or warm_starts(task))
    return made


def digits(table):
    return np.concatenate(table["numbers"].tolist()).tobytes()


def parameters(sales, folder):
    with settled.keeping(folder, ""):
        return digits(stored.to_table(DemandModel(PLAIN).fit(sales)))


def test_the_settled_rows_stand_for_a_quarter_and_end_before_the_held_out_weeks(quarter):
    rows = [settled.settled_rows(sales, 156, 4) for sales in quarter]
    assert all(each.equals(rows[0]) for each in rows)
    assert rows[0]["date"].max() == quarter[0]["date"].max() - 4 * WEEK
    assert settled.settled_rows(quarter[0], 156, 8)["date"].max() <= quarter[0]["date"].max() - 8 * WEEK


def test_zeros_that_later_weeks_may_take_back_are_not_settled(quarter):
    sales, last = quarter[0], quarter[0]["date"].max()
    silent = (sales["sku"] == sales["sku"].iloc[0]) & (sales["date"] > last - 8 * WEEK)
    with_zeros, without = sales.assign(units=sales["units"].mask(silent, 0)), sales[~silent]
    assert settled.settled_rows(with_zeros, 156).equals(settled.settled_rows(without, 156))


def test_the_model_is_the_same_to_the_last_digit_whatever_was_fitted_before(quarter, tmp_path, rough_fits):
    parameters(quarter[12], tmp_path / "used")
    after_a_later_week = parameters(quarter[1], tmp_path / "used")
    assert len(rough_fits) == 1
    assert after_a_later_week == parameters(quarter[1], tmp_path / "new")


def test_a_corrected_sale_or_a_damaged_file_is_fitted_again(quarter, tmp_path, rough_fits):
    sales = quarter[0]
    before = parameters(sales, tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:500] + b"damage" + file.read_bytes()[506:])
    assert parameters(sales, tmp_path) == before and len(rough_fits) == 2
    corrected = sales.assign(units=sales["units"] + (np.arange(len(sales)) == len(sales) // 2))
    assert parameters(corrected, tmp_path) == parameters(corrected, tmp_path / "new") and len(rough_fits) == 4


def test_the_held_out_weeks_reach_the_model_but_not_its_test(quarter):
    sales = quarter[0]
    doubled = sales.assign(units=sales["units"] * (1 + (sales["date"] > sales["date"].max() - 4 * WEEK)))
    one, other = (learn([each], None, PLAIN).tables for each in (sales, doubled))
    assert one[HELD_OUT]["forecast"].tolist() == other[HELD_OUT]["forecast"].tolist()
    assert digits(one[DEMAND_PARAMETERS]) != digits(other[DEMAND_PARAMETERS])


def as_it_is(sales):
    return sales


def with_a_launch(sales):
    return sales[(sales["sku"] != sales["sku"].iloc[0]) | (sales["date"] > sales["date"].max() - 14 * WEEK)]


def with_a_new_category(sales):
    return sales[(sales["category"] != sales["category"].iloc[0]) | (sales["date"] > sales["date"].max() - 14 * WEEK)]


def with_demand_tripled(sales):
    return sales.assign(units=sales["units"] * np.where(sales["date"] > sales["date"].max() - 10 * WEEK, 3, 1))


def with_one_product_tripled(sales):
    return sales.mask(sales["sku"] == sales["sku"].iloc[0], with_demand_tripled(sales))


@pytest.mark.parametrize(
    "change", [as_it_is, with_a_launch, with_a_new_category, with_demand_tripled, with_one_product_tripled]
)
def test_a_warm_start_ends_near_the_fit_from_nothing(quarter, change, rough_fits):
    sales = change(quarter[12])
    warm, cold = (DemandModel(PLAIN).fit(sales, starts=starts) for starts in (None, ()))
    rows = sales[sales["date"] == sales["date"].max()].assign(date=sales["date"].max() + WEEK)
    ours, theirs = warm.elasticities(), cold.elasticities()
    apart = (ours["elasticity"] - theirs["elasticity"]) / (theirs["high"] - theirs["low"])
    assert len(rough_fits) == 1 and apart.abs().max() < 0.5
    assert np.abs(warm.predict(rows) - cold.predict(rows)).sum() < 0.03 * cold.predict(rows).sum()


def test_single_precision_moves_no_elasticity_or_forecast(market, monkeypatch):
    sales, found = market.sales, []
    rows = sales[sales["date"] == sales["date"].max()].assign(date=sales["date"].max() + WEEK)
    for cells in (0, np.inf):
        monkeypatch.setattr(panel, "LARGE_GRID", cells)
        model = DemandModel(PLAIN).fit(sales)
        found.append(np.append(model.elasticities()[["elasticity", "low", "high"]], model.predict(rows)))
    assert found[0] == pytest.approx(found[1], rel=1e-4) and (found[0] != found[1]).any()


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), max_size=25))
def test_each_row_follows_those_of_its_series_in_earlier_weeks(rows):
    series, week = np.array(rows, dtype=np.int64).reshape(-1, 2).T
    for row, found in enumerate(zip(*in_series(series, week), strict=True)):
        earlier = sorted(
            (week[at], at) for at in np.flatnonzero(series == series[row]) if (week[at], at) < (week[row], row)
        )
        assert found == (len(earlier), earlier[-1][1] if earlier else -1)
