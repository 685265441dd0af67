"""Runs the same Python on two trees of source: the first release's, and this one."""

import json
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path

from benchmarks.pipeline import Ran, python

RELEASE = "02bdb87"
NOW = Path(__file__).resolve().parents[2]
# A quick look may take a share of the large sizes. Each row then says what it ran.
SHARE = float(os.environ.get("RETAIL_BENCH_SHARE", 1))


class Tree:
    """A tree of source, whose code runs in new processes on the installed libraries."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def python(self, *arguments: object) -> Ran:
        # An installed package has its bytecode.
        return python(*arguments, cwd=self.root, PYTHONPATH=str(self.root), PYTHONDONTWRITEBYTECODE="")

    def command(self, folder: Path, *arguments: object) -> Ran:
        return self.python("-m", "retail_assets", *arguments, "--project", folder)

    def value(self, code: str) -> tuple[Ran, dict]:
        """Runs code that leaves a `found` for JSON."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "found.json"
            ran = self.python("-c", f"{code}\nimport json; json.dump(found, open({str(path)!r}, 'w'))")
            return ran, json.loads(path.read_text())


@cache
def trees() -> tuple[Tree, Tree]:
    """Then and now. The release stays in the temporary folder, so that its kernels are compiled once."""
    folder = Path(tempfile.gettempdir()) / f"retail-assets-{RELEASE}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=NOW, check=True, capture_output=True).stdout
        draft = Path(tempfile.mkdtemp())
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(draft, filter="data")
        draft.rename(folder)
    return Tree(folder), Tree(NOW)


def compared(work: str, target: str, then: Ran, now: Ran, **more: object) -> dict[str, object]:
    """One row of a table: wall time, processor time and peak memory, then and now."""

    def figures(ran: Ran) -> str:
        return f"{ran.seconds:.1f} s, {ran.processor:.1f} CPU s, {ran.gigabytes:.1f} GB"

    faster = {"Times faster": f"{then.seconds / now.seconds:.1f}", "By CPU": f"{then.processor / now.processor:.1f}"}
    return {"Work": work, "Then": figures(then), "Now": figures(now), **faster, "Target": target, **more}


def each_compared(works: dict[str, str], then: list[Ran], now: list[Ran]) -> Iterator[dict[str, object]]:
    """A row for each work, by its name and target."""
    for (work, target), *runs in zip(works.items(), then, now, strict=True):
        yield compared(work, target, *runs)
