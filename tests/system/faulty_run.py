"""`retail-assets run` with a fault built in: `FOLDER kill N` dies at the Nth write, `FOLDER solve` never ends."""

import itertools
import os
import signal
import sys
import threading
from pathlib import Path

from retail_assets.cli import main


def die_at_write(number):
    """Every file is flushed before it is renamed, so this dies with a draft on the disk."""
    writes, fsync = itertools.count(1), os.fsync
    os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL) if next(writes) == number else fsync(file)


def solve_for_an_hour(folder):
    import highspy
    import numpy as np

    from retail_assets import pricing
    from retail_assets.pricing.planning import weekly

    pairs = np.array(list(itertools.combinations(range(40), 2)))
    hard = pricing.Problem(
        single=np.zeros((40, 5)), pairs=pairs, tables=np.random.default_rng(0).normal(size=(780, 5, 5))
    )
    run = highspy.Highs.run

    def announced(solver):
        threading.Timer(1, (folder / "solving").touch).start()
        return run(solver)

    highspy.Highs.run = announced
    weekly.plan = lambda *_, **__: pricing.solve(hard, method="milp", time_limit=3600)


if __name__ == "__main__":
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # as in a terminal, also when the tests run in the background
    folder, fault, *number = sys.argv[1:]
    die_at_write(int(*number)) if fault == "kill" else solve_for_an_hour(Path(folder))
    sys.argv = ["retail-assets", "run", "--project", folder]
    main()
