import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.errors import InputError
from retail_assets.review import exports

SHOP = """Handle,Title,Body (HTML),Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Compare At Price
tee,Tee,<p>Soft</p>,Size,S,'0017,10.00,15.00
tee,,,,M,0018,12.00,14.00
tee,,,,,,,
mug,Mug,,Title,Default Title,mug,8.00,
hat,Hat,,Title,Default Title,NA,20.00,
"""


def plan(*rows):
    frame = pd.DataFrame(rows, columns=["store", "sku", "current_price", "price", "owner"])
    return frame.assign(name="A product", category="c", reason="why")


def shop(text=SHOP):
    return pd.read_csv(io.StringIO(text), dtype="str", keep_default_na=False)


WEEK = plan(("", "0017", 10, 10.5, "pricing"), ("", "mug", 8, 8, "pricing"), ("", "NA", 20, 14.99, "markdown"))


@given(st.lists(st.tuples(st.integers(1, 10**6), st.integers(0, 2)), max_size=12))
def test_exactly_the_changed_prices_are_exported_to_the_cent(cents):
    prices = plan(*(("", f"p{i}", old / 100, (old + step) / 100, "pricing") for i, (old, step) in enumerate(cents)))
    totals = {f"p{i}": old + step for i, (old, step) in enumerate(cents) if step}
    wanted = {sku: f"{total // 100}.{total % 100:02}" for sku, total in totals.items()}
    assert dict(exports.woocommerce(prices)[["SKU", "Regular price"]].to_numpy()) == wanted
    assert list(exports.plain(prices)["sku"]) == list(wanted)


def test_a_markdown_is_a_sale_price_beside_the_regular_one():
    assert exports.woocommerce(WEEK).to_numpy().tolist() == [["0017", "10.50", ""], ["NA", "20.00", "14.99"]]
    assert exports.shopify(WEEK).to_numpy().tolist() == [["0017", "10.50", ""], ["NA", "14.99", "20.00"]]


def test_the_end_of_a_promotion_is_a_change():
    last_week = plan(("", "mug", 8, 6, "promotion"))
    assert exports.woocommerce(WEEK, last_week).set_index("SKU").loc["mug"].tolist() == ["8.00", ""]
    assert "mug" in set(exports.plain(WEEK, last_week)["sku"])


def test_shopify_gets_every_variant_of_a_changed_product_and_no_other_product():
    assert exports.shopify(WEEK, products=shop()).to_csv(index=False, lineterminator="\n") == (
        "Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Compare At Price\n"
        "tee,Tee,Size,S,'0017,10.50,\n"
        "tee,,,M,0018,12.00,14.00\n"
        "hat,Hat,Title,Default Title,NA,14.99,20.00\n"
    )


def test_shopifys_other_headers_are_kept():
    renamed = {"Handle": "URL handle", "Variant SKU": "SKU", "Variant Price": "Price", "Option1 Value": "Option1 value"}
    assert exports.shopify(WEEK, products=shop().rename(columns=renamed))["Price"].tolist() == [
        "10.50",
        "12.00",
        "14.99",
    ]


def test_a_shop_export_that_would_lose_a_price_or_the_variants_is_refused():
    with pytest.raises(InputError, match=r"lacks 1 changed product \(NA\)"):
        exports.shopify(WEEK, products=shop().iloc[:4])
    with pytest.raises(InputError, match="Option1 Value"):
        exports.shopify(WEEK, products=shop().drop(columns="Option1 Value"))


def test_a_shop_takes_one_price_for_each_product():
    zones = plan(("web", "a", 5, 6, "pricing"), ("town", "a", 5, 5, "pricing"), ("", "b", 2, 3, "pricing"))
    with pytest.raises(InputError, match="--store"):
        exports.woocommerce(zones)
    assert exports.woocommerce(zones, store="web")["SKU"].tolist() == ["a", "b"]
    assert exports.woocommerce(zones, store="town")["SKU"].tolist() == ["b"]


def test_a_control_store_keeps_its_price_and_does_not_hold_up_the_rest():
    prices = plan(("", "a", 5, 6, "pricing"), ("held", "a", 5, 5, "control"))
    assert exports.woocommerce(prices)["Regular price"].tolist() == ["6.00"]
    assert exports.plain(prices, store="held").empty


def test_a_plain_file_says_where_a_chain_price_does_not_hold():
    prices = plan(("", "a", 5, 6, "pricing"), ("held", "a", 5, 5, "control"), ("held", "b", 2, 2, "control"))
    assert exports.plain(prices)[["store", "sku", "price"]].to_numpy().tolist() == [["", "a", 6], ["held", "a", 5]]
