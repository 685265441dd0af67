"""Counts, money and lists in messages."""

from collections.abc import Iterable


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun: "1 product", "1,200 products"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def money(amount: float, currency: str | None = None, *, cents: bool = False) -> str:
    """An amount after its currency's sign or code, if any: "€4.50", "EUR 1,200". From 100 up, `cents` are optional."""
    digits = f"{abs(amount):,.{0 if round(abs(amount), 2) >= 100 and not cents else 2}f}"
    unit = f"{currency} " if currency and currency.isalpha() else currency or ""
    return f"{'-' if round(amount, 2) < 0 else ''}{unit}{digits}"


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
