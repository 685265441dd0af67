"""The first release beside today's code, row by row, and how near the kernels come to the machine's limit."""

from benchmarks.speed.beside import backfill, chain, fixtures, grocery, reading, whatif
from benchmarks.speed.kernels import kernels
from benchmarks.speed.scale import dask, markdowns

__all__ = ["backfill", "chain", "dask", "fixtures", "grocery", "kernels", "markdowns", "reading", "whatif"]
