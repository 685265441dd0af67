"""`report.html`: one file that needs no network. Its first screen needs no script either."""

import base64
import gzip
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from retail_assets.report import evidence_section, price_section, promotion_section, total, trial_section
from retail_assets.report.blocks import MOST_ROWS, ReportSection
from retail_assets.report.headlines import attention, headlines, percent
from retail_assets.report.prices import changed
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.codes import among
from retail_assets.wording import money

LARGEST_MOVES = 5
FIRST_WARNINGS = 3

# Details are zipped in packs, and a pack is opened only when a reader asks for something in it.
PACK_SIZE = 100


def render(week: PlannedWeek) -> str:
    """The whole page."""
    products = price_section.by_product(week.prices_with_claimed_gain)
    # Only the products in the list of prices can be opened. Any other goes by its code.
    shown = products[["sku", "name", "category"]].head(MOST_ROWS)
    made = [plan for plan in week.plans if week.summary(plan.name).status != "skipped"]
    found = [
        _unclaimed(price_section.section(week, products), week.figures("price_plan")) if len(products) else None,
        *(_unclaimed(plan.section(week), week.figures(plan.asset)) for plan in made if plan.section),
        promotion_section.past(week),
        trial_section.section(week),
        evidence_section.section(week),
    ]
    sections = [section for section in found if section]
    return (
        _environment()
        .get_template("report.html")
        .render(
            week=week.first_day,
            headlines=[*headlines(week), *trial_section.cards(week)],
            total=total.in_words(week),
            currency=week.catalogue.currency,
            alarm=week.alarm,
            warnings=attention(week),
            first_warnings=FIRST_WARNINGS,
            moves=list(_largest_moves(week, shown["sku"]).itertuples()),
            sections=sections,
            data={
                "products": shown.to_numpy().tolist(),
                "currency": week.catalogue.currency,
                "packSize": PACK_SIZE,
                "packs": {kind: list(_packed(rows)) for each in sections for kind, rows in each.details.items()},
            },
            plotly=chart_library(),
        )
    )


def _largest_moves(week: PlannedWeek, skus: pd.Series) -> pd.DataFrame:
    """Of the products that gain most, the row that does. An average over stores would cancel rises against cuts."""
    rows = week.prices[changed(week.prices) & week.prices["gain"].notna() & among(week.prices["sku"], skus)]
    products = rows.groupby("sku")["gain"]
    rows = rows.assign(earned=products.transform("sum"), others=products.transform("size") - 1)
    rows = rows.sort_values(["earned", "gain"], ascending=False, kind="stable").drop_duplicates("sku")
    return rows.assign(change=rows["price"] / rows["current_price"] - 1).head(LARGEST_MOVES)


def _unclaimed(section: ReportSection | None, figures: dict[str, Any]) -> ReportSection | None:
    """A plan's section, which opens by saying so where its card has withdrawn the gain that its tables show."""
    if section is None or figures.get("gain_amount") is not None:
        return section
    if figures.get("out_of_date"):
        return replace(
            section, lead=f"Out of date: these figures rest on a plan that has since changed. {section.lead}"
        )
    if figures.get("prices_held"):
        return replace(section, lead=f"Some prices are held, so no gain shown here is claimed. {section.lead}")
    return section


def _footnoted(warning: str) -> Markup:
    """A warning, with the settings that it names at its end, as in "[retail.toml: min_units]", in small print."""
    parts = re.fullmatch(r"(.*) \[(retail\.toml: [^\[\]]*)\]", warning, re.S)
    return Markup("{} <small>{}</small>").format(*parts.groups()) if parts else escape(warning)


def _packed(details: Iterator[dict[str, Any] | str]) -> Iterator[str]:
    while pack := list(islice(details, PACK_SIZE)):
        texts = (each if isinstance(each, str) else json.dumps(each, separators=(",", ":")) for each in pack)
        zipped = gzip.compress(f"[{','.join(texts)}]".encode(), compresslevel=3, mtime=0)
        yield base64.b64encode(zipped).decode()


@cache
def chart_library() -> Markup:
    """Plotly's script, to be written into a page."""
    return Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["percent"] = percent
    environment.filters["money"] = money
    environment.filters["footnoted"] = _footnoted
    return environment
