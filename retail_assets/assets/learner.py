"""A process that makes weeks' learning steps ahead of their runs, which then find them done and record them.

A run still tests each step's sources, so a learner that fails or dies only leaves the work to the run. Requests and
replies are lines of JSON on the process's standard streams.
"""

import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any

from retail_assets import progress
from retail_assets.project import Project
from retail_assets.solving.start import tune_process

# Loaded while the command reads the inputs.
LIBRARIES = (
    "duckdb",
    "pyarrow.parquet",
    "retail_assets.seasonality.planning.reading",
    "retail_assets.demand.learn",
    "retail_assets.demand.structured.fit",
    "retail_assets.assets.demand",
)
NO_WAIT_SECONDS = 0.05

_asked: dict[tuple[Path, date], "Learner"] = {}


class Learner:
    """One such process, for one project. `meanwhile` is given a week before this process waits for it.

    It `has_time` for more if the last week was ready when it was wanted.
    """

    def __init__(self, project: Project, meanwhile: Callable[[date], None]) -> None:
        self._root, self._meanwhile = project.root, meanwhile
        self.has_time = False
        self._seconds: dict[date, dict[str, float]] = {}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, project.root],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def ask(self, week: date, steps: Sequence[str]) -> None:
        """Has these steps made for a week, after the weeks already asked for. A week is asked of one learner, once."""
        assert self._process.stdin
        if (self._root, week) not in _asked:
            _asked[self._root, week] = self
            with suppress(OSError):
                os.write(self._process.stdin.fileno(), f"{json.dumps([str(week), *steps])}\n".encode())

    def seconds(self, week: date) -> dict[str, float]:
        """Waits for a week, and gives the time of each step that had work to do."""
        assert self._process.stdout
        if week in self._seconds:
            return self._seconds[week]
        self._meanwhile(week)
        start = time.monotonic()
        while week not in self._seconds and (line := self._process.stdout.readline()).endswith(b"\n"):
            match json.loads(line):
                case {"week": day, "seconds": seconds}:
                    self._seconds[date.fromisoformat(day)] = seconds
                case {"logger": name, "level": level, "text": text}:
                    logging.getLogger(name).log(level, "%s", text)
        self.has_time = time.monotonic() - start < NO_WAIT_SECONDS
        return self._seconds.setdefault(week, {})

    def close(self) -> None:
        """Ends the process. What it was writing is whole or absent."""
        for key in [key for key, learner in _asked.items() if learner is self]:
            del _asked[key]
        with self._process:
            self._process.kill()


def seconds_spent(project: Project, week: date, step: str) -> float:
    """Waits for any learner that has this week in hand, and gives the time that it worked on this step."""
    learner = _asked.get((project.root, week))
    return learner.seconds(week).get(step, 0.0) if learner else 0.0


def _serve(root: Path) -> None:
    tune_process()
    replies = os.dup(1)
    os.dup2(2, 1)  # Whatever a library prints is no reply.

    def reply(**fields: Any) -> None:
        try:
            os.write(replies, f"{json.dumps(fields)}\n".encode())
        except OSError:  # The command has ended.
            os._exit(0)

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            reply(logger=record.name, level=record.levelno, text=self.format(record))

    logging.getLogger().addHandler(Forward())
    for name in LIBRARIES:
        import_module(name)
    for line in sys.stdin:
        day, *steps = json.loads(line)
        reply(week=day, seconds=_learn(Project(root), date.fromisoformat(day), steps))


def _learn(project: Project, week: date, steps: Sequence[str]) -> dict[str, float]:
    from retail_assets import catalogue
    from retail_assets.assets import demand, promotions, residuals, seasonality
    from retail_assets.assets.reuse import REUSED
    from retail_assets.solving.workers import one_blas_thread

    assets = seasonality.sku_clusters, demand.demand_model, residuals.residual_clusters, promotions.past_promotions
    seconds = {}
    # A step that fails here is run again in its week's turn, and then says why.
    with suppress(Exception), project.lock(week), one_blas_thread():
        for stored in (asset.stored for asset in assets if asset.table.name in steps):
            progress.report(stored.name)
            start = time.perf_counter()
            if REUSED not in stored.run(week, project).figures:
                seconds[stored.name] = time.perf_counter() - start
        if promotions.past_promotions.table.name in seconds:
            catalogue.keep(project.store, week)  # which it has just made, and the run then need not
    return seconds


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
