"""Decides which products share a part, so that it hardly changes from one week to the next.

Categories stand in the order of a hash of their names. Too many rows for one part are divided where the first bit of
the hashes differs, as in extendible hashing. A category that grows, comes or goes then disturbs no part but its own.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from retail_assets.ingest.ordering import Ints


class Packing:
    """Products with these `categories`, in an `order` in which every part is one stretch."""

    def __init__(self, categories: Sequence[str | None]) -> None:
        hashes = {name: _hashed(name) for name in set(categories)}
        keys = np.array([hashes[name] for name in categories], np.int64)
        self.order = np.argsort(keys, kind="stable")
        self._keys = keys[self.order]

    def parts(self, rows: Ints, most_rows: int, whole_categories: bool) -> list[range]:
        """The stretches of `order` that make the parts, given each product's `rows`. None is empty."""
        before = np.concatenate([[0], np.cumsum(rows[self.order])])

        def divided(start: int, end: int) -> Iterator[range]:
            differing = int(self._keys[start] ^ self._keys[end - 1]).bit_length()
            if before[end] - before[start] <= most_rows or (whole_categories and not differing):
                yield range(start, end)
            elif differing:
                middle = int(np.searchsorted(self._keys, self._keys[end - 1] >> (differing - 1) << (differing - 1)))
                yield from (*divided(start, middle), *divided(middle, end))
            else:
                starts = [start]
                while starts[-1] < end:
                    fitting = int(np.searchsorted(before, before[starts[-1]] + most_rows, side="right")) - 1
                    starts.append(min(max(fitting, starts[-1] + 1), end))
                yield from (range(*ends) for ends in pairwise(starts))

        parts = divided(0, len(self.order)) if len(self.order) else ()
        return [part for part in parts if before[part.stop] > before[part.start]]


def _hashed(category: str | None) -> int:
    return int.from_bytes(hashlib.sha256(repr(category).encode()).digest()[:7])
