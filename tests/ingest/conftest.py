import pytest

from tests.ingest.shop import Shop


@pytest.fixture
def shop(tmp_path):
    # Quotes, wildcards and = in the path must reach DuckDB as plain text.
    return Shop(tmp_path / "o'shop [1]" / "sku=x")
