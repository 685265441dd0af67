"""Why a row is set aside."""

from enum import StrEnum

from retail_assets.warehouse.views import literal


class Reason(StrEnum):
    """Why a row of an input was set aside."""

    RAGGED = "wrong number of cells"
    NO_DATE = "no readable date"
    NO_KEY = "no product, store or category"
    NO_NUMBER = "no readable number"
    BAD_CELL = "one cell unreadable; the rest is used"
    CONTRADICTED = "a later row says otherwise"

    STRAY_DATE = "date far from all others"
    TOTAL = "totals row"
    EMPTY = "empty row or repeated header"
    NOTE = "heading or note"
    FEE = "fee, postage or voucher"
    FREE = "free item or stock adjustment"
    NEGATIVE_PRICE = "negative price"
    CANCELLED = "cancelled or voided order"
    UNPAID = "unpaid order"
    REFUNDED = "refunded order"
    LARGE_CANCELLED = "large order and its cancellation"
    EXCESS_RETURN = "returns beyond the week's sales"
    PART_WEEK = "part week"
    SUPERSEDED = "covered by a later export"
    REPEATED = "repeats another row"

    @property
    def sql(self) -> str:
        return literal(self.value)


# These mean that the file was not understood, so they count towards `max_set_aside`. The others are by design.
FAULTS = (Reason.RAGGED, Reason.NO_DATE, Reason.NO_KEY, Reason.NO_NUMBER)
