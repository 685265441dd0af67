"""What the page sends to the server."""

from datetime import date
from typing import Literal

from pydantic import Base64Bytes, BaseModel, Field


class WeekForm(BaseModel):
    """A request about one week: any of its days, or None for the newest."""

    week: date | None = None


class ListForm(WeekForm):
    """Which rows to list, in which order, from where. An empty filter lets all through."""

    show: Literal["changes", "undecided", "doubts", "decided", "broken", "all"] = "changes"
    search: str = ""
    category: str = ""
    store: str = ""
    owner: str = ""
    sort: str = ""
    descending: bool = False
    start: int = Field(0, ge=0)


class FileForm(ListForm):
    """The rows of one of the plans' own files."""

    name: str


class ProductForm(WeekForm):
    """One row of the prices."""

    store: str
    sku: str


class ChangeForm(WeekForm):
    """A change to a week, with the `version` of it that the page showed."""

    version: str
    reason: str = Field("", max_length=500)


class UndoForm(ChangeForm):
    """The decision to take back."""

    number: int


class DecisionForm(ChangeForm):
    """A decision on all rows `matching` a list, or on `rows`: each its store, sku, price and decision as seen."""

    action: Literal["accept", "reject", "set", "clear"]
    rows: list[tuple[str, str, float, int]] = Field(default_factory=list)
    matching: ListForm | None = None
    price: str = Field("", max_length=40)
    confirmed: bool = False


class ExportForm(WeekForm):
    """The options of `export`, with the shop's product export itself in place of its path."""

    version: str
    format: Literal["plain", "shopify", "woocommerce"]
    store: str = ""
    products: Base64Bytes | None = None
    ignore_shop_prices: bool = False
