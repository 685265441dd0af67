"""The doubt about a category's lasting response."""

import numpy as np

from retail_assets.demand import DemandModel
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate


def test_many_standing_changes_of_price_narrow_the_doubt_about_the_level_and_fleeting_ones_do_not():
    def doubt(reprice_every):
        market = simulate(5, products=10, categories=1, stores=4, list_price=True, reprice_every=reprice_every)
        rows = market.sales.loc[lambda sales: sales["date"] == sales["date"].max()].assign(date=market.week)
        rows = rows.assign(price=rows["list_price"], promo=0.0)
        response = DemandModel(DemandSettings(boost=False)).fit(market.sales).response(rows)
        return np.std([np.log(draw.units(1.05 * response.price).sum()) for draw in response.draws(100)])

    assert 1.5 * doubt(10) < min(doubt(100), doubt(1.5))
