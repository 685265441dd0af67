"""The declaration of the promotion calendar."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import FUNDING
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS, PROMOTION_PLAN, TABLES
from retail_assets.weeks import WEEK
from retail_assets.wording import counted

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from retail_assets.promotions.planning.openings import ChangeLimit
    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek
    from retail_assets.settings.pricing import PricingSettings


def make(inputs: PlanInputs) -> Output:
    """One row per deal in the coming weeks: its product, depth and price, and what it should add."""
    store, week, settings = inputs.store, inputs.week, inputs.settings
    if (weeks := settings.promotions.weeks) is None:
        reason = "No calendar of deals is planned. To plan one, say for how many weeks. [retail.toml: promotions.weeks]"
        return Output.skipped(*TABLES, reason=reason)

    from retail_assets import ingest
    from retail_assets.catalogue import draws
    from retail_assets.catalogue.stored import before_deals
    from retail_assets.promotions.planning.openings import PromotionInputs
    from retail_assets.promotions.planning.tables import PRIOR_WEEKS
    from retail_assets.promotions.planning.week import plan

    catalogue = before_deals(store, week, settings)
    known = PromotionInputs(
        model=inputs.model,
        catalogue=catalogue,
        settings=settings,
        past=inputs.read(PAST_PROMOTIONS),
        funding=inputs.read(FUNDING),
        floors=_floors(settings.pricing, catalogue.listings),
        change_limits=_change_limits(settings.pricing, catalogue.listings),
        draws=tuple(draws.covering(store.root.parent, week + ahead * WEEK) for ahead in range(weeks)),
    )
    return plan(known, ingest.history(store, week, PRIOR_WEEKS))


def _floors(pricing: PricingSettings, listings: pd.DataFrame) -> np.ndarray:
    """The lowest price that the price rules allow each listing. A locked price allows no cut."""
    import numpy as np

    from retail_assets.pricing.planning.rules import clauses

    floors = np.zeros(len(listings))
    for clause, covered in clauses.coverage(
        [each for each in clauses.read(pricing) if each.key in ("floor", "locked")], listings
    ):
        floors[covered] = np.maximum(floors[covered], np.inf if clause.key == "locked" else clause.value)
    return floors


def _change_limits(pricing: PricingSettings, listings: pd.DataFrame) -> tuple[ChangeLimit, ...]:
    """The hard limits on how many prices change, which count deals too."""
    from retail_assets.pricing.planning.rules import clauses
    from retail_assets.promotions.planning.openings import ChangeLimit

    counting = [
        each for each in clauses.read(pricing) if each.key in ("max_changes", "max_share_changed", "max_discounted")
    ]
    return tuple(
        ChangeLimit(covered, clause.value, is_share=clause.key == "max_share_changed")
        for clause, covered in clauses.coverage(counting, listings)
        if clause.priority == clauses.HARD
    )


def promotions_obey_their_rules(inputs: PlanInputs, written: Output) -> list[str]:
    """Deals keep their depths, numbers, rests, margins, stock and totals, and their units and money add up."""
    from retail_assets.catalogue.stored import before_deals
    from retail_assets.promotions.audit import audit

    catalogue, past = before_deals(inputs.store, inputs.week, inputs.settings), inputs.read(PAST_PROMOTIONS)
    return audit(written, inputs.model, catalogue, inputs.settings, past, inputs.read(FUNDING))


def headline(week: PlannedWeek) -> str:
    """How many deals to run, how many of them now, and how many there usually are."""
    rows, usual = week.table(PROMOTIONS.asset, PROMOTION_PLAN), week.figures(PROMOTIONS.asset).get("usual_deals")
    deals = rows.drop_duplicates(["date", "sku"])
    ours, instead = deals[deals["source"] == "plan"], f", in place of your usual {usual:,}" if usual else ""
    kept = f" Keep the {len(deals) - len(ours):,} that you planned." if len(deals) > len(ours) else ""
    if ours.empty:
        return f"Run no new deal{instead}: the sales show none that would pay under your rules.{kept}"
    now = int((ours["date"].dt.date == week.first_day).sum())
    return f"Run {counted(len(ours), 'deal')}{instead}: {now or 'none'} this week.{kept}"


def section(week: PlannedWeek) -> ReportSection | None:
    """The calendar, its deals, and the calendars that it is compared with."""
    from retail_assets.report import promotion_section

    return promotion_section.calendar(week)


PROMOTIONS = Plan(
    name="promotions",
    title="Promotions",
    tables=TABLES,
    reads=(DEMAND_MODEL, PAST_PROMOTIONS, FUNDING),
    make=make,
    audit=promotions_obey_their_rules,
    files={"promotions.csv": PROMOTION_PLAN},
    headline=headline,
    baseline="your usual calendar",
    base="profit",
    bound="of the deals tried, under your rules",
    section=section,
)
