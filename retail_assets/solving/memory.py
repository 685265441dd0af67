"""Keeps a large run from holding memory that it has freed."""

import ctypes
import gc
import os
import sys

LARGE_BYTES = 1_500_000_000
# The number of this setting in glibc's malloc.h.
M_ARENA_MAX = -8


def share_heaps() -> None:
    """Has threads take memory from few heaps, where glibc would give each its own. One then reuses what another has
    freed, which takes a third off a large run's peak. It is for a program's start: a library must not decide this."""
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        option(M_ARENA_MAX, max(len(os.sched_getaffinity(0)) // 2, 1))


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
