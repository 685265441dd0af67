import pytest

from retail_assets.wording import money


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (4.5, "€", "€4.50"),
        (1234.4, "EUR", "EUR 1,234"),
        (99.999, None, "100"),
        (-3, "$", "-$3.00"),
        (-1e-9, None, "0.00"),
    ],
)
def test_money_is_written_as_a_merchant_would(amount, currency, text):
    assert money(amount, currency) == text
