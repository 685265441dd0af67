"""Runs independent pieces of work here, or on a Dask cluster inside `with cluster(address)`.

Both paths call the same function on the same pieces and keep their order, so they give the same plans. Functions and
pieces must therefore pickle, and how work is cut into pieces must not depend on the number of workers. Linear algebra
keeps to one thread on both, since the last digits of its sums depend on how many share them.
"""

import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from retail_assets.errors import InputError
from retail_assets.solving.memory import reuse_freed_arrays
from retail_assets.solving.processes import here_or_in_processes

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 10

_client: ContextVar[Any] = ContextVar("dask_client", default=None)
# A worker has one core for each task, so what is delegated to it spreads no further.
_delegated: ContextVar[bool] = ContextVar("delegated", default=False)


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


def delegate(function: Callable[..., Answer], *arguments: Any) -> Answer:
    """`function(*arguments)`, on one of the cluster's workers if there is a cluster."""
    if (client := _client.get()) is None:
        return function(*arguments)
    answer: Answer = _submit(client, _Delegated(function, arguments)).result()
    return answer


def stream(function: Callable[[Piece], Answer], pieces: Iterable[Piece], *, delegating: bool = False) -> list[Answer]:
    """`function` of each piece, for pieces too large to hold together. It runs here, and may itself `spread`.

    Two are in hand at a time, so that the work on one fills the cores that reading the other leaves idle. If the
    function is `delegating` its work, there is one for each of a cluster's threads, and one more.
    """
    answers: list[Future[Answer]] = []
    running: set[Future[Answer]] = set()
    client = _client.get()
    in_hand = max(sum(client.nthreads().values()) if delegating and client else 0, 1) + 1
    with one_blas_thread(), ThreadPoolExecutor(in_hand) as pool:
        for piece in pieces:
            answers.append(pool.submit(copy_context().run, function, piece))
            del piece
            running.add(answers[-1])
            ended, running = wait(running, None if len(running) == in_hand else 0, FIRST_COMPLETED)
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
            self._pieces = [_submit(self._client, _Held(piece)) for piece in self._pieces]

    def map(self, function: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        """`function(piece, *arguments)` for each piece, in order."""
        call = _Call(function, arguments)
        if self._client is not None:
            return list(self._client.gather([_submit(self._client, call.on_worker, piece) for piece in self._pieces]))
        usable = 1 if _delegated.get() else cores()
        with one_blas_thread():
            if not self._threads:
                return here_or_in_processes(call.on_worker, self._pieces, usable)
            if min(len(self._pieces), usable) < 2:
                return [call(piece) for piece in self._pieces]
            with ThreadPoolExecutor(usable) as pool:
                return list(pool.map(call, self._pieces))


def _submit(client: Any, task: Callable[..., Any], *inputs: Any) -> Any:
    return client.submit(task, *inputs, key=f"retail-{uuid.uuid4().hex}")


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


class _Delegated:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Any:
        one_blas_thread()
        reuse_freed_arrays()
        token = _delegated.set(True)
        try:
            return self.function(*self.arguments)
        finally:
            _delegated.reset(token)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Sends the work inside to the Dask scheduler at `address`; with None it stays here."""
    if address is None:
        yield
        return
    with _connect(address) as client, warnings.catch_warnings():
        # The pieces go in the tasks on purpose, so that the scheduler can replay them.
        warnings.filterwarnings("ignore", "Sending large graph")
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
