"""Moves a long row of pieces that hold the GIL into processes of this machine."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from statistics import median_low
from typing import TypeVar

from retail_assets import progress
from retail_assets.errors import RetailError

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

# A process takes a second or two to load its libraries.
WORTHWHILE_SECONDS = 6.0
TIMED_PIECES, FEWEST_PIECES, MOST_PROCESSES = 2, 4, 8
# A process whose parent was killed ends after this long.
IDLE_SECONDS = 10
# Each process has one core. Threads of its own would spin, waiting for the others' cores.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def here_or_in_processes(function: Callable[[Piece], Answer], pieces: Sequence[Piece], cores: int) -> list[Answer]:
    """`function` of each piece. It starts here, and hands the rest over once it is clear that they will take long."""
    answers: list[Answer] = []
    seconds: list[float] = []
    may_start = cores > 1 and not multiprocessing.current_process().daemon
    with closing(progress.along(pieces, len(pieces))) as turns:
        for done, piece in enumerate(turns):
            left = len(pieces) - done
            timed = may_start and done >= TIMED_PIECES and left >= FEWEST_PIECES
            if timed and median_low(seconds) * left > WORTHWHILE_SECONDS:
                turns.close()
                return answers + _in_processes(function, pieces[done:], min(cores, left, MOST_PROCESSES))
            start = time.perf_counter()
            answers.append(function(piece))
            seconds.append(time.perf_counter() - start)
    return answers


def _in_processes(function: Callable[[Piece], Answer], pieces: Sequence[Piece], count: int) -> list[Answer]:
    try:
        with process_pool(count) as pool:
            answers = [pool.submit(function, piece) for piece in pieces]
            with closing(progress.along(answers, len(answers))) as turns:
                return [answer.result() for answer in turns]
    except BrokenProcessPool as error:
        raise RetailError("A worker process died, most likely for lack of memory. Free some, and run again.") from error


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    """Processes that are killed at the end of the `with` block."""
    # Unlike the standard pool, loky's does not run the user's script again in each process.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, timeout=IDLE_SECONDS, initializer=_leave_interrupts_to_the_parent, env=ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
