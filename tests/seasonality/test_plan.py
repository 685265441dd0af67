from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from retail_assets.errors import InputError
from retail_assets.seasonality import METHODS
from retail_assets.seasonality.planning.week import plan, plan_in_parts
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.warehouse.tables.seasonality import CLUSTER_CHOICE, SEASONAL_CURVES, SKU_CLUSTERS

# The history takes in 2020, which has 53 weeks.
WEEK = date(2021, 7, 5)
# Cluster numbers run from summer to winter.
TRUTH = np.arange(18) % 3


def season(days, kind):
    return 1 + 0.5 * (kind - 1) * np.cos(2 * np.pi * np.asarray(days.day_of_year) / 365)


def sales_of(weeks=130, kinds=TRUTH, seed=0, end=WEEK):
    """Summer, flat and winter products in two stores. Volume and price response cut across the seasons."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(end=end - timedelta(7), periods=weeks, freq="7D")
    frames = []
    for product, kind in enumerate(kinds):
        cut = rng.random(weeks) < 0.15 * season(days, kind)
        price = np.where(cut, 1.5, 2.0)
        mean = [5, 500][product % 2] * season(days, kind) * (price / 2) ** [-1, -4][product // 9 % 2]
        for store, size in (("a", 1), ("b", 4)):
            rows = {"date": days, "store": store, "sku": f"p{product:02}", "units": rng.poisson(size * mean)}
            frames.append(pd.DataFrame(rows | {"price": price, "promo": cut, "category": "all"}))
    return pd.concat(frames, ignore_index=True)


def planned(sales, week=WEEK, **settings):
    output = plan(sales[sales["date"] < pd.Timestamp(week)], week, SeasonalitySettings(**settings))
    for table, frame in output.tables.items():
        table.to_arrow(frame)
    return output


def labels(output):
    return output.tables[SKU_CLUSTERS]["cluster"].tolist()


@pytest.fixture(scope="module")
def sales():
    return sales_of()


@pytest.fixture(scope="module")
def output(sales):
    return planned(sales)


def test_products_group_by_season_and_not_by_volume_or_price_response(output):
    assert labels(output) == TRUTH.tolist()
    assert output.tables[CLUSTER_CHOICE].query("chosen")["clusters"].tolist() == [3]
    assert 0 < output.summary.bound <= output.summary.objective


def test_curves_match_the_true_seasons_in_every_week_of_the_year(output):
    found = output.tables[SEASONAL_CURVES].pivot(index="cluster", columns="week_of_year", values="multiplier")
    days = pd.date_range("2021-01-01", periods=52, freq="7D")
    assert found.columns.tolist() == list(range(1, 53))
    np.testing.assert_allclose(found, [season(days, kind) for kind in range(3)], atol=0.13)


def test_a_holiday_stays_sharp():
    sales = sales_of(kinds=[1] * 6)
    sales.loc[(sales["date"] + timedelta(3)).dt.day_of_year.between(351, 357), "units"] *= 3
    curve = planned(sales).tables[SEASONAL_CURVES].set_index("week_of_year")["multiplier"]
    assert curve[[50, 51, 52]].tolist() == pytest.approx([1, 3, 1], rel=0.15)


@pytest.mark.parametrize("kind", [0, 1])
def test_one_season_for_all_gives_one_cluster(kind):
    assert set(labels(planned(sales_of(kinds=[kind] * 18)))) == {0}


def test_growth_is_not_a_season():
    sales = sales_of(kinds=[1] * 18)
    years = (sales["date"] - sales["date"].min()).dt.days / 365
    sales["units"] = (sales["units"] * np.exp(0.4 * years * np.where(sales["sku"] < "p09", 1, -1))).round()
    assert set(labels(planned(sales))) == {0}


def test_row_order_and_currency_change_nothing(sales, output):
    other = planned(sales.sample(frac=1, random_state=0).assign(price=sales["price"] * 100))
    for table, frame in output.tables.items():
        pd.testing.assert_frame_equal(other.tables[table], frame)


def test_reading_a_few_products_at_a_time_changes_nothing(sales, output):
    parts = [part for _, part in sales.groupby(sales["sku"].str[-1])]
    other = plan_in_parts(parts, sales["date"].min().date(), WEEK, SeasonalitySettings())
    for table, frame in output.tables.items():
        pd.testing.assert_frame_equal(other.tables[table], frame)


def test_missing_weeks_and_stores_and_sold_out_rows_do_not_mislead(sales):
    rng = np.random.default_rng(0)
    summer = sales["date"].dt.month.isin([6, 7, 8])
    closed = summer & (sales["store"] == "b") & (sales["sku"] == "p01")
    sold_out = summer & (sales["sku"] == "p04")
    holed = sales.assign(units=sales["units"].mask(sold_out, 0), stock=np.where(sold_out, 0, np.nan))[~closed]
    holed = holed[(rng.random(len(holed)) > 0.2) & (holed["date"].dt.isocalendar().week != 20)]
    assert labels(planned(holed)) == TRUTH.tolist()


def test_under_a_year_finds_the_groups_and_leaves_unseen_weeks_blank():
    output = planned(sales_of(weeks=30))
    curves = output.tables[SEASONAL_CURVES]
    assert labels(output) == TRUTH.tolist()
    # Two of the 30 weeks are weeks 52 and 53.
    assert curves["multiplier"].notna().sum() == 3 * 29


@pytest.mark.parametrize(("weeks", "products"), [(1, 18), (5, 18), (13, 1), (60, 2)])
def test_too_little_to_go_on_gives_one_cluster(weeks, products):
    assert labels(planned(sales_of(weeks, TRUTH[:products]).drop(columns=["category", "promo"]))) == [0] * products


def test_products_that_never_sold_get_a_cluster(sales):
    assert set(labels(planned(sales.assign(units=0)))) == {0}


def test_new_products_are_placed_by_their_weeks_or_else_their_category(sales):
    sales = sales.assign(category=np.where(sales["sku"].isin(["p02", "p05", "p08", "p11"]), "coats", "all"))
    age = (pd.Timestamp(WEEK) - sales["date"]).dt.days // 7
    young = sales[~((sales["sku"] == "p03") & (age > 18)) & ~((sales["sku"] == "p11") & (age > 1))]
    table = planned(young).tables[SKU_CLUSTERS].set_index("sku")
    assert table["cluster"].tolist() == TRUTH.tolist()
    assert table.loc[["p03", "p11", "p12"], "basis"].tolist() == ["nearest", "category", "regression"]


def test_labels_hold_between_regroupings_even_where_the_data_cannot_tell():
    noise = sales_of(kinds=[1] * 12)
    first = date.fromisoformat(planned(noise, WEEK - timedelta(weeks=13), clusters=3).figures["regrouped"])
    early, late = (planned(noise, first + timedelta(weeks=weeks), clusters=3) for weeks in (0, 12))
    assert labels(early) == labels(late)


def test_real_seasons_keep_their_numbers_across_regroupings(sales):
    outputs = [planned(sales, WEEK - timedelta(weeks=weeks)) for weeks in (13, 26, 60)]
    assert len({output.figures["regrouped"] for output in outputs}) == 3
    assert [labels(output) for output in outputs] == [TRUTH.tolist()] * 3


def test_a_set_number_of_clusters_is_cut_to_what_fits_with_a_warning(sales):
    output = planned(sales, clusters=9, min_size=6, method="ga_lloyd")
    assert np.bincount(labels(output)).tolist() == [6, 6, 6]
    assert "fill only 3" in output.warnings[0]
    assert output.summary.method == "ga_lloyd"


def test_no_sales_is_an_input_error(sales):
    with pytest.raises(InputError, match="no sales before"):
        planned(sales, date(2010, 1, 4))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_can_be_chosen_in_the_settings(method):
    if method == "miqp":
        pytest.importorskip("pyscipopt")
    dates = pd.date_range(end="2026-03-23", periods=16, freq="7D")
    rows = [(day, sku, 20 + 10 * ((week < 8) == (sku < "c"))) for week, day in enumerate(dates) for sku in "abcd"]
    sales = pd.DataFrame(rows, columns=["date", "sku", "units"]).assign(price=1.0)
    output = plan(sales, date(2026, 3, 30), SeasonalitySettings(clusters=2, min_size=1, method=method))
    first, second, third, fourth = output.tables[SKU_CLUSTERS]["cluster"]
    assert first == second != third == fourth
    assert output.summary.method == ("exact" if method == "auto" else method)
