"""Keeps a large run from holding memory that it has freed."""

import ctypes
import gc
import os
import sys

LARGE_BYTES = 1_500_000_000
# The numbers of these settings in glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def share_heaps() -> None:
    """Has threads take memory from few heaps, where glibc would give each its own. One then reuses what another has
    freed, which takes a third off a large run's peak. It is for a program's start: a library must not decide this."""
    if sys.platform == "linux":
        _set(M_ARENA_MAX, max(len(os.sched_getaffinity(0)) // 2, 1))


def reuse_freed_arrays() -> None:
    """Dask starts its workers so that every freed array goes back to the system. Faulting each new one in then takes
    as long as the fit itself. These are the limits that glibc would have reached unaided."""
    if sys.platform == "linux":
        _set(M_MMAP_THRESHOLD, 32 << 20)
        _set(M_TRIM_THRESHOLD, 64 << 20)


def _set(setting: int, value: int) -> None:
    if option := getattr(ctypes.CDLL(None), "mallopt", None):
        option(setting, value)


def give_back() -> None:
    """The allocators keep what threads have freed, a gigabyte or more, and the next step's large arrays cannot use it.

    A smaller process keeps it, and so does not have to fault it in again.
    """
    import psutil
    import pyarrow as pa

    if psutil.Process().memory_info().rss < LARGE_BYTES:
        return
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
