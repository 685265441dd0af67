"""What a benchmark is: a function whose docstring is its method and whose rows are its figures."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

Rows = Iterable[Mapping[str, object]]

DATASETS = Path(__file__).resolve().parents[2] / "shared" / "datasets"


@dataclass(frozen=True)
class Benchmark:
    title: str
    run: Callable[[], Rows]


def benchmark(title: str) -> Callable[[Callable[[], Rows]], Benchmark]:
    return lambda run: Benchmark(title, run)


@dataclass(frozen=True)
class Measured:
    value: Any
    seconds: float
    gigabytes: float


def measured(function: Callable[..., Any], *arguments: Any) -> Measured:
    """Calls a module-level function in a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments).result()


def _measure(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Measured:
    start = time.perf_counter()
    value = function(*arguments)
    return Measured(value, time.perf_counter() - start, _peak_bytes() / 1e9)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
    status = Path("/proc/self/status")
    if not status.exists():
        return max(children, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
    # On Linux ru_maxrss starts from the parent's peak; VmHWM does not.
    return max(children, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024)
