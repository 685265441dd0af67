"""Passes over a large file's bytes on several cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")

PIECE_BYTES, BLOCK_BYTES = 1 << 26, 1 << 20
# More would only wait for the disk.
_THREADS = 4


def by_piece(path: Path, function: Callable[[Iterator[bytes]], Answer], overlap: int = 0) -> list[Answer]:
    """`function` of the blocks of each piece of the file, in order. An empty file is one piece.

    Each block starts with the `overlap` bytes before it, which are spaces at the file's start.
    """

    def blocks(start: int) -> Iterator[bytes]:
        with path.open("rb") as file:
            for at in range(start, min(start + PIECE_BYTES, size), BLOCK_BYTES):
                before = at - file.seek(max(at - overlap, 0))
                yield b" " * (overlap - before) + file.read(before + BLOCK_BYTES)

    size = path.stat().st_size
    with ThreadPoolExecutor(_THREADS) as threads:
        return list(threads.map(function, map(blocks, range(0, max(size, 1), PIECE_BYTES))))
