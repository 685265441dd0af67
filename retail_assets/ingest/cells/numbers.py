"""Numbers as shops write them: 1.234,50, 1,234.50, 1 234,50, $3.49, -$7.00, (7.00), 3,49 €, 0.75 kg."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from retail_assets.ingest.cells.text import clean, is_blank, yes_or_no

# Plain numbers are left to DuckDB. With three decimals a number is not plain: 1.234 may be over a thousand.
PLAIN = r"-?\d+(\.(\d\d?|\d{4,}))?"

_CURRENCY = (
    r"(?:us|ca?|au?|nz|hk|s|r|mx)?\$|[€£¥₹₩₽₺₪฿₫₱₴]|usd|eur|euros?|gbp|chf|cad|aud|nzd|jpy|cny|inr|sek|nok|dkk|pln"
    r"|czk|huf|ron|brl|mxn|zar|aed|sgd|hkd|kr\.?|zł|kč|ft|lei|rs\.?|fr\.?|rm|rp|r|円|元"
)
_PIECES = r"x|pcs?\.?|pieces?|ea\.?|each|units?|items?|stk?\.?|stück"
_MEASURES = r"kg|g|lbs?|oz|l|ml|mm|cm|in|%|°[cf]?"
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<currency>{_CURRENCY})? ?(?P<within>[-+(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:e[-+]?\d{1,3})?)(?:[.,]-{1,2}|\.)?"
    rf" ?(?P<closed>\)?) ?(?:(?P<unit>{_CURRENCY}|{_MEASURES})|{_PIECES})? ?(?P<after>[-)]?)"
)
_SHAPES = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<group>[{other}' ])(\d{{3}}(?P=group))*\d{{3}}"
        rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}})"
        rf"([{mark}]\d+)?(e[-+]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_SIZE = re.compile(r"(?:(\d+) ?[x×] ?)?([\d.,]*\d) ?([a-z. ]*)")
_SIZE_UNITS: dict[str, dict[str, float]] = {
    "g": {"g gr gram grams": 1, "kg": 1000, "mg": 0.001, "oz ounce ounces": 28.349523125, "lb lbs": 453.59237},
    "ml": {"ml": 1, "cl": 10, "dl": 100, "l lt ltr liter litre": 1000, "floz": 29.5735295625, "gal": 3785.411784},
    "count": {"ct count pk pack pc pcs ea stk": 1},
}


@dataclass(frozen=True)
class Number:
    """A cell's value under each decimal mark that it fits, and the currency or measure written beside it."""

    values: dict[str, float]
    unit: str = ""


def parse(text: str) -> Number:
    """The number that a cell holds under each decimal mark that fits it, with its currency or unit."""
    text = unicodedata.normalize("NFKC", clean(text)).casefold().removeprefix("'")
    parts = _NUMBER.fullmatch(re.sub("[−–‒]", "-", text).replace("’", "'")) if len(text) < 60 else None
    if not parts:
        return Number({})
    signs = "".join(parts.group("before", "within", "closed", "after"))
    if signs not in ("", "+", "-", "()"):
        return Number({})
    scale = (-1 if signs in ("-", "()") else 1) / (100 if parts["unit"] == "%" else 1)
    digits = parts["digits"]
    values = {
        mark: scale * float(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(mark, "."))
        for mark, shape in _SHAPES.items()
        if shape.fullmatch(digits)
    }
    return Number(values, parts["currency"] or parts["unit"] or "")


def evidence(numbers: Mapping[str, Number], counts: Mapping[str, int]) -> Counter[str]:
    """How many cells fit one decimal mark alone."""
    votes = Counter[str]()
    for text, number in numbers.items():
        if len(number.values) == 1:
            votes[next(iter(number.values))] += counts[text]
    return votes


def undecided(numbers: Mapping[str, Number]) -> str | None:
    """A cell whose value depends on the decimal mark."""
    return next((text for text, number in numbers.items() if len(set(number.values.values())) > 1), None)


def value(text: str, number: Number, mark: str) -> float | None:
    """None for a blank, and NaN for what cannot be read."""
    return number.values[mark] if mark in number.values else None if is_blank(text) else math.nan


def flag(text: str) -> float | None:
    """A share as it stands. Any other word or number, such as a promotion's name or code, is a yes."""
    if is_blank(text):
        return None
    said = yes_or_no(text)
    numbers = parse(text).values.values()
    return said if said is not None else min(abs(min(numbers)), 1.0) if numbers else 1.0


def size(text: str) -> tuple[Number, float, str | None]:
    """The number in a size such as "6 x 330 ml", and the factor that takes it to g, ml or count."""
    parts = _SIZE.fullmatch(clean(text).casefold()[:60])
    if not parts:
        return Number({}), 1.0, None
    written, packs = re.sub(r"[. ]", "", parts[3]), int(parts[1] or 1)
    for unit, factors in _SIZE_UNITS.items():
        for names, factor in factors.items():
            if written in names.split():
                return parse(parts[2]), packs * factor, unit
    return parse(parts[2]), packs, written or None
