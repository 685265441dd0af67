import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from retail_assets.solving.workers import spread, stream


def blas_threads(_piece):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("run", [spread, stream])
def test_pieces_do_their_linear_algebra_on_one_thread(run):
    run(blas_threads, range(2))
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads(None)
        assert run(blas_threads, range(3)) == [{1}] * 3
        assert blas_threads(None) == before


def test_a_stream_keeps_its_order_and_holds_two_pieces_at_most():
    held, most, last_is_read = set(), [], threading.Event()

    def pieces():
        for piece in range(6):
            held.add(piece)
            most.append(len(held))
            yield piece
        last_is_read.set()

    def square(piece):
        # The first piece outlasts all the others.
        last_is_read.wait(60 if piece == 0 else 0)
        held.remove(piece)
        return piece**2

    assert stream(square, pieces()) == [0, 1, 4, 9, 16, 25]
    assert max(most) == 2


@pytest.mark.parametrize("pause", [0, 0.02])
def test_a_stream_stops_reading_at_a_failure(pause):
    pieces = iter(range(1000))

    def paced():
        for piece in pieces:
            threading.Event().wait(pause)
            yield piece

    with pytest.raises(ZeroDivisionError):
        stream(lambda piece: 1 / piece, paced())
    assert next(pieces, None) is not None
