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
_LEADING = ("postage", "shipping", "delivery", "carriage", "frais", "donation", "gratuity", "versand")
# How the name of something that is no product ends, whatever stands before it.
_ENDING = re.compile(
    r"\w (fees?|postage|commission|surcharge)$|^(amazon|ebay|paypal|bank|shipping|delivery|service)(fees?|charges?)$"
    r"|\b(e ?)?gift ?(voucher|certificate|card|token)s?$|\b(e voucher|store credit|carbon offset|round up)$"
    r"|\b(shipping|shipment|package|parcel|order|delivery|purchase|checkout) (protection|insurance|guarantee)$"
    r"|\b(protection|care|service|warranty) plans?$|\b(extended|years?|yr|months?) warranty$|^(warranty|insurance)$"
    r"|\b(geschenk ?(gutschein|karte)|carte cadeau|tarjeta (de )?regalo|cadeaubon|buono regalo)$"
)
# Shops set a maker, a value or a variant apart from the name by marks, and qualify it after a small word.
_MARKS = re.compile(r"\s[-–—/]\s|[|:(),\[\]–—]")
_QUALIFIED = re.compile(r"\b(by|for|from|with|incl|including|to|powered|worth)\b.*|\+\s.*")
_VALUES = {"usd", "eur", "gbp", "cad", "aud", "nzd", "chf", "dollar", "dollars", "euro", "euros", "pounds", "value"}
_VALUES |= {"digital", "online", "virtual", "physical", "tm"}


def is_fee(name: str) -> bool:
    """True of "Next Day Carriage" and "Tea Room Gift Card - $25", not of "Carriage Clock" or "Gift Card Holder"."""
    name = name.casefold()[:300]
    words = _words(name)
    if len(words) == 1 and len(words[0]) < 5 and re.search(r"\d", name) and not re.search(r"[$€£%]", name):
        return False  # A code such as TIP-104.
    parts = [_words(_QUALIFIED.sub("", part)) for part in _MARKS.split(name)]
    if _only_fee_words(words) or (_only_fee_words(parts[0]) and parts[0][-1] in _LEADING):
        return True
    return any(_ENDING.search(" ".join(part)) for part in parts)


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+", text)
    while len(words) > 1 and words[-1] in _VALUES:
        words.pop()
    return words


def _only_fee_words(words: list[str]) -> bool:
    """The last word says what a thing is: a bag charge is a fee, a shipping bag is not."""
    if not words or not _ALL_WORDS.issuperset(words) or words[-1] in ("bag", "card", "bottle", "packaging"):
        return False
    return words[-1] in _FEE_WORDS or words[0] in _LEADING
