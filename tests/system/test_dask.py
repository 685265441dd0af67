"""A real scheduler and separate worker processes, on loopback."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack
from datetime import date
from functools import partial

import pytest
from distributed import Client
from threadpoolctl import threadpool_info

from retail_assets.errors import InputError
from retail_assets.simulate.demo import write_demo
from retail_assets.solving import workers
from tests.projects import CHECKOUT, command, decisions, start
from tests.system.processes import eventually, free_port, running

pytestmark = pytest.mark.system

DASK = [sys.executable, "-m", "dask"]
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def address():
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    options = {"stderr": subprocess.DEVNULL, "env": os.environ | {"PYTHONPATH": str(CHECKOUT)}}
    with ExitStack() as stack:
        stack.enter_context(running([*DASK, "scheduler", "--port", port, *LOOPBACK_ONLY], **options))
        for _ in range(2):
            worker = [*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK_ONLY]
            stack.enter_context(running(worker, **options))
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2)
        yield address


def where(piece, offset):
    return piece + offset, os.getpid()


def test_resident_pieces_stay_on_their_workers_and_outlive_one(address):
    with workers.cluster(address):
        resident = workers.Resident(range(12))
        first, second = resident.map(where, 0), resident.map(where, 100)
        homes = [pid for _, pid in first]
        assert os.getpid() not in homes
        assert second == list(zip(range(100, 112), homes, strict=True))
        os.kill(homes[0], signal.SIGKILL)
        assert [value for value, _ in resident.map(where, 1)] == list(range(1, 13))


def threads_used(_piece):
    return os.getpid(), set(workers.spread(lambda _: threading.get_ident(), range(8))) == {threading.get_ident()}


def test_delegated_work_runs_on_a_worker_and_keeps_to_its_core(address):
    with workers.cluster(address):
        found = workers.stream(partial(workers.delegate, threads_used), range(6), delegating=True)
    assert len(found) == 6
    assert all(pid != os.getpid() and one_thread for pid, one_thread in found)


def blas_threads(_piece):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_a_worker_does_its_linear_algebra_on_one_thread_as_a_local_run_does(address):
    with workers.cluster(address):
        assert workers.spread(blas_threads, range(4)) == [{1}] * 4


def test_the_cluster_gives_the_local_plans_though_a_worker_is_killed_mid_run(address, tmp_path):
    local, spread = tmp_path / "local", tmp_path / "spread"
    for folder in (local, spread):
        write_demo(folder, date.today())
    with (spread / "retail.toml").open("a") as settings:
        settings.write(f'\n[cluster]\nscheduler = "{address}"\n')
    process = start(spread, "run")
    with Client(address) as client:
        pids = client.run(os.getpid)
        busy = eventually(lambda: [at for at, tasks in client.processing().items() if tasks], "work on a worker")
        os.kill(pids[busy[0]], signal.SIGKILL)
        output, _ = process.communicate()
        assert process.returncode == 0, output
        (loaded,) = client.run(
            lambda: {name.split(".")[1] for name in sys.modules if "retail_assets." in name}
        ).values()
    assert {"demand", "pricing", "markdown", "assortment"} <= loaded
    assert command(local, "run") == 0
    assert decisions(spread) == decisions(local)


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with (
        pytest.raises(InputError, match="no Dask scheduler answers"),
        workers.cluster(f"tcp://127.0.0.1:{free_port()}"),
    ):
        pass
