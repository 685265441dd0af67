"""Whether the plans pay, whether `impact` can tell, and how fast `whatif` answers."""

from benchmarks.impact.loop import closed_loop, known_gain
from benchmarks.impact.splits import placebo, planted
from benchmarks.impact.waiting import whatif

__all__ = ["closed_loop", "known_gain", "placebo", "planted", "whatif"]
