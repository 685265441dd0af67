"""`python -m benchmarks [AREA | AREA.NAME]... [--record]` prints figures, and can write them into the docs."""

import argparse
import importlib
import inspect
import re
import sys
import tempfile
from pathlib import Path

from filelock import FileLock

from benchmarks.harness import Benchmark

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
AREAS = (
    "pipeline",
    "ingest",
    "demand",
    "seasonality",
    "pricing",
    "markdown",
    "production",
    "assortment",
    "together",
    "solving",
    "impact",
    "review",
    "trial",
)


def section(key: str, benchmark: Benchmark) -> str:
    rows = []
    for row in benchmark.run():
        print(dict(row), file=sys.stderr, flush=True)
        rows.append(row)
    headers = list(dict.fromkeys(header for row in rows for header in row))
    cells = [headers, ["---"] * len(headers), *([str(row.get(header, "")) for header in headers] for row in rows)]
    table = "\n".join("| " + " | ".join(line) + " |" for line in cells)
    return f"### {benchmark.title}\n\n{inspect.getdoc(benchmark.run)}\n\n{table}\n\n`make bench AREA={key}`\n"


def record(key: str, text: str) -> None:
    """Replaces the benchmark's section on the page, or adds it at the end of its area."""
    with FileLock(Path(tempfile.gettempdir()) / "retail-assets-benchmarks.lock"):
        page = PAGE.read_text()
        old = re.search(rf"^### (?:(?!^##).)*?`make bench AREA={re.escape(key)}`\n", page, re.M | re.S)
        if old:
            PAGE.write_text(page[: old.start()] + text + page[old.end() :])
            return
        area = re.search(rf"^## {key.split('.')[0].title()}\n(?:(?!^## ).)*", page, re.M | re.S)
        PAGE.write_text(f"{page[: area.end()].rstrip()}\n\n{text}\n{page[area.end() :]}".rstrip() + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", nargs="*", default=AREAS)
    parser.add_argument("--record", action="store_true", help="write the figures into docs/benchmarks.md")
    arguments = parser.parse_args()
    for which in arguments.which:
        area, _, wanted = which.partition(".")
        if area not in AREAS:
            parser.error(f"no area {area}; choose from {', '.join(AREAS)}")
        module = importlib.import_module(f"benchmarks.{area}")
        found = {name: value for name, value in vars(module).items() if isinstance(value, Benchmark)}
        if wanted and wanted not in found:
            parser.error(f"no benchmark {which}; choose from {', '.join(found)}")
        for name in [wanted] if wanted else found:
            text = section(f"{area}.{name}", found[name])
            print(text, flush=True)
            if arguments.record:
                record(f"{area}.{name}", text)


if __name__ == "__main__":
    main()
