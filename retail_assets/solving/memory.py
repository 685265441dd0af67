"""Hands freed memory back to the system, between the steps of a large run."""

import ctypes
import gc
import sys

LARGE_BYTES = 1_500_000_000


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
