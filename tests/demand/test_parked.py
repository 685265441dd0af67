from datetime import date

import numpy as np
import pandas as pd

from retail_assets.demand import stored
from retail_assets.demand.learn import learn
from retail_assets.demand.parked import ParkedCategory
from retail_assets.demand.rolling import rolling_errors
from retail_assets.promotions.planning.past import modelled
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS

WEEK = date(2026, 3, 2)


def test_a_model_too_large_to_hold_is_stored_by_category_and_answers_the_same(tmp_path, monkeypatch):
    sales, store = simulate(1, stores=2, products=9, categories=3, weeks=40).sales, Store(tmp_path)
    settings, rows = DemandSettings(held_out_weeks=0), sales[sales["date"] == sales["date"].max()]
    whole = stored.from_table(learn([sales], None, settings).tables[DEMAND_PARAMETERS])
    monkeypatch.setattr("retail_assets.demand.parked.MOST_PRODUCTS_HELD", 4)
    notes.save(store, "demand_model", WEEK, learn([sales], None, settings))
    model = stored.load(store, WEEK)
    assert len(list(store.read_parts(DEMAND_PARAMETERS, WEEK))) == 4
    assert [isinstance(category, ParkedCategory) for category in model.categories] == [False, True, True]
    assert np.array_equal(model.predict(rows), whole.predict(rows))
    assert np.array_equal(model.response(rows).elasticity, whole.response(rows).elasticity)
    assert len(list(modelled(model))) == 3
    pd.testing.assert_frame_equal(*(rolling_errors(None, 4, 2, model=each) for each in (model, whole)))
