"""How fast a database's rows become weekly sales, beside the same rows in a file."""

import csv
import json
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import duckdb
import psutil

from benchmarks.harness import Rows, benchmark, measured
from benchmarks.ingest import WEEKS, write_till_lines
from retail_assets.inputs import ingested
from retail_assets.project import Project
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from tests.postgres import server

LINES = 10_000_000
TABLE = (
    "CREATE TABLE IF NOT EXISTS sales (date timestamp, receipt bigint, store text, sku text, units int, price numeric)"
)


def read(root: Path) -> tuple[float, float]:
    """The units in weekly_sales, and this process's CPU seconds."""
    start, project = time.process_time(), Project(root)
    ingested(project, pull=True)
    seconds = time.process_time() - start
    return duckdb.execute("SELECT sum(units) FROM read_parquet(?)", [str(project.store.path(WEEKLY_SALES))]).fetchall()[
        0
    ][0], seconds


def to_postgres(port: int, path: Path) -> None:
    import psycopg2

    with closing(psycopg2.connect(host="127.0.0.1", port=port, user="owner", dbname="postgres")) as connection:
        connection.autocommit = True
        with connection.cursor() as cursor, path.open("rb") as file:
            cursor.execute(TABLE)
            cursor.copy_expert("COPY sales FROM STDIN (FORMAT csv, HEADER)", file)
            cursor.execute("VACUUM ANALYZE sales")


def to_sqlite(database: Path, path: Path) -> None:
    with closing(sqlite3.connect(database)) as connection, connection, path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        connection.execute(TABLE)
        connection.executemany("INSERT INTO sales VALUES (?, ?, ?, ?, ?, ?)", rows)


def server_seconds(port: int) -> float:
    """The CPU seconds of our server's finished sessions."""
    time.sleep(1)
    (pid,) = {each.pid for each in psutil.net_connections() if each.laddr.port == port and each.status == "LISTEN"}
    times = psutil.Process(pid).cpu_times()
    return times.children_user + times.children_system


@benchmark("Ten million rows from a database")
def ten_million() -> Rows:
    """Simulated till lines over 104 weeks become weekly sales, from a CSV file and from each database.

    PostgreSQL runs on the same two cores, and its table has no index. Each step runs in a new process, and must give
    the file's units. Then one more week is added to each.
    """
    with tempfile.TemporaryDirectory() as folder, server() as port:
        roots = {name: Path(folder, name) for name in ("CSV", "PostgreSQL", "SQLite")}
        (roots["CSV"] / "input").mkdir(parents=True)
        for name, url in (
            ("PostgreSQL", f"postgresql://owner@127.0.0.1:{port}/postgres"),
            ("SQLite", "sqlite:///a.db"),
        ):
            roots[name].mkdir()
            settings = f'[sources.sales]\nurl = {json.dumps(url)}\nquery = "SELECT * FROM sales"\n'
            (roots[name] / "retail.toml").write_text(settings, encoding="utf-8")
        for step, lines, first, weeks in (("First", LINES, 0, WEEKS), ("One more week", LINES // WEEKS, WEEKS, 1)):
            path = roots["CSV"] / "input" / f"sales-{first}.csv"
            write_till_lines(path, lines, first, weeks)
            to_postgres(port, path)
            to_sqlite(roots["SQLite"] / "a.db", path)
            runs = {}
            for name, root in roots.items():
                before = server_seconds(port)
                run = runs[name] = measured(read, root)
                assert run.value[0] == runs["CSV"].value[0]
                served = server_seconds(port) - before if name == "PostgreSQL" else 0
                yield {
                    "step": step,
                    "from": name,
                    "seconds": round(run.seconds, 1),
                    "times CSV": round(run.seconds / runs["CSV"].seconds, 2),
                    "our CPU seconds": round(run.value[1], 1),
                    "server's": round(served, 1),
                    "both, times CSV": round((run.value[1] + served) / runs["CSV"].value[1], 2),
                    "peak GB": round(run.gigabytes, 2),
                }
