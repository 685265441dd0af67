"""Reads `retail.toml`, and turns what is wrong with it into one message."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from retail_assets.errors import InputError
from retail_assets.settings.root import Settings
from retail_assets.settings.sources import PASSWORD

MAX_BYTES = 10_000_000


def load(path: Path) -> Settings:
    """The settings in `path`, or the defaults where there is no such file."""
    if not path.exists():
        return Settings()
    try:
        values = _parsed(_text(path), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: {error}. Write each setting as key = value, with text in straight double quotes, "
            "a point for decimals, and shares as 0.10 rather than 10%."
        ) from None
    return validate(values, source=str(path))


def validate(values: Mapping[str, Any], source: str) -> Settings:
    """Settings from nested values; `source` says where they came from in an error."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"])
        if first["type"] == "extra_forbidden":
            raise InputError(f"{source}: unknown setting {key}. {_suggestion(first['loc'])}") from None
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should").replace("tuple", "list")
        hidden = isinstance(first["input"], dict) or PASSWORD.search(repr(first["input"]))
        given = "" if hidden else f" = {first['input']!r}"
        raise InputError(f"{source}: {key}{given}: {cause.rstrip('.')}. Correct it, or remove it.") from None


def _parsed(text: str, path: Path) -> dict[str, Any]:
    """TOML, except that a section may come twice, as it does when lines from a message are pasted at the end."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        twice = re.match(r"Cannot declare \('\w+',\) twice \(at line (\d+)", str(error))
        if not twice:
            raise
    lines, cut = text.split("\n"), int(twice[1]) - 1
    values = tomllib.loads("\n".join(lines[:cut]))
    for name, section in _parsed("\n" * cut + "\n".join(lines[cut:]), path).items():
        known = values.setdefault(name, {})
        if both := sorted(set(known) & set(section)):
            raise InputError(f"{path}: {name}.{both[0]} is set twice. Remove one of the two.")
        known.update(section)
    return values


def _text(path: Path) -> str:
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is not a text file of under {MAX_BYTES:,} bytes. Replace it with your settings.")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def keys(model: type[BaseModel] = Settings, prefix: str = "") -> Iterator[str]:
    """The dotted name of every section and key."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for section in sections(field.annotation):
            yield from keys(section, f"{prefix}{name}.")


def sections(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings models that a field's type holds."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from sections(inner)


def _suggestion(location: tuple[int | str, ...]) -> str:
    *parents, name = (part for part in location if isinstance(part, str))
    parents = parents[:1] if parents[:1] == ["sources"] else parents  # Each table there has the same keys.
    known = [key.rpartition(".") for key in keys()]
    siblings = [leaf for parent, _, leaf in known if parent == ".".join(parents)]
    elsewhere = [parent for parent, _, leaf in known if leaf == name]
    if elsewhere:
        return f"It belongs under [{elsewhere[0]}]." if elsewhere[0] else "It belongs at the top, before any section."
    nearest = get_close_matches(name.lower(), siblings, n=1, cutoff=0)
    return f"Did you mean {nearest[0]}?" if nearest else "Remove it."
