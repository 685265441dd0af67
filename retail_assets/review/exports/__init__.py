"""Only the prices that change, plain or as a shop platform imports them.

Every form takes rows of `prices.csv`. Shop forms hold text, so that no digit of a price or a code is altered.
"""

from retail_assets.review.exports.changes import plain
from retail_assets.review.exports.shopify_form import shopify
from retail_assets.review.exports.woocommerce_form import woocommerce

__all__ = ["plain", "shopify", "woocommerce"]
