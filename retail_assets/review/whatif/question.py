"""What is being asked, and how it is read from the command line."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pandas as pd

from retail_assets.errors import InputError
from retail_assets.settings import Settings
from retail_assets.settings.load import validate
from retail_assets.settings.pricing import ALIASES
from retail_assets.wording import some_of

AMOUNT = re.compile(r"([+-]?)(\d{1,12}(?:\.\d*)?|\.\d+)\s*(%?)")
# The other sections shape the inputs, the fit or the other plans, which a stored model cannot answer for.
OPEN_SECTIONS = ("pricing", "catalogue", "impact")


@dataclass(frozen=True, kw_only=True)
class Change:
    """A new price or cost, as an amount (`to`) or a fraction (`by`). With no product or category it is for all."""

    sku: str | None = None
    category: str | None = None
    stores: tuple[str, ...] = ()
    to: float | None = None
    by: float = 0.0

    def rows(self, listings: pd.DataFrame) -> pd.Series:
        """Whether the change applies to each listing."""
        chosen = pd.Series(True, index=listings.index)
        for column, names in (("sku", [self.sku]), ("category", [self.category]), ("store", list(self.stores))):
            if names and names != [None]:
                require_known("product" if column == "sku" else column, names, listings[column])
                chosen &= listings[column].isin(names)
        if not chosen.any():
            raise InputError(
                f"{self.sku or self.category} is not on sale in {some_of(self.stores)}. Name other stores."
            )
        return chosen

    def applied(self, values: pd.Series) -> pd.Series:
        """These prices or costs after the change."""
        return values * (1 + self.by) if self.to is None else pd.Series(self.to, index=values.index, dtype=float)


@dataclass(frozen=True, kw_only=True, eq=False)
class Question:
    """The prices and costs to try. Changes apply in order, so a product's own can follow its category's."""

    prices: tuple[Change, ...] = ()
    costs: tuple[Change, ...] = ()
    price_list: pd.DataFrame | None = None
    """`store, sku, price`, where an empty store is every store. It applies before `prices`."""
    on_plan: bool = False
    """Whether the prices that are not named are the plan's, rather than today's."""


def parse_change(text: str, option: str, stores: Sequence[str] = ()) -> Change:
    """Reads `NAME=4.99`, `NAME=+5%` or `+5%`. The name is a category's for --category, and else a product's."""
    name, _, amount = (part.strip() for part in text.rpartition("="))
    match = AMOUNT.fullmatch(amount)
    examples = {"--category": "Coffee=+5%", "--cost": "+8%, Coffee=+8% or 1001=2.10"}.get(
        option, "1001=4.99 or 1001=-5%"
    )
    if match is None or (not match[3] and (match[1] or not name or option == "--category")):
        raise InputError(f"{option} {text}: that cannot be read. Write it as {examples}.")
    number = float(match[1] + match[2])
    if (number <= -100 or number > 1000) if match[3] else (number <= 0 and option != "--cost"):
        raise InputError(
            f"{option} {text}: it must stay above zero, and rise by at most 1000%. Write it as {examples}."
        )
    sku, category = (None, name or None) if option == "--category" else (name or None, None)
    to, by = (None, number / 100) if match[3] else (number, 0.0)
    return Change(sku=sku, category=category, stores=tuple(stores), to=to, by=by)


def with_settings(settings: Settings, assignments: Sequence[str]) -> Settings:
    """`settings` with each `section.key=value` laid over them. A bare key is one of [pricing]."""
    values = settings.model_dump(exclude_unset=True)
    sections = set()
    for text in assignments:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"--set {text}: that cannot be read. Write it as pricing.max_change=0.05.")
        path = key.split(".") if "." in key else ["pricing", key]
        if path[0] == "pricing":
            path = [ALIASES.get(part, part) for part in path]
        table = values
        for part in path[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(
                    f"--set {text}: {part} has no keys of its own. Give it a whole value, as in retail.toml."
                )
        if value.lower() in ("", "unset"):
            table.pop(path[-1], None)
        else:
            table[path[-1]] = _toml_value(value)
        sections.add(path[0])
    changed = validate(values, source="--set")
    if closed := sorted(sections - set(OPEN_SECTIONS)):
        raise InputError(
            f"--set: [{closed[0]}] cannot be tried from the stored model; only {', '.join(OPEN_SECTIONS)} can. "
            "Change it in a copy of the project, and run that."
        )
    return changed


def _toml_value(text: str) -> Any:
    """A shell strips quotes, so a bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def require_known(noun: str, names: Sequence[Any], values: pd.Series) -> None:
    """Refuses a name that is not among `values`, and suggests the nearest."""
    known = [name for name in values.unique() if name]
    for name in names:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Choose from: {some_of(sorted(known)) or 'none'}."
            raise InputError(f"No {noun} {name!r} is on sale in that week. {remedy}")
