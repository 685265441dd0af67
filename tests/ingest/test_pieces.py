import pytest

from retail_assets.ingest import state
from retail_assets.ingest.files import pieces
from retail_assets.ingest.files.delimited import count_lines


@pytest.fixture(autouse=True, params=[1, 3, 100])
def small_pieces(request, monkeypatch):
    monkeypatch.setattr(pieces, "BLOCK_BYTES", request.param)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2 * request.param)


def test_lines_are_counted_wherever_the_file_is_cut(tmp_path):
    (path := tmp_path / "sales.csv").write_bytes(b"a,b\r\n1,\r\n2,3\n4,\n5,6\n\n")
    assert count_lines(path, ",") == (5, 2)


def test_a_change_of_any_byte_changes_the_digest(tmp_path):
    digests, path = set(), tmp_path / "sales.csv"
    for place in range(14):
        path.write_bytes(bytes(at == place for at in range(13)))
        digests.add(state.observe(path, "sales.csv", None).digest)
    assert len(digests) == 14
