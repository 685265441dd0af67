"""What long work says of itself."""

from contextvars import Context

import pytest

from retail_assets import progress
from retail_assets.solving.processes import here_or_in_processes


def test_time_left_follows_the_pace_so_far():
    assert progress.place(0, 26, 0.0) == "1 of 26"
    assert progress.place(2, 26, 20.0) == "3 of 26, about 4 min left"
    assert progress.place(23, 26, 230.0) == "24 of 26, about 30 s left"


def test_counted_work_keeps_the_line_until_it_ends(caplog):
    def work():
        progress.report("fitting")
        for _ in progress.along("ab", 2):
            progress.report("a detail")
            assert list(progress.along("xyz", 3)) == ["x", "y", "z"]
        progress.report("writing")

    Context().run(work)
    assert caplog.messages == ["fitting", "fitting, 1 of 2", "fitting, 2 of 2", "writing"]


def test_a_piece_that_fails_gives_the_line_back(caplog):
    def work():
        with pytest.raises(ValueError) as kept:
            here_or_in_processes(int, ["x", "y"], 1)
        progress.report("going on")
        return kept

    Context().run(work)
    assert caplog.messages[-1] == "going on"
