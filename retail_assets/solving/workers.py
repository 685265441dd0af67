"""Runs independent pieces of work here, or on a Dask cluster inside `with cluster(address)`.

Both paths call the same function on the same pieces and keep their order, so they give the same plans. Functions and
pieces must therefore pickle, and how work is cut into pieces must not depend on the number of workers. Linear algebra
keeps to one thread on both, since the last digits of its sums depend on how many share them.
"""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from retail_assets.errors import InputError
from retail_assets.solving.processes import here_or_in_processes

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 10

_client: ContextVar[Any] = ContextVar("dask_client", default=None)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """Keeps linear algebra to one thread: at once, and until the end of a `with` block."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    # SciPy brings a BLAS of its own, and only libraries that are loaded can be limited.
    import_module("scipy.linalg")
    return ThreadpoolController()


def spread(function: Callable[[Piece], Answer], pieces: Iterable[Piece], *, threads: bool = True) -> list[Answer]:
    """`function` of each piece. Pass `threads=False` for work that holds the GIL or uses Pyomo: if long, it gets
    processes."""
    return Resident(pieces, threads=threads).map(function)


def stream(function: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> list[Answer]:
    """`function` of each piece, for pieces too large to hold together. It runs here, and may itself `spread`.

    Two are in hand at a time, so that the work on one fills the cores that reading the other leaves idle.
    """
    answers: list[Future[Answer]] = []
    running: set[Future[Answer]] = set()
    with one_blas_thread(), ThreadPoolExecutor(2) as pool:
        for piece in pieces:
            answers.append(pool.submit(copy_context().run, function, piece))
            del piece
            running.add(answers[-1])
            ended, running = wait(running, None if len(running) == 2 else 0, FIRST_COMPLETED)
            for answer in ended:
                answer.result()
        return [answer.result() for answer in answers]


class Resident(Generic[Piece]):
    """Pieces that stay where they are computed, for methods that pass over them many times.

    A function must not change its piece: after a worker is lost, the piece is sent again as it first was.
    """

    def __init__(self, pieces: Iterable[Piece], *, threads: bool = True) -> None:
        self._client = _client.get()
        self._threads = threads
        self._pieces: list[Any] = list(pieces)
        if self._client is not None:
            # Tasks, unlike scattered data, are replayed by the scheduler when their worker dies.
            self._pieces = [self._submit(_Held(piece)) for piece in self._pieces]

    def map(self, function: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        """`function(piece, *arguments)` for each piece, in order."""
        call = _Call(function, arguments)
        if self._client is not None:
            return list(self._client.gather([self._submit(call.on_worker, piece) for piece in self._pieces]))
        with one_blas_thread():
            if not self._threads:
                return here_or_in_processes(call.on_worker, self._pieces, cores())
            if len(self._pieces) < 2:
                return [call(piece) for piece in self._pieces]
            with ThreadPoolExecutor(cores()) as pool:
                return list(pool.map(call, self._pieces))

    def _submit(self, task: Callable[..., Any], *inputs: Any) -> Any:
        return self._client.submit(task, *inputs, key=f"retail-{uuid.uuid4().hex}")


class _Held:
    """Hides a piece from Dask, which would otherwise search its tuples and strings for tasks."""

    def __init__(self, piece: Any) -> None:
        self.piece = piece

    def __call__(self) -> Any:
        return self.piece


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self, piece: Any) -> Any:
        return self.function(piece, *self.arguments)

    def on_worker(self, piece: Any) -> Any:
        # Never undone: the limit is the whole process's, and another of its tasks may still be running.
        one_blas_thread()
        return self(piece)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Sends the work inside to the Dask scheduler at `address`; with None it stays here."""
    if address is None:
        yield
        return
    with _connect(address) as client:
        token = _client.set(client)
        try:
            yield
        finally:
            _client.reset(token)


def _connect(address: str) -> Any:
    where = f"retail.toml: cluster.scheduler = {address!r}"
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"{where} needs Dask. Install the `dask` extra, or remove the setting.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"{where}: no Dask scheduler answers there. Start one, or remove the setting.") from None
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(f"{where}: the scheduler has no workers. Start `dask worker {address}`.") from None
    return client
