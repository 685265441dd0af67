"""The plan's time and memory for a million listings."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Rows, benchmark, measured
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.replenishment.audit import audit
from retail_assets.replenishment.planning.week import plan
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN

STORES, COPIES, PRODUCTS = 20, 50, 1000


def planned(options: dict[str, float]) -> dict[str, float]:
    market, rng = (
        simulate(0, stores=STORES, products=PRODUCTS, categories=20, weeks=30, units=4.0),
        np.random.default_rng(0),
    )
    sales, settings = market.sales, Settings.model_validate({"replenishment": {"fill_rate": 0.95} | options})
    products = market.products.assign(
        supplier=rng.integers(40, size=PRODUCTS).astype(str),
        lead_days=rng.choice([0, 3, 7, 14], PRODUCTS),
        case_pack=rng.choice([1, 6, 12], PRODUCTS),
        shelf_life_days=rng.choice([np.nan, 14], PRODUCTS, p=[0.8, 0.2]),
    )
    model, known = DemandModel().fit(sales), catalogue.build(market.week, sales, settings, products=products)

    def chain(rows: pd.DataFrame) -> pd.DataFrame:
        copies = [rows.assign(store=rows["store"] + f"-{copy:02}" * (copy > 0)) for copy in range(COPIES)]
        return pd.concat(copies, ignore_index=True)

    listings, stock = chain(known.listings), chain(known.stock)
    usual = listings["usual_units"]
    orders = listings[["store", "sku"]].assign(date=pd.Timestamp(market.week), units=np.ceil(usual))
    known = replace(known, listings=listings, stock=stock.assign(units=rng.poisson(usual) * 1.0), open_orders=orders)
    began = time.perf_counter(), time.process_time()
    output = plan(model, known, settings)
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        for table, rows in output.tables.items():
            store.write(table, rows, market.week)
    assert not audit(output.tables, output.objective, known, settings, PRODUCTION_PLAN.empty())
    ended = {"wall": time.perf_counter() - began[0], "cpu": time.process_time() - began[1]}
    return ended | {"rows": len(listings), "gap": output.summary.gap, "spend": output.figures["spend"]}


@benchmark("Weekly orders for a million listings")
def scale() -> Rows:
    """1,000 products in 1,000 stores, with lead times of 0 to 14 days, cases, open orders and a fifth perishable.
    Demand is fitted to 20 of the stores, and the others are forecast as new ones. The time is that of forecasting,
    ordering, writing the tables and the audit. The memory is the whole process's peak, with the catalogue and the fit.
    """
    options: dict[str, float] = {}
    for case in ("No limit", "Half the money"):
        found = measured(planned, options)
        yield {
            "Budget": case,
            "Listings": f"{found.value['rows']:,}",
            "Seconds": f"{found.value['wall']:.1f}",
            "CPU seconds": f"{found.value['cpu']:.1f}",
            "GB": f"{found.gigabytes:.2f}",
            "Gap": f"{found.value['gap']:.4%}",
        }
        options = {"budget": found.value["spend"] / 2}
