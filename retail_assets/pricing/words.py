"""The names of rules in a merchant's words. A name is a key, or "a rule's name: key", as in `binding_rule`."""

from collections.abc import Iterable

from retail_assets.settings.pricing import RULE_KINDS

WORDS = {key: kind.words for key, kind in RULE_KINDS.items()} | {
    "max_change": "the limit on one week's change",
    "level": "one price across stores",
    "price_group": "one price in its price group",
    "override": "your override",
    "stock": "the stock that is there",
    "uncertainty": "thin evidence",
    "margin_doubt": "its unknown cost",
}


def key_of(name: str) -> str:
    """The setting's key in a rule's name."""
    return name.rpartition(": ")[2]


def in_rule(name: str) -> str:
    """Which [[pricing.rules]] table a name is from, as ` (Own brand)`; "" for [pricing] itself."""
    rule = name.rpartition(": ")[0]
    return rule and f" ({rule})"


def in_words(name: str) -> str:
    """A rule as a noun phrase. The rules of a clash, joined by " + ", become a list."""
    *others, last = (WORDS.get(key_of(each), key_of(each)) + in_rule(each) for each in name.split(" + "))
    return f"{', '.join(others)} and {last}" if others else last


def footnote(names: Iterable[str]) -> str:
    """The end of a warning, which tells whoever keeps the settings where to look."""
    keys = [name for name in names if key_of(name) in {*RULE_KINDS, "max_change"}]
    return f" [retail.toml: {', '.join(keys)}]" if keys else ""
