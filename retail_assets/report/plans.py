"""The four plans by name, and where each week's plan stands."""

from datetime import date

from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.report import ISSUED_PRICES
from retail_assets.weeks import Calendar

# As `--only` and summary.json name them, with their assets.
PLANS = {
    "pricing": "price_plan",
    "markdown": "markdown_plan",
    "production": "production_plan",
    "assortment": "assortment_plan",
}


def awaiting_outcome(store: Store, calendar: Calendar) -> list[date]:
    """Planned weeks whose sales have come in since they were last judged."""

    def judged(week: date) -> bool:
        said = notes.read(store, "outcome", week)
        return said is not None and not said.skipped

    weeks = store.weeks(ISSUED_PRICES)
    return [week for week in weeks if week <= calendar.last_sales and calendar.can_plan(week) and not judged(week)]
