"""The plan in closed loop: it sees only the sales that its own orders allowed."""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.harness import Rows, benchmark
from benchmarks.replenishment.shop import Stockroom, share
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.replenishment.planning.hidden import LastPlan
from retail_assets.replenishment.planning.week import plan
from retail_assets.residuals.plan import plan as cluster_residuals
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS, REPLENISHMENT_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

KEY = ["store", "sku"]
WARM_UP, WEEKS, REFIT_EVERY = 4, 26, 2


def traded(seed, fill_rate, lead_days, units, pack=1, life_days=None, shows_stock=True, weeks=WEEKS, **market):
    """Weekly (weeks, N) demand, sales, closing stock and whether on a deal, and the share of supply that expired."""
    spec = {"form": "probit", "stores": 6, "products": 24, "categories": 2, "weeks": 80, "stockouts": 0.0} | market
    market, rng = simulate(seed, units=units, **spec), np.random.default_rng(seed)
    listed = pd.MultiIndex.from_product([market.stores, market.skus], names=KEY).to_frame(index=False)
    products = market.products.assign(case_pack=pack, shelf_life_days=life_days)
    settings = Settings.model_validate({"replenishment": {"fill_rate": fill_rate, "lead_days": lead_days}})
    room = Stockroom(np.ceil(market.units().ravel() * lead_days / 7), life_days)
    sales = market.sales if shows_stock else market.sales.drop(columns="stock")
    first_day, record, last = market.week, [], None
    for week in range(WARM_UP + weeks):
        if week % REFIT_EVERY == 0:
            model = DemandModel().fit(sales)
            categories = products.set_index("sku")["category"]
            clusters = cluster_residuals(model, None, categories, settings).tables[RESIDUAL_CLUSTERS]
        due = [listed.assign(date=first_day + timedelta(day), units=units) for day, units in room.due.items()]
        known = catalogue.build(
            market.week,
            sales,
            settings,
            products=products,
            stock=listed.assign(units=room.stock),
            open_orders=pd.concat(due) if due else None,
            planned=pd.concat([market.planned(market.week + timedelta(weeks=ahead)) for ahead in range(4)]),
        )
        tables = plan(model, known, settings, clusters=clusters, last=last).tables
        orders = tables[REPLENISHMENT_PLAN].merge(tables[REPLENISHMENT_BASIS], on=KEY)
        room.order(listed.merge(orders, how="left", on=KEY)["quantity"].fillna(0).to_numpy(), lead_days)
        rows = market.sell(deals=True, stock=np.full(market.facings.shape, 1e9))
        demand = rows["units"].to_numpy()
        sold = room.sell(rng.multinomial(demand.astype(int), np.full(7, 1 / 7)).T)
        rows = rows.assign(units=sold, stock=room.stock)[sales.columns]
        sales, last = pd.concat([sales, rows], ignore_index=True), LastPlan(known.week, orders, rows)
        record.append((demand, sold, room.stock, rows["promo"].to_numpy() > 0))
    demand, sold, left, deal = (np.array(each) for each in zip(*record, strict=True))
    waste = room.wasted.sum() / (room.wasted.sum() + sold.sum())
    return demand[WARM_UP:], sold[WARM_UP:], left[WARM_UP:], deal[WARM_UP:], waste


def row(seed, fill_rate, lead_days, units, **terms):
    demand, sold, left, deal, waste = traded(seed, fill_rate, lead_days, units, **terms)
    return {
        "Units a week": units,
        "Lead, days": lead_days,
        "Terms": ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in terms.items()),
        "Asked": f"{fill_rate:.0%}",
        "Reached": f"{share(sold, demand):.1%}",
        "On deals": f"{share(sold, demand, deal):.1%}",
        "Weeks of stock left": f"{share(left, demand):.2f}",
        "Expired": f"{waste:.0%}",
    }


@benchmark("Weekly orders in closed loop")
def closed_loop() -> Rows:
    """26 weeks, after four of warm-up, in simulated shops of 6 stores and 24 products whose demand is of a form that
    the model was not tuned on. Each row is another shop. Demand is refitted every second week to the sales that the
    orders allowed, with the closing stock beside them. Deals are known four weeks ahead."""
    cases = [(rate, 7, units, {}) for units in (25, 1) for rate in (0.9, 0.95, 0.98)]
    cases += [(0.95, lead, units, {}) for units, lead in ((25, 0), (25, 3), (25, 14), (1, 3), (1, 14))]
    cases += [(0.95, 7, 0.3, {}), (0.95, 7, 4, {"pack": 12}), (0.95, 3, 25, {"life_days": 7})]
    cases += [(0.95, 3, 6, {"life_days": 14, "pack": 4}), (0.95, 7, 25, {"shows_stock": False})]
    for seed, (rate, lead, units, terms) in enumerate(cases, 100):
        yield row(seed, rate, lead, units, **terms)
