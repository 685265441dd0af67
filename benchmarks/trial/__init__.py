"""Whether a trial finds what is there, and nothing that is not."""

from benchmarks.trial.loop import closed_loop, many_draws
from benchmarks.trial.real import planted

__all__ = ["closed_loop", "many_draws", "planted"]
