"""Each kind of work at the first release and now, with default settings. Only the ratios carry to another machine."""

import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import duckdb

from benchmarks import ingest
from benchmarks.harness import Rows, benchmark
from benchmarks.impact.waiting import questions_about
from benchmarks.pipeline import project, slowest, step_seconds, write_chain
from benchmarks.speed.trees import SHARE, Tree, compared, each_compared, trees
from retail_assets.warehouse.views import literal

READ = "import pathlib, sys; from retail_assets import ingest, project; "
READ += "ingest.refresh_all(project.Project(pathlib.Path(sys.argv[1])))"
BARE = "import pathlib, sys; from benchmarks.ingest import read_and_group; read_and_group(pathlib.Path(sys.argv[1]))"
SHELVES = """
from benchmarks.assortment.fixtures import _plan_a_chain
seconds, processor, summary, fixtures, faults = _plan_a_chain({stores})
found = dict(seconds=seconds, processor=processor, gap=summary.gap, worst=fixtures["gap"].max(), faults=len(faults))"""


def compile_kernels(tree: Tree) -> None:
    """A small chain's run uses every kernel that these runs do."""
    with project() as folder:
        write_chain(folder, 30, stores=20)
        tree.command(folder, "run")


def hold_back_last_week(sales: Path, column: str) -> Path:
    """Takes the last week out of a sales file, into one of the same kind beside `input/`."""
    whole = sales.rename(sales.parents[1] / sales.name)
    later, rows = whole.with_name(sales.name.replace("sales", "sales_2")), f"FROM {literal(whole)}"
    for path, relation in ((sales, "<"), (later, "=")):
        duckdb.sql(f"COPY ({rows} WHERE {column} {relation} (SELECT max({column}) {rows})) TO {literal(path)}")
    whole.unlink()
    return later


def forget(folder: Path) -> None:
    """Leaves a project its inputs alone."""
    for name in ("warehouse", "plans", ".dagster"):
        shutil.rmtree(folder / name, ignore_errors=True)


@benchmark("Reading, then and now")
def reading() -> Rows:
    """One CSV file of simulated till lines over 104 weeks, and then one more week's file. Each step is a new process.
    Bare DuckDB reads the first file and groups it by week, store and product in memory."""
    lines, products, runs = int(ingest.LINES * SHARE), int(ingest.PRODUCTS * SHARE), []
    with project() as folder:
        first, later = folder / "input" / "sales.csv", folder / "input" / "sales_2.csv"
        ingest.write_till_lines(first, lines, 0, ingest.WEEKS, products)
        bare = trees()[1].python("-c", BARE, first)
        for tree in trees():
            runs.append([tree.python("-c", READ, folder)])
            ingest.write_till_lines(later, lines // ingest.WEEKS, ingest.WEEKS, 1, products)
            runs[-1].append(tree.python("-c", READ, folder))
            later.unlink()
            forget(folder)
    (then, then_added), (now, now_added) = runs
    times = f"{now.seconds / bare.seconds:.1f} times bare DuckDB, {now.processor / bare.processor:.1f} by CPU"
    yield compared(f"A first reading of {lines:,} lines", "2 times bare DuckDB", then, now, Note=times)
    yield compared("One more week's file", "9", then_added, now_added)


@benchmark("Grocery, then and now")
def grocery() -> Rows:
    """`run` on dunnhumby's "Breakfast at the Frat" without its last week, with that week's file added, and then once
    more with nothing changed. The kernels are compiled."""
    runs = []
    for tree in trees():
        compile_kernels(tree)
        with project("grocery") as folder:
            later = hold_back_last_week(folder / "input" / "sales.csv.gz", "week_end_date")
            runs.append([tree.command(folder, "run")])
            later.rename(folder / "input" / later.name)
            runs[-1] += [tree.command(folder, "run"), tree.command(folder, "run")]
    yield from each_compared({"A first run": "2", "The next week's run": "4", "The same week again": ""}, *runs)


@benchmark("A backfill, then and now")
def backfill() -> Rows:
    """The last weeks of Dominick's orange juice (Kilts Center, Chicago Booth), in a new project."""
    weeks, runs = max(round(26 * SHARE), 1), []
    for tree in trees():
        compile_kernels(tree)
        with project("orange-juice") as folder:
            ((last,),) = duckdb.sql(f"SELECT max(date) FROM {literal(folder / 'input' / 'sales.csv.gz')}").fetchall()
            runs.append(tree.command(folder, "backfill", "--from", last - timedelta(weeks=weeks - 1), "--to", last))
    yield compared(f"{weeks} weeks", "2.5", *runs)


@benchmark("A large chain, then and now")
def chain() -> Rows:
    """Generated products in 50 stores over 104 weeks, in Parquet, and then one more week's file. The release gave the
    categories after the first 16 fewer passes and no trees. Both runs now are set against its first."""
    products, (release, today) = int(20_000 * SHARE), trees()
    compile_kernels(release), compile_kernels(today)
    with project() as folder:
        write_chain(folder, products, weeks=105)
        later = hold_back_last_week(folder / "input" / "sales.parquet", "date")
        then, then_report = release.command(folder, "run"), step_seconds(folder)["plan_report"]
        forget(folder)
        first, report = today.command(folder, "run"), step_seconds(folder)["plan_report"]
        yield compared(f"{products:,} products: a first run", "2, in 4 GB", then, first, Slowest=slowest(folder))
        reports = {"Then": f"{then_report:.1f} s", "Now": f"{report:.1f} s"}
        yield {"Work": "Its report", **reports, "Times faster": f"{then_report / report:.1f}", "Target": "4"}
        later.rename(folder / "input" / later.name)
        yield compared("The next week's run", "5", then, today.command(folder, "run"), Slowest=slowest(folder))


@benchmark("What-if, then and now")
def whatif() -> Rows:
    """The whole command, from a new process, on a planned week of dunnhumby's "Breakfast at the Frat"."""
    runs = []
    for tree in trees():
        with project("grocery") as folder:
            tree.command(folder, "run", "--only", "pricing")
            questions = questions_about(folder)
            runs.append([tree.command(folder, "whatif", *question) for question in questions.values()])
    yield from each_compared(dict.fromkeys(questions, "2.5"), *runs)


@benchmark("A chain's shelves, then and now")
def fixtures() -> Rows:
    """Simulated stores with 20 categories of 100 products, each on five shelves. The time runs from the fitted model
    to the audited tables, with the kernels compiled. The memory is the whole process's."""
    stores, runs, gaps = max(round(100 * SHARE), 1), [], []
    for tree in trees():
        tree.value(SHELVES.format(stores=1))
        ran, found = tree.value(SHELVES.format(stores=stores))
        assert not found["faults"]
        runs.append(replace(ran, seconds=found["seconds"], processor=found["processor"]))
        gaps.append(f"{found['gap']:.2%} ({found['worst']:.2%})")
    yield compared(f"{20 * stores:,} fixtures", "2, at no wider gap", *runs, **{"Gap (worst)": " to ".join(gaps)})
