"""Small histories whose truth is known by construction."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2024-01-01")


def history(seed=0, products=4, stores=3, weeks=40, elasticity=-2.0, units=60.0, moves=0.08, deals=0.15):
    """Poisson sales with one constant elasticity, no substitution, and deals that also advertise by 30%."""
    random = np.random.default_rng(seed)
    week, store, product = np.indices((weeks, stores, products)).reshape(3, -1)
    usual = 2.0 + np.arange(products)
    regular = np.round(usual * np.exp(moves * random.standard_normal((weeks // 5 + 1, products))), 2)[
        week // 5, product
    ]
    promo = (random.random((weeks, products)) < deals)[week, product]
    price = np.round(regular * (1 - promo * random.uniform(0.15, 0.35, (weeks, products))[week, product]), 2)
    size = units * 0.8**product * (1 + 0.3 * store)
    mean = size * (price / usual[product]) ** elasticity * 1.3**promo
    return pd.DataFrame(
        {
            "date": START + pd.to_timedelta(7 * week, unit="D"),
            "store": [f"s{number}" for number in store],
            "sku": [f"p{number}" for number in product],
            "units": random.poisson(mean).astype(float),
            "price": price,
            "list_price": regular,
            "promo": promo.astype(float),
            "true_mean": mean,
        }
    )


def next_rows(sales, ahead=1):
    """The last week's listings at their regular prices, some weeks on."""
    last = sales[sales["date"] == sales["date"].max()].drop(columns=["units", "stock"], errors="ignore")
    return last.assign(date=last["date"] + pd.Timedelta(weeks=ahead), price=last["list_price"], promo=0.0).reset_index(
        drop=True
    )
