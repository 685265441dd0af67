"""Options that several commands take."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from retail_assets.errors import InputError

ProjectOption = Annotated[
    Path | None,
    typer.Option(
        "--project",
        metavar="DIR",
        help="The project folder. Default: $RETAIL_PROJECT, else this folder if it holds input/, else ./data.",
    ),
]


def parse_day(text: str, option: str) -> date:
    """The date that was typed for `option`, or an error that shows how to write one."""
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"{option} {text}: that is not a date. Write it as year-month-day, such as 2026-03-16."
        ) from None
