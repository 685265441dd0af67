"""The settings as text, written from the model: a new project's `retail.toml`, and the manual's page.

`python -m retail_assets.settings.manual > docs/settings.md` renews the page.
"""

import ast
import inspect
import json
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, get_origin

from pydantic import BaseModel

from retail_assets.settings.load import sections
from retail_assets.settings.root import Settings
from retail_assets.settings.starter_rules import KEY_ITEM_RULE, STARTER_RULES, starter_lines


@dataclass(frozen=True)
class Key:
    """One setting, with its default written as TOML."""

    name: str
    default: str | None
    description: str


@dataclass(frozen=True)
class Part:
    """One section of the settings, under its TOML header."""

    header: str
    description: str
    keys: list[Key]


def parts(model: type[BaseModel] = Settings, path: str = "", repeated: bool = False, about: str = "") -> Iterator[Part]:
    """Each section, and then the sections inside it. A `repeated` one is a list of tables."""
    fields, described = model.model_fields, _descriptions(model)
    nested = {name: found for name, field in fields.items() if (found := next(sections(field.annotation), None))}
    keys = [
        Key(
            name,
            None if field.is_required() else _toml(field.get_default(call_default_factory=True)),
            _line(described[name]),
        )
        for name, field in fields.items()
        if name not in nested
    ]
    yield Part(f"[[{path}]]" if repeated else f"[{path}]" if path else "", _line(about or model.__doc__), keys)
    for name, inner in nested.items():
        holder = get_origin(fields[name].annotation)
        inner_path = f"{path}.{name}".lstrip(".") + (".<table>" if holder is dict else "")
        yield from parts(inner, inner_path, holder in (tuple, list), described[name])


def starter() -> str:
    """A new project's `retail.toml`, with the starter rules set and every other setting commented out."""
    lines = ["# Some price rules are set to start you off. The rest show their defaults: to change one, remove its #."]
    for part in parts():
        if part.header.count(".") > 1:
            continue
        if "." in part.header or part.header == "[destination]":
            lines += ["", *_comment(f"{part.header}: {part.description} Its keys are in docs/settings.md.")]
            lines += ["", KEY_ITEM_RULE] if part.header == "[[pricing.rules]]" else []
            continue
        lines += ["", *([part.header] if part.header else [])]
        pricing = part.header == "[pricing]"
        lines += [starter_lines(*STARTER_RULES), ""] if pricing else []
        for key in part.keys:
            if key.default == "{}" or (pricing and key.name in STARTER_RULES):
                continue
            line = f"{key.name} = true" if key.name == "csv_for_excel" else f"# {key.name} = {key.default or '...'}"
            lines += [*_comment(key.description), line]
        if not part.header:
            lines += ["", "[columns]", *_comment(_descriptions(Settings)["columns"])]
    return "\n".join(lines) + "\n"


def page() -> str:
    """The manual's page on the settings, in Markdown."""
    lines = [
        "# Settings",
        "",
        "`retail.toml` is optional, and so is every key that has a default. An unknown key is an error that suggests",
        "the nearest known one. Shares are fractions: 0.10 is 10%. A section in double brackets may be repeated.",
    ]
    for part in parts():
        lines += ["", f"## `{part.header}`" if part.header else "## Before any section", ""]
        lines += [part.description, ""] if part.header else []
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        for key in part.keys:
            meaning = key.description.replace("|", "\\|")
            lines.append(f"| `{key.name}` | {f'`{key.default}`' if key.default else ''} | {meaning} |")
    return "\n".join(lines) + "\n"


def _descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field, or "". Pydantic would find them, but at the start of every command."""
    found = dict.fromkeys(model.model_fields, "")
    for declaring in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        found |= _docstrings(declaring)
    return found


@cache
def _docstrings(declaring: type) -> dict[str, str]:
    found, declaration = {}, ast.parse(inspect.getsource(declaring)).body[0]
    for lines in pairwise(ast.iter_child_nodes(declaration)):
        match lines:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


def _toml(value: Any) -> str | None:
    return None if value is None else json.dumps(value, default=str, ensure_ascii=False)


def _line(text: str | None) -> str:
    return " ".join((text or "").split())


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="## ", subsequent_indent="## ")


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
