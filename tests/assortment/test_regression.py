import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from retail_assets.assortment.planning.regression import fit

STOCK_EFFECT, FACING_EFFECT = 0.009, 0.013


@pytest.fixture(scope="module")
def sales():
    """Equation (1)'s two effects, where good sellers have more stock and facings, and deals more stock."""
    random, shape = np.random.default_rng(0), (12, 60)
    level, promo = random.normal(3, 0.7, (12, 1)), random.random(shape) < 0.2
    opening = (10 * level + 20 * promo + random.uniform(0, 40, shape)).round()
    facings = (3 * level + random.integers(0, 9, shape)).round()
    logs = level + STOCK_EFFECT * opening + FACING_EFFECT * facings + 0.5 * promo + random.normal(0, 0.2, 60)
    rows = pd.MultiIndex.from_product([list("ABCDEFGHIJKL"), pd.date_range("2024-01-01", periods=60, freq="7D")])
    columns = {"opening": opening, "stock": np.roll(opening, -1, axis=1), "facings": facings, "promo": promo * 1.0}
    columns["units"] = np.exp(logs + random.normal(0, 0.1, shape))
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows.set_names(["sku", "date"]))
    return frame.reset_index().assign(store="", category="Juice", price=2.0)


def test_the_known_effects_are_found(sales):
    found = fit(sales)["effect"]
    assert found[["stock", "facings"]].tolist() == pytest.approx([STOCK_EFFECT, FACING_EFFECT], rel=0.2)
    assert "price" not in found


def test_with_weeks_missing_it_is_the_regression_with_dummies(sales):
    some = sales.sample(frac=0.9, random_state=0)
    rows = some.merge(some[["sku", "date"]].assign(date=some["date"] + pd.Timedelta(weeks=1)))
    theirs = smf.ols("np.log(units) ~ opening + facings + promo + C(sku) + C(date)", rows).fit(
        cov_type="cluster", cov_kwds={"groups": rows["sku"].factorize()[0], "use_correction": False}
    )
    ours, terms = fit(some).loc[["stock", "facings"]], ["opening", "facings"]
    assert ours["effect"].tolist() == pytest.approx(theirs.params[terms].tolist())
    errors = (ours["high"] - ours["effect"]) / 1.2816 / np.sqrt(12 / 11)
    assert errors.tolist() == pytest.approx(theirs.bse[terms].tolist(), rel=1e-4)


def test_sales_that_show_nothing_give_no_effect(sales):
    assert fit(sales.assign(units=0.0)).empty
    assert fit(sales.assign(stock=np.nan, facings=3, promo=0.0)).empty
