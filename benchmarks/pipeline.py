"""The whole product, from the command line."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import duckdb
import psutil

from benchmarks.harness import DATASETS, Rows, benchmark
from retail_assets.warehouse.views import literal


@dataclass(frozen=True)
class Ran:
    seconds: float
    gigabytes: float
    processor: float


def command(*arguments: object, **environment: str) -> Ran:
    return python("-m", "retail_assets", *arguments, cwd=None, **environment)


def python(*arguments: object, cwd: Path | None, **environment: str) -> Ran:
    start = time.perf_counter()
    argv = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(argv, stdout=subprocess.DEVNULL, cwd=cwd, env=os.environ | environment)
    together = [0]
    threading.Thread(target=_watch_memory, args=(process.pid, together), daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{argv} failed")
    alone = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Ran(time.perf_counter() - start, max(alone, *together) / 1e9, usage.ru_utime + usage.ru_stime)


def _watch_memory(pid: int, samples: list[int]) -> None:
    """The kernel knows the peak of the largest process only, so the sum with its workers is sampled."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running():
            time.sleep(1)
            with suppress(psutil.NoSuchProcess):
                samples.append(sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))


@contextmanager
def project(data_set: str | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "input").mkdir()
        for path in (DATASETS / data_set).iterdir() if data_set else ():
            shutil.copyfile(path, Path(folder) / "input" / path.name)
        yield Path(folder)


def step_seconds(folder: Path) -> dict[str, float]:
    """Each asset's own time in the newest run, from Dagster's metadata."""
    from dagster import DagsterInstance

    with DagsterInstance.from_config(str(folder / ".dagster")) as instance:
        events = instance.get_latest_materialization_events(instance.all_asset_keys())
    return {key.path[-1]: event.asset_materialization.metadata["seconds"].value for key, event in events.items()}


def slowest(folder: Path) -> str:
    steps = sorted(step_seconds(folder).items(), key=lambda step: -step[1])[:4]
    return ", ".join(f"{name} {seconds:.0f} s" for name, seconds in steps)


def row(what: str, target: str, ran: Ran, **more: object) -> dict[str, object]:
    digits = 2 if ran.seconds < 10 else 0
    return {
        "Case": what,
        "Target": target,
        "Seconds": f"{ran.seconds:.{digits}f}",
        "GB": f"{ran.gigabytes:.1f}",
        **more,
    }


@benchmark("Commands")
def commands() -> Rows:
    """Wall time and peak memory of whole commands. `--help` is the median of five. The demo starts with no compiled
    kernels. A warm run is the second on a project: the inputs are already read, and everything else is done again.
    Data: Dominick's Finer Foods (Kilts Center, Chicago Booth) and dunnhumby's "Breakfast at the Frat"."""
    yield row("`--help`", "0.5 s", sorted((command("--help") for _ in range(5)), key=lambda ran: ran.seconds)[2])
    with project() as folder:
        yield row("`demo`, cold", "90 s", command("demo", "--project", folder, NUMBA_CACHE_DIR=str(folder / "numba")))
    for data_set, target in (("orange-juice", "30 s"), ("grocery", "90 s")):
        with project(data_set) as folder:
            command("run", "--project", folder)
            ran = command("run", "--project", folder)
            report = {"Of which the report (target 5 s)": f"{step_seconds(folder)['plan_report']:.1f}"}
            yield row(f"`run`, {data_set}, warm", target, ran, **report)


@benchmark("Backfill")
def backfill() -> Rows:
    """The last 26 weeks of Dominick's orange juice (Kilts Center, Chicago Booth), in a new project."""
    with project("orange-juice") as folder:
        ((last,),) = duckdb.sql(f"SELECT max(date) FROM {literal(folder / 'input' / 'sales.csv.gz')}").fetchall()
        ran = command("backfill", "--from", last - timedelta(weeks=25), "--to", last, "--project", folder)
        yield row("26 weeks", "300 s", ran)


def write_copies(folder: Path, *, products: int, stores: int) -> None:
    """Grocery with each category, or each store, copied. Each copy's units get noise of their own."""
    source = DATASETS / "grocery"
    duckdb.sql(f"""
        COPY (
            SELECT week_end_date, store_id || '-' || s AS store, upc_id || '-' || p AS sku,
                category || ' ' || p AS category,
                round(units * (0.8 + 0.4 * (hash(week_end_date, store_id, upc_id, s, p) % 1000) / 1000)) AS units,
                price, base_price, feature, display, tpr_only
            FROM {literal(source / "sales.csv.gz")} JOIN {literal(source / "products.csv")} USING (upc_id),
                range({stores}) AS stores(s), range({products}) AS products(p)
        ) TO {literal(folder / "input" / "sales.parquet")}""")


@benchmark("Ten times grocery")
def tenfold() -> Rows:
    """A first run, reading the inputs included, on dunnhumby's 525,000 weekly rows and on ten noisy copies of them."""
    first = None
    for what, products, stores in (
        ("Grocery", 1, 1),
        ("Ten times the products", 10, 1),
        ("Ten times the stores", 1, 10),
    ):
        with project() as folder:
            write_copies(folder, products=products, stores=stores)
            ran = command("run", "--project", folder)
            target, first = "10 times, 4 GB" if first else "", first or ran
            yield row(what, target, ran, Times=f"{ran.seconds / first.seconds:.1f}", Slowest=slowest(folder))


def write_chain(folder: Path, products: int, stores: int = 50, weeks: int = 104) -> None:
    """Every product in every store and week, in categories of 100, with seasons, repricing and deals."""

    def uniform(*keys: str) -> str:
        return f"((hash({', '.join(keys)}) % 1000000 + 0.5) / 1000000)"

    duckdb.sql(f"""
        COPY (
            WITH priced AS (
                SELECT p, w, 2 + 8 * {uniform("p", "1")} AS usual, ({uniform("p", "w", "2")} < 0.08)::INT AS promo,
                    floor(10 * usual * (0.9 + 0.2 * {uniform("p", "(w + p) // 12", "3")})) / 10 + 0.09 AS regular,
                    round(regular * (1 - 0.2 * promo), 2) AS price,
                    (1 + 15 * {uniform("p", "4")} ** 2) * (price / usual) ** (-1.5 - 2 * {uniform("p", "5")})
                        * exp(0.3 * promo + 0.3 * sin(2 * pi() * w / 52 + p // 100)) AS rate
                FROM range({products}) AS products(p), range({weeks}) AS weeks(w))
            SELECT DATE '2024-01-01' + 7 * w::INT AS date, 'S' || s AS store, 'P' || p AS sku,
                'C' || p // 100 AS category,
                greatest(0, round(rate * (0.5 + {uniform("s", "6")})
                    + sqrt(rate) * 3.5 * ({uniform("p", "w", "s")} - 0.5))) AS units,
                price, round(0.6 * usual, 2) AS cost, promo
            FROM priced, range({stores}) AS stores(s)
        ) TO {literal(folder / "input" / "sales.parquet")}""")


@benchmark("A large chain")
def chain() -> Rows:
    """A first run on 20,000 generated products in 50 stores over two years: 104 million weekly rows, in Parquet."""
    with project() as folder:
        write_chain(folder, 20_000)
        ran = command("run", "--project", folder)
        size = (next((folder / "plans").iterdir()) / "report.html").stat().st_size
        yield row(
            "20,000 products", "900 s, 8 GB", ran, **{"Slowest": slowest(folder), "Report, MB": round(size / 1e6)}
        )
