"""How often a sound model is failed, and what the track record says where the truth is known."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.demand.data import grocery, orange_juice
from benchmarks.harness import Rows, benchmark
from retail_assets.demand.backtest import backtest
from retail_assets.demand.frames import known_drivers
from retail_assets.demand.self_test import judge
from retail_assets.demand.track_record import TrackRecord, price_changes, recent_changes
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate

SEEDS = range(100, 110)
SHOPS: dict[str, dict[str, Any]] = {
    "a small chain": {},
    "one store, 3 units a week": {"stores": 1, "units": 3.0},
    "one product a category": {"stores": 1, "products": 4},
    "noisy, with large shocks": {"noise": 0.6, "shocks": 0.25},
    "nothing to learn: a tie": {"reprice_every": None, "promotions": 0.0, "season": 0.0, "drift": 0.0},
    "20 weeks of history": {"weeks": 20},
}


@benchmark("False alarms")
def false_alarms(seeds: Iterable[int] = SEEDS) -> Rows:
    """The test of the last four weeks, in simulated shops that the model suits: 10 seeds of each kind, with 4
    categories of 3 products in 3 stores over 70 weeks unless the row says otherwise. Then every category of orange
    juice (Dominick's Finer Foods) and grocery (dunnhumby), in each of the last six spans of four weeks."""
    for name, spec in SHOPS.items():
        size = {"stores": 3, "products": 12, "categories": 4, "weeks": 70} | spec
        verdicts = [failed for seed in seeds for failed in _failed(simulate(seed, **size).sales, 4)]
        yield {"Shop": name, "Categories tested": len(verdicts), "Failed": sum(verdicts)}
    for name, load in (("orange juice", orange_juice), ("grocery", grocery)):
        verdicts = _failed(load(), 24)
        yield {"Shop": name, "Categories tested": len(verdicts), "Failed": sum(verdicts)}


@benchmark("Track record")
def track_record(seeds: Iterable[int] = SEEDS) -> Rows:
    """The weekly run's slope of what price changes did on what was forecast, in 10 simulated chains of each kind (6
    stores, 24 products, 104 weeks, logit demand). Where the model is wrong, shoppers' answer to regular prices is
    scaled from the middle of the history on. Then `backtest`'s record on real data: 104 weeks, refitted every 26."""
    for name, scale in (("right", 1.0), ("twice too steep", 0.5), ("shoppers do not react", 0.0), ("too flat", 1.6)):
        records = [TrackRecord.of(recent_changes(rescaled(seed, scale), DemandSettings(), [])) for seed in seeds]
        yield {
            "Model": name,
            "True slope": scale,
            "Changes": round(np.mean([record.changes for record in records])),
            "Slope": f"{np.mean([record.slope for record in records]):.2f}",
            "80% interval": f"holds the truth in {sum(r.low <= scale <= r.high for r in records)} of {len(records)}",
            "Called poor": sum(record.poor for record in records),
        }
    for name, load in (("orange juice", orange_juice), ("grocery", grocery)):
        sales = load()
        record = TrackRecord.of(price_changes(sales, 104, 26, DemandSettings(), known_drivers(sales)))
        yield {
            "Model": name,
            "True slope": "",
            "Changes": record.changes,
            "Slope": f"{record.slope:.2f}",
            "80% interval": f"{record.low:.2f} to {record.high:.2f}",
            "Called poor": int(record.poor),
        }


def rescaled(seed: int, scale: float) -> pd.DataFrame:
    """A chain whose log units answer regular prices `scale` times as strongly in the later half of its history."""
    market = simulate(seed, form="logit", stores=6, products=24, categories=2, weeks=104, list_price=True, stockouts=0)
    sales, dates = market.sales, np.sort(market.sales["date"].unique())
    regular = sales.groupby(["date", "sku"])["list_price"].first().unstack()[market.skus]
    units = np.array([market.units(prices).sum(axis=0) for prices in regular.to_numpy()])
    factor = pd.DataFrame((units / units[51]) ** (scale - 1), regular.index, regular.columns).stack().rename("factor")
    factor = sales.join(factor, on=["date", "sku"])["factor"].where(sales["date"] >= dates[52], 1.0)
    rounding = np.random.default_rng(seed).random(len(sales))
    return sales.assign(units=np.floor(sales["units"] * factor + rounding)).drop(columns="stock", errors="ignore")


def _failed(sales: pd.DataFrame, weeks: int) -> list[bool]:
    held = backtest(sales, weeks, 4)
    category = held["sku"].map(sales.groupby(sales["sku"].astype(str))["category"].last())
    return [judge(rows[rows["seen"]]) is not None for _, rows in held.groupby([category, "origin"])]
