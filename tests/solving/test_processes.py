import os

import pytest

from retail_assets.errors import RetailError
from retail_assets.solving import processes
from retail_assets.solving.processes import here_or_in_processes


@pytest.fixture
def _any_work_is_long(monkeypatch):
    monkeypatch.setattr(processes, "WORTHWHILE_SECONDS", -1)


def test_short_work_stays_here():
    assert here_or_in_processes(lambda piece: (piece, os.getpid()), range(9), 2) == [(n, os.getpid()) for n in range(9)]


@pytest.mark.usefixtures("_any_work_is_long")
@pytest.mark.parametrize(("cores", "here"), [(1, 9), (2, 2)])
def test_long_work_moves_to_other_cores_and_keeps_its_order(cores, here):
    squares, homes = zip(*here_or_in_processes(lambda piece: (piece**2, os.getpid()), range(9), cores), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25, 36, 49, 64)
    assert homes.count(os.getpid()) == here


@pytest.mark.usefixtures("_any_work_is_long")
def test_a_process_starts_no_openmp_threads_of_its_own(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert here_or_in_processes(lambda _: os.environ["OMP_NUM_THREADS"], range(6), 2) == ["2"] * 2 + ["1"] * 4


@pytest.mark.usefixtures("_any_work_is_long")
def test_a_piece_fails_in_a_process_as_it_would_here():
    with pytest.raises(ZeroDivisionError):
        here_or_in_processes(lambda piece: 1 / (piece - 5), range(9), 2)


@pytest.mark.usefixtures("_any_work_is_long")
def test_a_killed_process_is_one_clear_error():
    parent = os.getpid()
    with pytest.raises(RetailError, match="A worker process died"):
        here_or_in_processes(lambda _: os.getpid() == parent or os._exit(9), range(9), 2)
