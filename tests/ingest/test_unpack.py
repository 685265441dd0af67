"""One allowance covers all that an input file holds, however it is nested."""

import gzip
import io
import zipfile

import pytest

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.files.unpack import members
from retail_assets.ingest.vocabulary import SALES

LIMIT = 1_000_000
TABLE = b"0" * 300_000


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ANY_RATIO_BYTES", LIMIT)
    monkeypatch.setattr(limits, "PACKING_RATIO", 1)

    def unpack(inner, count):
        (tmp_path / "sales.zip").write_bytes(zipped({f"{number}.gz": inner for number in range(count)}))
        return members(tmp_path / "sales.zip", "sales.zip", SALES, tmp_path)

    return unpack


@pytest.mark.parametrize(
    "inner",
    [gzip.compress(TABLE), zipped({"a.csv": TABLE}), zipped({"xl/workbook.xml": TABLE})],
    ids=["gzip", "zip", "workbook"],
)
def test_parts_that_each_fit_are_refused_once_together_they_do_not(unpack, inner, tmp_path):
    with pytest.raises(InputError, match=r"^sales\.zip unpacks to more than 1 MB"):
        unpack(inner, 40)
    assert sum(path.stat().st_size for path in tmp_path.iterdir() if not path.suffix) <= LIMIT
    assert len(unpack(inner, 3)) == 3


def test_files_are_counted_over_all_the_archives(unpack, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 10)
    with pytest.raises(InputError, match="holds over 10 files"):
        unpack(zipped({f"{number}.csv": b"a" for number in range(4)}), 4)
