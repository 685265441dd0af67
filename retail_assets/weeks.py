"""The retailer's weeks: which can be planned, and which one a day names."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from retail_assets.errors import InputError

WEEK = timedelta(days=7)
MOST_WEEKS_AHEAD = 8


@dataclass(frozen=True)
class Calendar:
    """The weeks that the sales can plan, from the first days of their first and their last full week."""

    first_sales: date
    last_sales: date

    @classmethod
    def of(cls, sales_weeks: Sequence[date]) -> "Calendar":
        if not sales_weeks:
            raise InputError(
                "The sales hold no full week. Add an export that covers at least one whole week to input/."
            )
        return cls(min(sales_weeks), max(sales_weeks))

    @property
    def next_week(self) -> date:
        """The week that is planned by default."""
        return self.last_sales + WEEK

    @property
    def weeks(self) -> list[date]:
        """Every week that follows a week of sales."""
        return weeks_between(self.first_sales + WEEK, self.next_week)

    def week_of(self, day: date) -> date:
        return day - timedelta(days=(day - self.first_sales).days % 7)

    def can_plan(self, week: date) -> bool:
        return self.first_sales < week <= self.last_sales + MOST_WEEKS_AHEAD * WEEK and week == self.week_of(week)

    def plannable(self, day: date) -> date:
        """The week that holds `day`, or an error if there is no history to plan it from."""
        if day < self.first_sales + WEEK:
            raise InputError(
                f"The week of {day} has no history: the first full week of sales starts on {self.first_sales}. "
                f"Choose a week from {self.first_sales + WEEK} to {self.next_week}, or add older sales to input/."
            )
        if not self.can_plan(self.week_of(day)):
            raise InputError(
                f"The week of {day} has no recent history: the last full week of sales starts on {self.last_sales}. "
                f"Choose a week up to {self.next_week}, or add newer sales to input/."
            )
        return self.week_of(day)


def weeks_between(first: date, last: date) -> list[date]:
    """The first day of each week from `first` to `last`, both included."""
    return [first + count * WEEK for count in range((last - first).days // 7 + 1)]
