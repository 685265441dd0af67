"""What a process of ours sets before it loads its libraries."""

import gc
import os

from retail_assets.solving.memory import share_heaps


def tune_process() -> None:
    """Sets the allocator, the collector and BLAS for the whole process. It is for a program: a library must not."""
    share_heaps()
    gc.set_threshold(100_000, 20)  # importing the libraries would otherwise start hundreds of collections
    # Our linear algebra keeps to one thread anyway, and the others would spin on the cores as they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
