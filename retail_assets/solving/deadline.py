"""A time limit that is handed down from a solve to its steps."""

import time


class Deadline:
    """A time limit in seconds, counted from when it is made.

    It is a backstop: methods stop on work done, so that equal seeds agree.
    """

    def __init__(self, seconds: float) -> None:
        if not seconds >= 0:
            raise ValueError(f"time_limit must be zero or more seconds, not {seconds}")
        self._start = time.perf_counter()
        self.seconds = seconds

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left, and never below zero."""
        return max(0.0, self.seconds - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether no time is left."""
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """A deadline for one step, which may use this fraction of the time that is left."""
        return Deadline(self.remaining * fraction)
