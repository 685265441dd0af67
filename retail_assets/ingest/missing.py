"""Refuses a table that lacks needed columns, in one message that names each with its likeliest header."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher

from retail_assets.errors import InputError
from retail_assets.ingest import headers as matching
from retail_assets.ingest.contents import FirstRows
from retail_assets.ingest.vocabulary import SALES, Input
from retail_assets.settings import Settings
from retail_assets.wording import some_of

_MEANINGS = {"sku": "product (sku)", "price": "price or revenue"}
_STANDS_IN = {"units": "revenue", "price": "cost"}


def require(first: FirstRows, columns: Mapping[str, int], kind: Input, settings: Settings, place: str) -> None:
    """`columns` are those found. `place` names the file and line."""
    lacking = [field for field, *_ in matching.missing(columns, kind)]
    if not lacking:
        return
    names = [_MEANINGS.get(field, field) if kind is SALES else field for field in lacking]
    said = [f"{place}: there is no {' column, and no '.join(names)} column."]
    mapped = matching.mapping(kind, settings)
    said += [f'retail.toml names "{mapped[field]}" as {field}: correct that.' for field in lacking if mapped.get(field)]
    guesses = _likeliest(first, columns, lacking, kind)
    prefix = "" if kind is SALES else f"{kind.name}."
    entries = [matching.entry(prefix + field, first.headers[index].strip()) for field, index in guesses.items()]
    unknown = [field for field in lacking if field not in guesses and (field != "price" or "revenue" not in guesses)]
    if "sku" in unknown and kind is SALES:
        unknown.remove("sku")
        entries.append('sku = ""  # only if all its rows are one product')
    if unknown:
        said.append(f"No other column could be {' or '.join(unknown)}: export the file again with that added.")
    shown = some_of([repr(first.headers[index][:40]) for index in first.named], 25) or "none"
    if entries:
        said.append("Name the right headers in retail.toml under [columns].")
    said.append(f"The headers are: {shown}." + " The likeliest, to paste there:" * bool(entries))
    raise InputError(" ".join(said) + "\n\n[columns]\n" * bool(entries) + "\n".join(entries))


def _likeliest(first: FirstRows, columns: Mapping[str, int], lacking: list[str], kind: Input) -> dict[str, int]:
    """A different column for each field that any could hold, the surest matches first."""
    fields = [*lacking, *["revenue"] * (kind is SALES and "price" in lacking)]
    scored = []
    for field in fields:
        # A column that was taken for something the file can do without may be this one instead.
        stand_in = columns.get(_STANDS_IN.get(field, "")) if field == "price" or "price" in columns else None
        for index in [*first.spare(columns), *([] if stand_in is None else [stand_in])]:
            if (fit := _fit(first, index, field, kind, columns)) > 0:
                scored.append((fit + _resemblance(first.headers[index], field, kind), field, index))
    guesses: dict[str, int] = {}
    for _, field, index in sorted(scored, key=lambda each: -each[0]):
        money = field in ("price", "revenue") and {"price", "revenue"} & set(guesses)
        if field not in guesses and index not in guesses.values() and not money:
            guesses[field] = index
    return {field: guesses[field] for field in fields if field in guesses}


def _resemblance(header: str, field: str, kind: Input) -> float:
    """From 0 to 1: how like a known header it is, or one of its words."""
    known = kind.fields[field].headers
    if any(matching.plain(word) in known for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header[:200])):
        return 1.0
    return max(SequenceMatcher(None, matching.plain(header[:200]), other).ratio() for other in known) ** 2


def _fit(first: FirstRows, index: int, field: str, kind: Input, columns: Mapping[str, int]) -> float:
    """From 0 to 1: how well a column's cells would do for the field."""
    texts, values, cell_kind = first.texts(index), first.numbers(index), kind.fields[field].kind
    if not texts:
        return 0.0 if first.rows else 0.1
    if cell_kind == "date":
        serials = bool(values) and min(values) > 20_000
        return 1.0 if first.holds_dates(index) else 0.2 * serials
    if first.holds_dates(index):
        return 0.0
    repeated = 1 - len(set(texts)) / len(texts)
    if cell_kind == "text":
        return (0.2 * first.holds_counts(index) if values else 0.6) * (1 + repeated / 2)
    if not values or re.search("^order.*total|shipping|tax|discount|refund", matching.plain(first.headers[index])):
        return 0.0
    if field == "units":
        return 0.7 if first.holds_counts(index) and max(values) < 100_000 else 0.1
    return (0.2 if first.holds_counts(index) else 0.6) + (repeated if field == "price" else 1 - repeated) / 4
