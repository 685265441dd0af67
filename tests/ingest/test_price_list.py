import pytest

from retail_assets.errors import InputError
from retail_assets.ingest import read_price_list


def read(shop, content):
    path = shop.root / "prices.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_price_list(shop.project, path).to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffSKU, Price\n0017,4.99\n\nKäse,2\n",
        "sku;current_price;price\r\n0017;5,49;4,99 €\r\nKäse;2,19;2,00 €\r\n".encode("cp1252"),
        "sku\tnew price\r\n0017\t4.99\r\nKäse\t2\r\n0017\t4.99\r\n".encode("utf-16"),
    ],
)
def test_a_price_list_is_read_as_a_spreadsheet_saves_it(shop, content):
    assert read(shop, content) == [["", "0017", 4.99], ["", "Käse", 2.0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sku,price\na,1.50\nb,free\n", "line 3"),
        ("sku,price\na,1.50\nb,4,99\nc,2.50\n", "line 3"),
        ("sku,price\na,1.50\na,1.60\n", "line 3: a already has another price"),
        ("sku,cost\na,1\n", "price"),
        ("sku,price\n", "no prices"),
    ],
)
def test_a_price_list_with_one_doubtful_row_is_refused(shop, content, message):
    with pytest.raises(InputError, match=message):
        read(shop, content)
