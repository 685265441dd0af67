"""The first release beside today's code, row by row, and how near the kernels come to the machine's limit."""

from benchmarks.speed.beside import backfill, chain, fixtures, grocery, reading, whatif

__all__ = ["backfill", "chain", "fixtures", "grocery", "reading", "whatif"]
