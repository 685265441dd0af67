"""How well the price response is recovered where the truth is known."""

import numpy as np
import pandas as pd

from benchmarks.harness import Rows, benchmark
from retail_assets.demand import DemandModel
from retail_assets.simulate import FORMS, simulate

SEEDS = 8
ALL_FORMS = (*FORMS, "probit")
BY_DEALS = {"reprice_every": 78, "deal_traffic": 1.5, "dip": 0.2}
CASES = {
    "every 10 weeks": ({}, ALL_FORMS),
    "yearly, deals pull 1.5×": ({"reprice_every": 52, "deal_pull": 1.5}, ALL_FORMS),
    "every 78 weeks, deal traffic, flat category": (BY_DEALS | {"diversion": 0.85}, ("constant", "linear", "probit")),
    "every 78 weeks, deal traffic": (BY_DEALS, ("logit",)),
}


@benchmark("Elasticities recovered from simulated markets")
def recovery() -> Rows:
    """8 stores with the same prices, 30 products in 3 categories, 130 weeks, 8 seeds a row. Deals are timed to the
    season and advertised, and 3% of rows have a short delivery. Deal traffic adds about 1.5 to a cut's elasticity, at
    no cost to rivals. Rivals gain 30% of the units that a product loses, or 85% in a flat category. The priors were
    chosen on other seeds, and never on probit demand; but the category's interval was widened once after these seeds
    gave 59% in the flat category. Own errors are medians of |estimate / truth − 1|, and the intervals should hold the
    truth 70% to 90% of the time. A category's elasticity is that of its total units to a rise of all its prices."""
    for case, (spec, forms) in CASES.items():
        for form in forms:
            found = [_compared(simulate(seed, form=form, **spec)) for seed in range(SEEDS)]
            own, whole = (pd.concat(tables) for tables in zip(*found, strict=True))
            yield {"Regular prices move": case, "Form": form} | {
                "Own error": f"{(own['elasticity'] / own['truth'] - 1).abs().median():.1%}",
                "In 80% interval": f"{own['truth'].between(own['low'], own['high']).mean():.0%}",
                "Category: estimate": f"{whole['elasticity'].mean():.2f}",
                "Category: truth": f"{whole['truth'].mean():.2f}",
                "Category in interval": f"{whole['truth'].between(whole['low'], whole['high']).mean():.0%}",
            }


def _compared(market) -> tuple[pd.DataFrame, pd.DataFrame]:
    model, truth = DemandModel().fit(market.sales), market.elasticities().set_index("sku")
    own = model.elasticities().join(truth["elasticity"].rename("truth"), on="sku")
    rows = pd.MultiIndex.from_product([market.stores, market.skus], names=["store", "sku"]).to_frame(index=False)
    prices = market.store_prices.ravel()
    response = model.response(rows.assign(date=pd.Timestamp(market.week), price=prices, list_price=prices))
    units = pd.DataFrame([response.base, *(each.units(prices * 1.001) for each in (response, *response.draws(100)))])
    logs = np.log(units.T.groupby(rows["sku"].map(truth["category"])).sum())
    slopes = logs.sub(logs[0], axis=0) / np.log(1.001)
    low, high = (slopes.loc[:, 2:].quantile(tail, axis=1) for tail in (0.1, 0.9))
    return own, pd.DataFrame(
        {"elasticity": slopes[1], "low": low, "high": high, "truth": market.category_elasticities()}
    )
