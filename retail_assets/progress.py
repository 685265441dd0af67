"""Lets long work say what it is doing, to whoever started it."""

import logging
import time
from collections.abc import Generator, Iterable
from contextvars import ContextVar
from typing import TypeVar

Piece = TypeVar("Piece")

LOGGER = logging.getLogger("retail_assets.progress")
LOGGER.setLevel(logging.INFO)
# A pace is not judged from less.
FEWEST_SECONDS = 2.0

_doing: ContextVar[str] = ContextVar("doing", default="")
_counting: ContextVar[bool] = ContextVar("counting", default=False)


def report(doing: str) -> None:
    """A few words for the progress line, such as "compiling the markdown kernel". Counted work keeps the line."""
    if not _counting.get():
        _doing.set(doing)
        LOGGER.info("%s", doing)


def along(pieces: Iterable[Piece], count: int) -> Generator[Piece, None, None]:
    """The `count` pieces of what was last reported. As each is taken, the line says how long the rest should take.

    Work that is counted within a piece stays silent. A caller that goes on after an error must close this.
    """
    if count < 2 or _counting.get():
        yield from pieces
        return
    doing, start = _doing.get(), time.monotonic()
    _counting.set(True)
    try:
        for done, piece in enumerate(pieces):
            LOGGER.info("%s", ", ".join(filter(None, [doing, place(done, count, time.monotonic() - start)])))
            yield piece
    finally:
        _counting.set(False)


def place(done: int, count: int, seconds: float) -> str:
    """Such as "3 of 26, about 2 min left", where `done` pieces have taken `seconds`."""
    if not done or seconds < FEWEST_SECONDS:
        return f"{done + 1} of {count}"
    left = seconds / done * (count - done)
    span = f"{max(5 * round(left / 5), 5)} s" if left < 90 else f"{round(left / 60)} min"
    return f"{done + 1} of {count}, about {span} left"
