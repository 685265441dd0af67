"""Where each week's plan stands."""

from datetime import date

from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.report import ISSUED_PRICES
from retail_assets.weeks import Calendar


def awaiting_outcome(store: Store, calendar: Calendar) -> list[date]:
    """Planned weeks whose sales have come in since they were last judged."""

    def judged(week: date) -> bool:
        note = notes.read(store, "outcome", week)
        return note is not None and not note.skipped

    weeks = store.weeks(ISSUED_PRICES)
    return [week for week in weeks if week <= calendar.last_sales and calendar.can_plan(week) and not judged(week)]
