"""Rows of delimited text, however untidy."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.files.pieces import by_piece

Row = tuple[int, list[str]]

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_MOST_LINES_IN_A_ROW = 1_000


def lines(path: Path, encoding: str, label: str) -> Iterator[str]:
    """The file's lines, whichever way they end."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(limits.LINE_CHARACTERS + 1), ""), 1):
            if len(line) > limits.LINE_CHARACTERS:
                raise InputError(
                    f"{label}, line {number}: the line is longer than the limit of {limits.LINE_CHARACTERS:,} "
                    "characters. Check that this is a table with one row on each line."
                )
            yield line


def declared_delimiter(first_line: str) -> str | None:
    """The delimiter that Excel's opening line `sep=;` declares, if the file has one."""
    declared = re.fullmatch(r'"?sep=([^\w"\n])"?[,;\t ]*\n?', first_line, re.I)
    return declared[1] if declared else None


def rows(text: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Each row with the line it starts on. A stray quote spoils no line but its own."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    numbered, unread = enumerate(text, 1), deque[tuple[int, str]]()

    def following() -> tuple[int, str] | None:
        return unread.popleft() if unread else next(numbered, None)

    def continued(taken: list[tuple[int, str]]) -> Iterator[str]:
        yield taken[0][1]
        while len(taken) < _MOST_LINES_IN_A_ROW and (more := following()):
            taken.append(more)
            yield more[1]

    while first := following():
        number, line = first
        if '"' not in line:
            yield number, line.rstrip("\n").split(delimiter)
            continue
        taken = [first]
        try:
            cells = next(csv.reader(continued(taken), delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            cells = []
        if not cells or _swallows_rows(taken, len(cells), delimiter):
            unread.extendleft(reversed(taken[1:]))
            cells = _split_leniently(line.rstrip("\n"), delimiter)
        yield number, cells


def _swallows_rows(taken: list[tuple[int, str]], width: int, delimiter: str) -> bool:
    """Two stray quotes, such as inch marks, look like one cell that spans the whole rows between them."""
    return len(taken) > 1 and width > 2 and all(line.count(delimiter) >= width - 1 for _, line in taken)


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Quotes count only where they enclose a whole cell."""
    mark = re.escape(delimiter)
    cell = re.compile(rf'(?: *+"((?:[^"]|"")*+)" *+|([^{mark}]*+)){mark}')
    return [bare or enclosed.replace('""', '"') for enclosed, bare in cell.findall(line + delimiter)]


def count_lines(path: Path, delimiter: str) -> tuple[int, int]:
    """How many lines there are up to the last that is not empty, and how many of them end in the delimiter."""
    import numpy as np

    def counted(blocks: Iterator[bytes]) -> tuple[int, int]:
        count = open_ended = 0
        for block in blocks:
            text = np.frombuffer(block, np.uint8)
            ends = np.flatnonzero(text[2:] == ord("\n")) + 1
            count += len(ends)
            open_ended += int(np.count_nonzero(text[ends - (text[ends] == ord("\r"))] == ord(delimiter)))
        return count, open_ended

    count, open_ended = map(sum, zip(*by_piece(path, counted, overlap=2), strict=True))
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        tail = file.read()
    trailing = tail[len(tail.rstrip(b"\r\n")) :].count(b"\n")
    return count - trailing + 1, open_ended + tail.endswith(delimiter.encode())
