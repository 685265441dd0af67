"""Lines on a receipt that are not goods. A name alone decides, so the verdict never depends on later sales."""

import re

_FEES = (
    "postage post shipping delivery carriage freight fee fees charge charges surcharge commission discount discounts "
    "tip tips gratuity donation donations tax taxes vat rounding adjustment adjust manual samples deposit debt amount "
    "coupon voucher handling versand versandkosten porto pfand rabatt gutschein trinkgeld livraison frais envio"
)
_QUALIFIERS = (
    "and s h p standard express next same day overnight priority economy local international domestic ground flat rate "
    "free extra additional bank card credit service packing packaging bag bottle bad custom sales order online dotcom "
    "web uk us eu europe courier first second class recorded special price staff cost costs home small de port"
)
_FEE_WORDS, _ALL_WORDS = set(_FEES.split()), set(f"{_FEES} {_QUALIFIERS}".split())
_LEADING = ("postage", "shipping", "delivery", "carriage", "frais")
_ANYWHERE = re.compile(
    r"\w (fees?|postage|commission|surcharge)$|^(amazon|ebay|paypal|bank|shipping|delivery|service)(fees?|charges?)$"
    r"|\b(e ?)?gift ?(voucher|certificate)s?$|^(\w+ )?(e ?)?gift ?cards?$|^(\w+ )?shipping (protection|insurance)$"
)


def is_fee(name: str) -> bool:
    """True of "Next Day Carriage" and "Gift Voucher £20", not of "Carriage Clock" or "Coffee"."""
    words = re.findall(r"[^\W\d_]+", name.casefold()) if len(name) < 80 else []
    if len(words) == 1 and len(words[0]) < 5 and re.search(r"\d", name):
        return False  # A code such as TIP-104.
    # The last word says what a thing is: a bag charge is a fee, a shipping bag is not.
    if words and _ALL_WORDS.issuperset(words) and (words[-1] in _FEE_WORDS or words[0] in _LEADING):
        return words[-1] not in ("bag", "card", "bottle", "packaging")
    return bool(_ANYWHERE.search(" ".join(words)))
