import io
import itertools

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.errors import InputError
from retail_assets.review import exports
from retail_assets.review.exports import screening
from retail_assets.review.exports.changes import for_one_shop
from retail_assets.review.exports.shopify_form import shopify_variants
from retail_assets.review.exports.variants import read_products
from retail_assets.review.exports.woocommerce_form import DATED, MIXED, woocommerce_variants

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
        "tee,Tee,Size,S,'0017,10.50,15.00\n"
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


def test_a_shop_export_that_would_lose_the_variants_is_refused():
    with pytest.raises(InputError, match="Option1 Value"):
        exports.shopify(WEEK, products=shop().drop(columns="Option1 Value"))


def test_shopify_keeps_a_draft_a_draft_and_a_linked_option_linked_and_touches_no_stock():
    colour = "product.metafields.shopify.color-pattern"
    products = shop().assign(
        **{"Option1 Linked To": [colour, "", "", "", ""], f"Color ({colour})": ["red; blue", "", "", "", ""]},
        **{"Variant Inventory Qty": "7", "Care (product.metafields.custom.care)": "Wash"},
        Published="false",
        Status=["draft", "", "", "active", "archived"],
    )
    sent = exports.shopify(WEEK, products=products)
    carried = ["Option1 Linked To", f"Color ({colour})", "Published", "Status"]
    assert list(sent.columns[7:]) == carried
    assert sent[carried].to_numpy().tolist() == products.loc[[0, 1, 4], carried].to_numpy().tolist()


def test_a_product_without_a_sku_goes_by_its_name_and_one_that_is_absent_blocks_nothing():
    prices = plan(*(("", name, old, old + 1, "pricing") for name, old in [("Tee - M", 12), ("Mug", 8), ("gone", 3)]))
    products = shop().assign(**{"Variant SKU": ""})
    assert exports.shopify(prices, products=products)["Variant Price"].tolist() == ["10.00", "13.00", "9.00"]
    assert list(held(prices, None, shopify_variants, products).index) == ["gone"]


def in_shopify(price, struck_out):
    header = "Handle,Title,Option1 Value,Variant SKU,Variant Price,Variant Compare At Price"
    return shop(f"{header}\na,A,Default Title,a,{price},{struck_out}")


def in_woocommerce(price, struck_out):
    return shop(f"ID,SKU,Regular price,Sale price\n7,a,{struck_out or price},{struck_out and price}")


def after_shopify(prices, previous, products):
    return tuple(exports.shopify(prices, previous, None, products).iloc[0, -2:])


def after_woocommerce(prices, previous, products):
    _, regular, sale, _ = exports.woocommerce(prices, previous, None, products).iloc[0]
    return (sale, regular) if sale else (regular, "")


def held(prices, previous, variants, products, compare_prices=True):
    rows = for_one_shop(prices, previous, None)
    return screening.against_shop(rows, variants(products, rows), compare_prices=compare_prices)


PLATFORMS = pytest.mark.parametrize(
    ("listed", "imported", "variants"),
    [(in_shopify, after_shopify, shopify_variants), (in_woocommerce, after_woocommerce, woocommerce_variants)],
    ids=["shopify", "woocommerce"],
)


@PLATFORMS
@pytest.mark.parametrize(
    ("before", "price", "owner", "after"),
    [
        (("10.00", "15.00"), 11, "pricing", ("11.00", "15.00")),
        (("10.00", "11.00"), 11, "pricing", ("11.00", "")),
        (("10.00", "10.50"), 11, "pricing", ("11.00", "")),
        (("10.00", "15.00"), 7, "markdown", ("7.00", "15.00")),
        (("10.00", ""), 7, "promotion", ("7.00", "10.00")),
        (("8.00", "10.00"), 7, "markdown", ("7.00", "10.00")),
        (("11.00", "15.00"), 11, "pricing", ("11.00", "15.00")),
        (("10.01", ""), 9, "pricing", ("9.00", "")),
    ],
)
def test_what_is_struck_out_beside_a_change_from_ten(listed, imported, variants, before, price, owner, after):
    prices = plan(("", "a", 10, price, owner))
    assert held(prices, None, variants, listed(*before)).empty
    assert imported(prices, None, listed(*before)) == after


@pytest.mark.parametrize(
    ("listed", "form", "variants"),
    [(in_shopify, exports.shopify, shopify_variants), (in_woocommerce, exports.woocommerce, woocommerce_variants)],
    ids=["shopify", "woocommerce"],
)
def test_every_run_of_sales_leaves_the_shop_as_it_was(listed, form, variants):
    """One product for each standing price and each three weeks of prices, which end at the regular one."""
    runs = list(itertools.product(["", "10.50", "30.00"], [4, 7], [4, 7, 10], [4, 7, 10], [10]))
    start = pd.concat([listed("10.00", run[0]).replace("a", f"p{i}") for i, run in enumerate(runs)], ignore_index=True)
    products, previous, code = start.copy(), None, start.filter(like="SKU").columns[0]
    for week in range(1, 5):
        prices = plan(
            *(("", f"p{i}", 10, run[week], "promotion" if run[week] < 10 else "pricing") for i, run in enumerate(runs))
        )
        assert held(prices, previous, variants, products).empty
        sent = form(prices, previous, None, products)
        products.loc[products[code].isin(sent[code])] = sent[products.columns].to_numpy()
        assert variants(products, prices)["shop_price"].tolist() == prices["price"].tolist()
        previous = prices
    pd.testing.assert_frame_equal(products, start)


@PLATFORMS
@pytest.mark.parametrize(
    ("before", "current", "price", "owner"),
    [
        (("23.99", ""), 19.99, 21.99, "pricing"),
        (("4.99", "29.99"), 29.99, 32, "pricing"),
        (("4.99", "29.99"), 29.99, 20.99, "markdown"),
        (("ask", ""), 5, 6, "pricing"),
    ],
)
def test_a_price_that_the_shop_does_not_charge_is_held(listed, imported, variants, before, current, price, owner):
    prices = plan(("", "a", current, price, owner))
    assert f"not {current:.2f}" in held(prices, None, variants, listed(*before))["a"]
    assert held(prices, None, variants, listed(*before), compare_prices=False).empty


WOOCOMMERCE = """ID,Type,SKU,Name,Date sale price starts,Date sale price ends,Sale price,Regular price,Parent
1,variable,TEE,Tee,,,,,
2,variation,,Tee - S,,,,"10,00",TEE
3,variation,,Tee - M,,,,"10,00",TEE
4,variation,TEE-XL,Tee - XL,,,,"14,00",TEE
5,variable,RUG,Rug,,,,,
6,variation,,Rug - Small,,,,20,RUG
7,variation,,Rug - Large,,,,50,RUG
8,simple,'=1+1,Sum,,,,5,
9,simple,SOON,Soon,2999-01-01 00:00:00,2999-02-01 23:59:59,3,5,
10,simple,OVER,Over,2001-01-01 00:00:00,2001-02-01 23:59:59,3,5,
"""


def test_variations_that_inherit_a_sku_are_repriced_by_id_or_named():
    olds = {"TEE": 10, "RUG": 20, "=1+1": 5, "SOON": 5, "OVER": 5}
    prices = plan(*(("", sku, old, old + 1, "pricing") for sku, old in olds.items()))
    reasons = held(prices, None, woocommerce_variants, shop(WOOCOMMERCE), compare_prices=False)
    assert reasons.to_dict() == {"RUG": MIXED, "SOON": DATED}
    sent = exports.woocommerce(prices[~prices["sku"].isin(reasons.index)], products=shop(WOOCOMMERCE))
    assert sent.to_csv(index=False, lineterminator="|") == (
        "SKU,Regular price,Sale price,ID|,11.00,,2|,11.00,,3|=1+1,6.00,,8|OVER,6.00,,10|"
    )


@pytest.mark.parametrize("separator", ",;\t")
def test_a_shops_export_is_read_as_a_spreadsheet_saved_it(tmp_path, separator):
    shop(WOOCOMMERCE).to_csv(tmp_path / "products.csv", sep=separator, index=False, encoding="utf-8-sig")
    pd.testing.assert_frame_equal(read_products(tmp_path / "products.csv"), shop(WOOCOMMERCE))


def test_a_plan_that_changes_nothing_gives_empty_files():
    still = plan(("", "mug", 8, 8, "pricing"))
    assert exports.shopify(still, products=shop()).empty
    assert exports.woocommerce(still, products=shop(WOOCOMMERCE)).empty
    assert held(still, None, shopify_variants, shop()).empty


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
