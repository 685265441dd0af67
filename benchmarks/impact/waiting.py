"""How long `whatif` keeps a user waiting."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.harness import DATASETS, Rows, benchmark


def seconds(folder: str, *arguments: str) -> dict[str, str]:
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "retail_assets", *arguments, "--project", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    elapsed, after = time.perf_counter() - start, os.times()
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return {"Seconds": f"{elapsed:.1f}", "CPU seconds": f"{busy:.1f}"}


def questions_about(folder: Path) -> dict[str, tuple[str, ...]]:
    """The arguments of five questions about a planned project."""
    first = pd.read_csv(next(folder.glob("plans/*/prices.csv")), dtype="str").iloc[0]
    return {
        "One price": ("--price", f"{first['sku']}=-5%"),
        "A percentage on a category": ("--category", f"{first['category']}=+5%"),
        "A cost rise": ("--cost", "+8%"),
        "Another setting": ("--set", "max_change=0.05"),
        "What each rule costs": ("--rules",),
    }


@benchmark("What-if on grocery")
def whatif() -> Rows:
    """The whole command, from a new process, on a planned week of dunnhumby's "Breakfast at the Frat" (77 stores,
    55 products). The last two questions run the optimiser again, once and once for each rule. Seconds well above
    CPU seconds mean that the machine was busy with other work.
    """
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DATASETS / "grocery", Path(folder) / "input")
        seconds(folder, "run", "--only", "pricing")
        for name, arguments in questions_about(Path(folder)).items():
            yield {"Question": name, **seconds(folder, "whatif", *arguments), "Target": "3"}
