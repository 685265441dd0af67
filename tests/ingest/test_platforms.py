"""An invented shop comes back whole from each platform's export, with no settings."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retail_assets.ingest.sales.fees import is_fee
from tests.ingest import platforms
from tests.ingest.shop import Shop

pytestmark = pytest.mark.system

TAXES = [(0, False), (0.2, True), (0.19, True), (0.1, True), (0.25, True), (0.0825, False), (0.06, False)]
LAYOUTS = ["shopify_orders", "shopify_report", "square", "amazon", "woocommerce", "etsy"]


def read_back(layout, seed, tax, codes, compare_at, refunds):
    invented = platforms.invent(seed, *tax, codes, compare_at, refunds)
    with tempfile.TemporaryDirectory() as folder:
        shop = Shop(Path(folder))
        shop.put(getattr(platforms, layout)(invented))
        if layout == "etsy" and invented.included:
            shop.configure(f"[tax]\nrate = {tax[0]}")  # Its export shows no tax.
        listings, weekly = shop.listings(), shop.weekly()
    assert listings["price"].to_dict() == {sku: cents / 100 for sku, cents in invented.prices.items()}
    assert set(listings["tax_rate"]) == {tax[0] * invented.included}
    assert weekly["units"].sum() == sum(line.units for line in invented.kept())
    net = (weekly["revenue"] / (1 + weekly["sku"].map(listings["tax_rate"]))).sum()
    # A week's returns come off at its average price, and each line's tax was rounded.
    assert net == pytest.approx(sum(map(invented.net, invented.kept())) / 100, rel=0.003 if codes and refunds else 1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from(TAXES), st.booleans(), st.booleans(), st.booleans())
def test_shelf_prices_units_and_net_revenue_come_back(layout, seed, tax, codes, compare_at, refunds):
    read_back(layout, seed, tax, codes, compare_at, refunds)


@pytest.mark.parametrize(
    "name",
    [
        "Harbour Tea Room Gift Card - $25.00",
        "🎁 E-Gift Card (Digital) £50",
        "Oak & Co | Gift Voucher",
        "$100 Gift Certificate",
        "Route Package Protection",
        "Shipping Protection by Parcelsafe - $0.98",
        "2-Year Protection Plan for Blender X",
        "Extended Warranty: 3 years",
        "Handling Fee (oversize)",
        "Delivery - Zone 2",
        "Tip",
    ],
)
def test_a_fee_is_known_however_it_is_decorated(name):
    assert is_fee(name)


@pytest.mark.parametrize(
    "name",
    [
        "Gift Card Holder",
        "Mug with gift card",
        "Tin for gift cards",
        "Sun Protection Cream",
        "Post - Oak 2m",
        "TIP-104",
    ],
)
def test_goods_with_such_words_stay_goods(name):
    assert not is_fee(name)
