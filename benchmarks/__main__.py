"""`python -m benchmarks [AREA | AREA.NAME]... [--record]` prints each method and its figures, and can keep them."""

import argparse
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

from benchmarks.harness import Benchmark

HERE = Path(__file__).resolve().parent
RECORDS = HERE.parent / "build" / "benchmarks"
SHARED = ("__main__", "bounds", "harness")


def benchmarks_of(area: str) -> dict[str, Benchmark]:
    module = importlib.import_module(f"benchmarks.{area}")
    return {name: value for name, value in vars(module).items() if isinstance(value, Benchmark)}


def section(key: str, benchmark: Benchmark) -> str:
    rows = []
    for row in benchmark.run():
        print(dict(row), file=sys.stderr, flush=True)
        rows.append(row)
    headers = list(dict.fromkeys(header for row in rows for header in row))
    cells = [headers, ["---"] * len(headers), *([str(row.get(header, "")) for header in headers] for row in rows)]
    table = "\n".join("| " + " | ".join(line) + " |" for line in cells)
    return f"### {benchmark.title}\n\n{inspect.getdoc(benchmark.run)}\n\n{table}\n\n`make bench AREA={key}`\n"


def main() -> None:
    areas = [module.name for module in pkgutil.iter_modules([str(HERE)]) if module.name not in SHARED]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", nargs="*", default=areas)
    parser.add_argument("--record", action="store_true", help="also write each table to build/benchmarks/")
    arguments = parser.parse_args()
    for which in arguments.which:
        area, _, wanted = which.partition(".")
        if area not in areas:
            parser.error(f"no area {area}; choose from {', '.join(areas)}")
        found = benchmarks_of(area)
        if wanted and wanted not in found:
            parser.error(f"no benchmark {which}; choose from {', '.join(found)}")
        for name in [wanted] if wanted else found:
            text = section(f"{area}.{name}", found[name])
            print(text, flush=True)
            if arguments.record:
                RECORDS.mkdir(parents=True, exist_ok=True)
                (RECORDS / f"{area}.{name}.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
