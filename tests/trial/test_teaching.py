"""What a trial's weeks teach the demand model."""

import numpy as np
import pandas as pd

from benchmarks.trial.loop import Shoppers
from retail_assets.demand import DemandModel
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate
from retail_assets.trial.teaching import taught


def test_a_trial_teaches_the_lasting_response_though_shoppers_stock_up():
    spec = {"stores": 24, "products": 6, "categories": 1, "weeks": 30, "units": 400, "noise": 0.04, "stockouts": 0}
    market = simulate(0, reprice_every=None, deal_pull=1.5, **spec)
    history, old, sent = market.sales, market.store_prices, []
    shoppers, planned = Shoppers(market, old, np.random.default_rng(0)), (old * np.tile([0.92, 1.08], 3)).round(2)
    for week in range(10):
        in_plan = (np.arange(24)[:, None] + week // 5) % 2 == 0
        prices = np.where(in_plan, planned, old)
        sold = shoppers.sell(prices, in_plan)[["date", "store", "sku"]]
        sent.append(sold.assign(regular=prices.ravel(), old_price=old.ravel(), owner="pricing"))
    sales = taught(pd.concat([history, *shoppers.sold], ignore_index=True), pd.concat(sent, ignore_index=True))

    offered = pd.DataFrame({"date": market.week, "store": market.stores[0], "sku": market.skus, "price": old[0]})
    true = np.log(market.units(planned) / market.units(old))[0]

    def error(rows, drivers):
        """Of the change in each product's log units under the plan's prices, which is about 0.2."""
        model = DemandModel(DemandSettings(boost=False)).fit(rows, None, drivers)
        response = model.response(offered.assign(list_price=old[0]))
        return np.abs(np.log(response.units(planned[0]) / response.base) - true).mean()

    told, before, untold = error(sales, ["trial_step", "trial_step_before"]), error(history, []), error(sales, [])
    assert told < min(before / 2, untold / 4, 0.015)
