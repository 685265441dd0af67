"""How fast files become weekly sales."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb

from benchmarks.harness import DATASETS, Rows, benchmark, measured
from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.warehouse.tables.inputs import SET_ASIDE, WEEKLY_SALES

LINES, WEEKS, STORES, PRODUCTS = 50_000_000, 104, 20, 2_000
TOTALS = {"orange-juice": 14_421_695, "grocery": 10_293_354, "online-gifts": 5_176_450}


def write_till_lines(path: Path, lines: int, first_week: int, weeks: int, products: int = PRODUCTS) -> None:
    duckdb.execute(f"""
        COPY (
            SELECT TIMESTAMP '2023-01-02' + to_seconds({first_week} * 604800 + i * {weeks} * 604800 // {lines}) AS date,
                i // 5 AS receipt, 'S' || hash(i // 5) % {STORES} AS store, 'P' || product AS sku,
                CASE WHEN hash(i, 1) % 100 = 0 THEN -1 ELSE 1 + (hash(i, 2) % 3)::INT END AS units,
                round((0.99 + product % 20)
                    * CASE WHEN hash(product, i * {weeks} // {lines}) % 8 = 0 THEN 0.8 ELSE 1 END, 2) AS price
            FROM (SELECT i, floor({products} * pow(hash(i) % 1000000 / 1e6, 2))::INT AS product
                FROM range({lines}) AS r(i))
        ) TO '{path}'""")


def timed(function: Callable[[Path], Any], path: Path) -> tuple[Any, float]:
    start = time.process_time()
    return function(path), time.process_time() - start


def read_and_group(path: Path) -> float:
    duckdb.execute(f"""
        SET enable_progress_bar = false;
        CREATE TABLE weekly AS SELECT date_trunc('week', date), store, sku, sum(units) AS units, sum(units * price)
        FROM read_csv('{path}') GROUP BY ALL""")
    return duckdb.execute("SELECT sum(units) FROM weekly").fetchall()[0][0]


def ingest_all(root: Path) -> tuple[float, float]:
    """The units in weekly_sales, and those set aside."""
    project = Project(root)
    ingest.refresh_all(project)
    paths = project.store.path(WEEKLY_SALES), project.store.path(SET_ASIDE, "sales")
    kept, aside = (duckdb.execute(f"SELECT coalesce(sum(units), 0) FROM '{path}'").fetchall()[0][0] for path in paths)
    return kept, aside


@benchmark("Ingesting 50 million till lines")
def till_lines() -> Rows:
    """One CSV file of simulated till lines: 104 weeks, 20 stores, 2,000 products of uneven popularity, 1% returns.

    DuckDB alone reads it and groups it by week, store and product in memory. Ingestion also settles the formats,
    stores every line, nets returns, fills gaps and writes the weeks. Each step runs in a new process. Adding a week
    reads that file alone, and adds up only its week.
    """
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "input").mkdir()
        write_till_lines(root / "input" / "sales.csv", LINES, 0, WEEKS)
        alone = measured(timed, read_and_group, root / "input" / "sales.csv")
        first, again = measured(timed, ingest_all, root), measured(timed, ingest_all, root)
        write_till_lines(root / "input" / "sales_2.csv", LINES // WEEKS, WEEKS, 1)
        added = measured(timed, ingest_all, root)
    assert sum(first.value[0]) == alone.value[0]
    steps = [
        ("DuckDB alone", alone, ""),
        ("Ingestion", first, "3 times, 4 GB"),
        ("Again, nothing changed", again, ""),
        ("One more week's file", added, ""),
    ]
    for step, run, target in steps:
        yield {
            "step": step,
            "seconds": round(run.seconds, 1),
            "times DuckDB alone": round(run.seconds / alone.seconds, 2),
            "CPU seconds": round(run.value[1], 1),
            "times its CPU": round(run.value[1] / alone.value[1], 2),
            "peak GB": round(run.gigabytes, 2),
            "target": target,
        }


@benchmark("Ingesting real sales")
def real_sales() -> Rows:
    """Each data set with no settings. Its units must equal those in weekly_sales plus those set aside.

    Data: Dominick's Finer Foods (Kilts Center, as prepared by Montgomery), dunnhumby's Breakfast at the Frat, and
    UCI Online Retail (Chen, Sain and Guo).
    """
    for name, total in TOTALS.items():
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(DATASETS / name, Path(folder) / "input", copy_function=shutil.copyfile)
            (Path(folder) / "input").chmod(0o700)
            run = measured(ingest_all, Path(folder))
        kept, aside = map(round, run.value)
        yield {
            "data": name,
            "source's units": total,
            "in weekly_sales": kept,
            "set aside": aside,
            "unaccounted": total - kept - aside,
            "seconds": round(run.seconds, 1),
        }
