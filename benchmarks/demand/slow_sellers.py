"""Slow sellers: shops whose true pace is known, and a real gift shop, beside statsforecast."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import DATASETS, Rows, benchmark
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel
from retail_assets.project import Project

GIFT_WEEKS, PEER_EVERY = 12, 4


@benchmark("Slow sellers")
def slow_shops() -> Rows:
    """A whole `retail-assets run` on three years of till lines of 1,200 products, nearly half of the lines with a
    discount that moves no demand. The total is that of forecast.csv, and the error is Σ|forecast − true pace| / Σ true
    pace over products. The peer is the best in hindsight of statsforecast's Croston, SBA, ADIDA, IMAPA, historic mean
    and four settings of TSB. Targets: a total within 25%, and 20 s."""
    for seed, (per_year, season) in enumerate([(3.0, 0.0), (1.5, 0.0), (3.0, 0.5)], 100):
        lines, truth = till_lines(seed, per_year=per_year, season=season)
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "input").mkdir()
            lines.to_csv(Path(folder) / "input" / "sales.csv", index=False)
            wall, cpu = time.perf_counter(), sum(os.times()[2:4])
            command = [sys.executable, "-m", "retail_assets", "run", "--project", folder]
            subprocess.run(command, check=True, capture_output=True)
            wall, cpu = time.perf_counter() - wall, sum(os.times()[2:4]) - cpu
            ours = pd.read_csv(next(Path(folder).glob("plans/*/forecast.csv"))).groupby("sku")["units"].sum()
        monday = lines["date"] - pd.to_timedelta(lines["date"].dt.day_of_week, unit="D")
        forecasts = _peers(lines.assign(date=monday)).assign(ours=ours).reindex(truth.index).fillna(0)
        errors, totals = forecasts.sub(truth, axis=0).abs().sum() / truth.sum(), forecasts.sum() / truth.sum() - 1
        best = errors.drop("ours").idxmin()
        yield {
            "Shop": f"{per_year:g} sales a year" + ", at a season's peak" * (season > 0),
            "Total": f"{totals['ours']:+.1%}",
            "Error": f"{errors['ours']:.2f}",
            "Best peer": best,
            "Its total": f"{totals[best]:+.1%}",
            "Its error": f"{errors[best]:.2f}",
            "Seconds": f"{wall:.1f}",
            "CPU seconds": f"{cpu:.1f}",
        }


@benchmark("A gift shop's weeks")
def gift_shop() -> Rows:
    """Each of the last 12 whole weeks of UCI Online Retail (Chen, Sain and Guo), forecast from the weeks before it for
    the products then listed, at their regular prices. What sold includes products that were not yet known. Target: a
    bias within 10%. The pool's design was settled with these weeks in view. Then the pooled products alone in every
    fourth week, beside statsforecast's best by squared error."""
    weeks = list(_gift_weeks())
    sums = np.array([[week["ours"].sum(), week["sold"].sum()] for week, _ in weeks])
    yield {"Products": "all", "Forecast": "ours"} | _scores(pd.concat(week for week, _ in weeks), "ours", sums)
    slow = [week[week["slow"]].join(_peers(sales)).fillna(0) for week, sales in weeks[PEER_EVERY - 1 :: PEER_EVERY]]
    rows = pd.concat(slow).drop(columns="slow")
    best = (rows.drop(columns=["ours", "sold"]).sub(rows["sold"], axis=0) ** 2).sum().idxmin()
    for name in ("ours", best):
        sums = np.array([[week[name].sum(), week["sold"].sum()] for week in slow])
        yield {"Products": "pooled", "Forecast": name} | _scores(rows, name, sums)


def _scores(rows: pd.DataFrame, name: str, sums: np.ndarray) -> dict[str, str]:
    errors, by_week = rows[name] - rows["sold"], sums[:, 0] / sums[:, 1] - 1
    return {
        "Bias": f"{errors.sum() / rows['sold'].sum():+.1%}",
        "By week": f"{by_week.min():+.0%} to {by_week.max():+.0%}",
        "WAPE": f"{errors.abs().sum() / rows['sold'].sum():.2f}",
        "RMSE": f"{np.sqrt((errors**2).mean()):.1f}",
    }


def _gift_weeks() -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each week: `ours, sold, slow` by sku, and the slow sellers' history."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.input.mkdir()
        shutil.copy(DATASETS / "online-gifts" / "sales.csv.gz", project.input)
        ingest.refresh_all(project)
        last = ingest.sales_weeks(project.store)[-1]
        for week in (last - timedelta(weeks=back) for back in reversed(range(GIFT_WEEKS))):
            sales = ingest.history(project.store, week)
            model, rows = DemandModel().fit(sales), catalogue.build(week, sales, project.settings).rows()
            ours = pd.Series(model.predict(rows)).groupby(rows["sku"]).sum()
            sold = ingest.week_sales(project.store, week).groupby("sku")["units"].sum()
            slow = [sku for pool in model.slow_sellers for sku in pool.findings.skus.tolist()]
            table = pd.DataFrame({"ours": ours, "sold": sold})
            table = table.reindex(table.index.union(slow)).fillna(0)
            yield table.assign(slow=table.index.isin(slow)), sales[sales["sku"].isin(slow)]


def _peers(sales: pd.DataFrame) -> pd.DataFrame:
    """Next week's units by sku from each of statsforecast's methods for intermittent demand."""
    from statsforecast import models

    peers = [models.CrostonOptimized(), models.CrostonSBA(), models.ADIDA(), models.IMAPA(), models.HistoricAverage()]
    peers += [models.TSB(0.2, rate, alias=f"TSB {rate}") for rate in (0.02, 0.05, 0.1, 0.2)]
    grid = sales.groupby(["sku", "date"])["units"].sum().unstack(fill_value=0).astype(float)
    found = {str(peer): [peer.forecast(units, 1)["mean"][0] for units in grid.to_numpy()] for peer in peers}
    return pd.DataFrame(found, grid.index)


def till_lines(
    seed: int,
    products: int = 1200,
    per_year: float = 3.0,
    *,
    weeks: int = 156,
    stores: int = 1,
    season: float = 0.0,
    categories: int = 3,
) -> tuple[pd.DataFrame, pd.Series]:
    """A till's lines, and each product's true units in the week after them, which is the peak of any `season`.

    Products differ in pace, order size and price. Nearly half of the lines have a discount, which moves no demand.
    """
    random = np.random.default_rng(seed)
    rate, size = per_year / 52 * random.gamma(3, 1 / 3, products), 1 + random.gamma(2, 1.2, products)
    price, skus = np.round(np.exp(random.normal(3, 1, products)), 2), np.array([f"P{n:04}" for n in range(products)])
    factor = np.exp(season * np.cos(2 * np.pi * (np.arange(weeks + 1) - weeks) / 52.18))
    orders = random.poisson(rate[:, None, None] * factor[:weeks] * np.ones((stores, 1)))
    product, store, week = (np.repeat(each, orders[orders > 0]) for each in np.nonzero(orders))
    units = 1 + random.poisson(size[product] - 1)
    paid = price[product] * random.choice([1, 0.8, 0.3, 0.2], len(units), p=[0.55, 0.35, 0.05, 0.05])
    lines = {
        "date": pd.Timestamp("2022-01-03") + pd.to_timedelta(7 * week + random.integers(0, 7, len(units)), unit="D"),
        "store": [f"S{number}" for number in store],
        "sku": skus[product],
        "category": [f"c{number % categories}" for number in product],
        "units": units,
        "revenue": np.round(units * paid, 2),
    }
    return pd.DataFrame(lines).sort_values("date"), pd.Series(rate * size * factor[-1] * stores, skus)
