"""The weekly partitions.

They are dynamic because their range and their first day come from the sales: a time window would be fixed when the
code location loads, and a new week would need a restart.
"""

from collections.abc import Iterable
from datetime import date

from dagster import DagsterInstance, DynamicPartitionsDefinition

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.weeks import Calendar

NAME = "retail_week"
WEEKS = DynamicPartitionsDefinition(name=NAME)


def offer_weeks(instance: DagsterInstance, project: Project, also: Iterable[date] = ()) -> None:
    """Makes the partitions the weeks that the stored sales can plan, oldest first, and any of `also`."""
    with project.lock("partitions"):
        calendar = Calendar.of(ingest.sales_weeks(project.store))
        present = instance.get_dynamic_partitions(NAME)
        kept = [week for week in map(_week, present) if week is not None and calendar.can_plan(week)]
        wanted = [week.isoformat() for week in sorted({*calendar.weeks, *kept, *also})]
        # Dagster lists keys in the order they were added, so those after the first difference are added again.
        # Their materialisations are kept.
        same = next((i for i, pair in enumerate(zip(present, wanted, strict=False)) if pair[0] != pair[1]), len(wanted))
        for key in present[same:]:
            instance.delete_dynamic_partition(NAME, key)
        if missing := wanted[min(same, len(present)) :]:
            instance.add_dynamic_partitions(NAME, missing)


def _week(key: str) -> date | None:
    try:
        return date.fromisoformat(key)
    except ValueError:
        return None
