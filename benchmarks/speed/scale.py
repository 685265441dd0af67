"""Large work from files: a season's markdowns, and a chain on Dask."""

import json
import os
from pathlib import Path

import duckdb
import psutil

from benchmarks.harness import Rows, benchmark
from benchmarks.pipeline import Ran, project, slowest, write_chain
from benchmarks.speed.beside import compile_kernels, forget
from benchmarks.speed.trees import SHARE, trees
from retail_assets.warehouse.views import literal

MARKETS, SOLD_WEEKS, WEEKS_LEFT = 14, 12, 26
ON_PAPER = 50


def write_season(folder: Path, articles: int) -> None:
    """Articles in categories of 500, with a store for each market, weekly sales, a depot's stock and one exit date."""

    def uniform(*keys: str) -> str:
        return f"((hash({', '.join(keys)}) % 1000000 + 0.5) / 1000000)"

    today, inputs = f"DATE '2024-01-01' + {7 * SOLD_WEEKS}", folder / "input"
    listed = f"""(
        SELECT a, 'A' || a AS sku, floor(15 + 80 * {uniform("a", "1")} ** 2) + 0.99 AS full_price,
            1 + 12 * {uniform("a", "2")} ** 3 AS pace FROM range({articles}) AS articles(a))"""
    duckdb.sql(f"""
        COPY (
            SELECT DATE '2024-01-01' + 7 * w::INT AS date, 'M' || m AS store, sku,
                ({uniform("a", "m", "w")} < 0.1)::INT AS promo, round(full_price * (1 - 0.25 * promo), 2) AS price,
                pace * (0.5 + {uniform("a", "m")}) * (1 - 0.25 * promo) ** (-1.2 - 2.3 * {uniform("a", "3")}) AS rate,
                greatest(0, round(rate + sqrt(rate) * 3.5 * ({uniform("w", "m", "a", "4")} - 0.5))) AS units
            FROM {listed}, range({MARKETS}) AS markets(m), range({SOLD_WEEKS}) AS weeks(w)
        ) TO {literal(folder / "all.parquet")};
        COPY (SELECT * EXCLUDE (rate) FROM {literal(folder / "all.parquet")}) TO {literal(inputs / "sales.parquet")};
        COPY (
            SELECT sku, 'C' || a // 500 AS category, round(0.4 * full_price, 2) AS cost,
                round(0.1 * full_price, 2) AS salvage, {today} + {7 * WEEKS_LEFT - 1} AS exit_date FROM {listed}
        ) TO {literal(inputs / "products.csv")};
        COPY (
            SELECT sku, round(pace * {MARKETS * WEEKS_LEFT} * (0.7 + 3.3 * {uniform("a", "5")})) AS units FROM {listed}
        ) TO {literal(inputs / "stock.csv")};
        COPY (SELECT 'M' || m AS store, 'M' || m AS market FROM range({MARKETS}) AS markets(m))
        TO {literal(inputs / "stores.csv")}""")
    bands = (
        f'[[markdown.targets]]\nmeasure = "discount_rate"\nmarket = "M{market}"\nlow = {low}\nhigh = {low + 0.02}\n'
        for market in range(MARKETS)
        for low in [0.16 if market % 3 == 2 else 0.26]
    )
    (folder / "retail.toml").write_text("[markdown]\ntime_limit = 3600\n" + "".join(bands))


@benchmark("Markdowns from files")
def markdowns() -> Rows:
    """`run --only markdown` from the files to `markdowns.csv`: 12 weeks of generated sales in 14 markets, 26 weeks to
    the exit date, and a band on each market's discount rate. The kernels are compiled."""
    today = trees()[1]
    for articles in (50, int(500_000 * SHARE)):
        with project() as folder:
            write_season(folder, articles)
            ran = today.command(folder, "run", "--only", "markdown")
            plan, steps = json.loads(next(folder.glob("plans/*/summary.json")).read_text())["markdown"], slowest(folder)
    yield {
        "Articles": f"{articles:,}",
        **_figures(ran),
        "Proven gap": f"{plan['gap']:.3%}",
        "Slowest": steps,
        "Target at 500,000": "900 s, 8 GB, 0.2%",
    }


@benchmark("A large chain on Dask")
def dask() -> Rows:
    """The generated chain's first run, with workers of one thread on this machine. On paper, the command's own
    processor time stays and the workers' is shared by fifty. Reading, tidying and the report are the command's."""
    from distributed import LocalCluster

    today, products = trees()[1], int(20_000 * SHARE)
    compile_kernels(today)
    with project() as folder:
        write_chain(folder, products)
        for count in (1, 2):
            with LocalCluster(
                n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit=0
            ) as cluster:
                # Dask sets this for its workers, and leaves it set for every later process.
                os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)
                (folder / "retail.toml").write_text(f'[cluster]\nscheduler = "{cluster.scheduler_address}"\n')
                ran = today.command(folder, "run")
                shared = sum(sum(psutil.Process(worker.pid).cpu_times()[:2]) for worker in cluster.workers.values())
            forget(folder)
            yield {"Products": f"{products:,}", "Workers": count, **_figures(ran), "Workers' CPU s": f"{shared:.0f}"}
    cores = min(os.cpu_count() or 1, 2)
    least, most = (ran.processor / each + shared / ON_PAPER for each in (cores, 1))
    yield {"Products": f"{products:,}", "Workers": f"{ON_PAPER}, on paper", "Seconds": f"{least:.0f} to {most:.0f}"}


def _figures(ran: Ran) -> dict[str, str]:
    return {"Seconds": f"{ran.seconds:.0f}", "CPU s": f"{ran.processor:.0f}", "GB": f"{ran.gigabytes:.1f}"}
