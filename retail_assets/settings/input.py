"""The `[input]` section of `retail.toml`."""

import re
from typing import Literal, get_args

from pydantic import Field, field_validator

from retail_assets.settings.section import Section

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)


class InputSettings(Section):
    """How the input files are read."""

    week_start: Weekday | None = None
    """The first day of your week, such as "thursday"; unset, that of weekly sales, else Monday."""
    dates: Literal["auto", "days", "week_start", "week_end"] = "auto"
    """What a date in the sales is: one of the "days", the "week_start" or the "week_end"; "auto" infers it."""
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    """How to read 01/02/2024 where nothing in the file settles it: "day_first", "month_first" or "year_first"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, "." or ",", where nothing in the file settles whether 1,234 is over a thousand."""
    encoding: str | None = None
    """The code page of text files that are not UTF-8 or UTF-16, such as "cp1250"; unset, it is detected."""
    sheet: str | None = None
    """The sheet to read, in a workbook where several could hold the table."""
    drivers: tuple[str, ...] | None = None
    """Sales columns that move demand and are known ahead; unset, well-known ones such as feature and display."""
    missing_rows: Literal["auto", "zero", "unknown"] = "auto"
    """A week with no row for a product on sale: "zero" sold, "unknown", or "auto": zero unless it sells briskly."""
    not_products: tuple[str, ...] = ()
    """Codes to set aside, beside the postage, fees and vouchers that are recognised by name."""
    products: tuple[str, ...] = ()
    """Codes that are real products, though they are named like a fee."""
    paid_statuses: tuple[str, ...] = ()
    """Order statuses that are sales, beside those that are known, such as "completed"."""
    unpaid_statuses: tuple[str, ...] = ()
    """Order statuses to set aside, beside those that are known, such as "failed" and "pending"."""
    fold_case: bool = True
    """Whether codes that differ only in case and bear the same name are one product."""
    max_set_aside: float = Field(0.1, ge=0, le=1)
    """The run stops when more than this share of a file's rows cannot be read."""

    @field_validator("week_start", "dates", "date_order", "missing_rows", mode="before")
    @classmethod
    def _any_case(cls, choice: object) -> object:
        return re.sub(r"[ -]", "_", choice.strip().lower()) if isinstance(choice, str) else choice

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('no such encoding; use a name such as "cp1252" or "shift_jis"') from None
        return name
