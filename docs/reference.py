"""Writes the reference in `python.md` anew from the docstrings: `python -m docs.reference`."""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

PAGE = Path(__file__).with_name("python.md")
MARK = "<!-- From here on, `python -m docs.reference` writes this page from the docstrings. -->\n"
# The modules that a program would import, each with its names where it has no `__all__`.
MODULES = {
    "project": ["Project"],
    "inputs": ["ingested"],
    "errors": ["RetailError", "InputError"],
    **dict.fromkeys(("sources", "ingest", "warehouse", "catalogue", "demand", "seasonality", "residuals")),
    **dict.fromkeys(("pricing", "promotions", "markdown", "production", "replenishment", "assortment")),
    **dict.fromkeys(("solving", "simulate")),
    "review.impact": None,
    "definitions": ["build_definitions"],
    **dict.fromkeys(("resources", "jobs")),
}


def page() -> str:
    """The page: its opening as it stands, then each module."""
    links = ", ".join(f"[`{name}`](#retail_assets{name.replace('.', '')})" for name in MODULES)
    parts = [links, *(part for name, names in MODULES.items() for part in _module(f"retail_assets.{name}", names))]
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n"


def _module(path: str, names: list[str] | None) -> Iterator[str]:
    module = importlib.import_module(path)
    yield f"## `{path}`"
    yield _markdown(module)
    # Looking `WEEKS` up would read a project.
    values = {name: vars(module)[name] for name in names or module.__all__ if name in vars(module)}
    for name, value in values.items():
        if type(value) in (tuple, list, dict) and all(isinstance(item, str) for item in value):
            yield f"`{name}`: {', '.join(f'`{item}`' for item in value)}."
    for name, value in values.items():
        if (inspect.isclass(value) or inspect.isfunction(value)) and value.__name__ == name:
            aliases = [f"`{other}`" for other in values if values[other] is value and other != name]
            yield f"### `{name}`"
            if not (inspect.isclass(value) and issubclass(value, Exception | BaseModel)):
                yield f"`{name}{_parameters(value)}`" + (f", also named {', '.join(aliases)}" if aliases else "")
            yield _markdown(value)
            if inspect.isclass(value) and (members := list(_members(value))):
                yield "\n".join(members)


def _members(cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        is_property = isinstance(member, property | cached_property)
        if not name.startswith(("_", "model_")) and (is_property or inspect.isroutine(member)):
            call = "" if is_property else _parameters(getattr(cls, name))
            about = " ".join((inspect.getdoc(getattr(cls, name)) or "").split())
            yield f"- `{name}{call}`" + (f": {about}" if about else "")


def _parameters(function) -> str:
    """A signature without its annotations. A default that is no plain value is shown as an ellipsis."""

    def shown(each: inspect.Parameter) -> inspect.Parameter:
        plain = each.default is each.empty or type(each.default) in (type(None), bool, int, float, str, tuple)
        return each.replace(annotation=each.empty, default=each.default if plain else ...)

    # A wrapper that takes released keywords hides a dataclass's fields.
    source = function.__init__ if dataclasses.is_dataclass(function) else function
    parameters = [shown(each) for each in inspect.signature(source).parameters.values() if each.name != "self"]
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=…")


def _markdown(value: object) -> str:
    """A docstring, with each indented part set as plain text."""
    text = inspect.getdoc(value) or ""
    # A table of names and shapes is not indented, but has its columns aligned by spaces.
    text = "\n\n".join(
        textwrap.indent(part, "  ") if re.search(r"\S {3,}\S", part) else part for part in text.split("\n\n")
    )
    return re.sub(
        r"(?m)\n*((?:^ {2,}.*\n?)+)\n*", lambda part: f"\n\n```text\n{textwrap.dedent(part[1]).rstrip()}\n```\n\n", text
    ).strip()


if __name__ == "__main__":
    PAGE.write_bytes(page().encode())
