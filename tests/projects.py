"""Small projects, and the command line run on them."""

import json
import subprocess
import sys
from contextlib import nullcontext
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

from retail_assets.cli import main
from retail_assets.simulate import simulate

CHECKOUT = Path(__file__).resolve().parents[1]
WEEK = timedelta(days=7)
THIS_MONDAY = date.today() - timedelta(days=date.today().weekday())
COMMAND = [sys.executable, "-m", "retail_assets"]

# Written by commit 02bdb87, with the inputs of every plan. Its `asked/` holds the rows behind each week's forecast.csv.
RELEASED_PROJECT = CHECKOUT / "tests" / "fixtures" / "format-1-02bdb87.zip"
STORED_WEEK = date(2026, 12, 14)


def small_sales(next_week=THIS_MONDAY, weeks=60):
    return simulate(1, stores=2, products=6, categories=2, weeks=weeks, start=next_week - weeks * WEEK).sales


def write_project(folder, sales=None, settings=None, **side_tables):
    (folder / "input").mkdir(parents=True, exist_ok=True)
    for name, frame in {"sales": small_sales() if sales is None else sales, **side_tables}.items():
        frame.to_csv(folder / "input" / f"{name}.csv", index=False)
    if settings is not None:
        (folder / "retail.toml").write_text(settings, encoding="utf-8")
    return folder


def command(folder, *arguments, history=True):
    """Runs the command line in this process, and returns its exit status.

    Without `history`, Dagster keeps its record of the run in memory. On disk it is a quarter of a small run's work.
    """
    argv = ["retail-assets", *map(str, arguments), "--project", str(folder)]
    storage = nullcontext() if history else patch("retail_assets.cli.launch.open_instance", _instance_in_memory)
    with storage, patch.object(sys, "argv", argv), pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def _instance_in_memory(_project):
    from dagster import DagsterInstance

    return DagsterInstance.ephemeral()


def start(folder, *arguments, **options):
    """Starts the command line as a process of its own."""
    argv = [*COMMAND, *map(str, arguments), "--project", str(folder)]
    return subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def plan_file(folder, name, week=THIS_MONDAY):
    path = folder / "plans" / str(week) / name
    if name.endswith(".json"):
        return json.loads(path.read_text(encoding="utf-8"))
    return pd.read_csv(path, dtype={"store": str, "sku": str}, keep_default_na=False, na_values=[""])


def decisions(folder, week=THIS_MONDAY):
    """The bytes of every CSV file in a week's plan."""
    return {path.name: path.read_bytes() for path in (folder / "plans" / str(week)).glob("*.csv")}


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
