"""Finds the published plan that a command is about."""

import json
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from retail_assets.errors import InputError
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.report.trial_prices import require_honoured
from retail_assets.review.decisions.prices import in_force
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.report import ISSUED_FORECAST, PLAN_REPORT
from retail_assets.weeks import WEEK
from retail_assets.wording import some_of


def planned_week(store: Store, day: date | None) -> date:
    """The published week that holds `day`, or the newest."""
    weeks = store.weeks(PLAN_REPORT)
    if not weeks:
        raise InputError(f"There is no plan in {store.root.parent} yet. Run `retail-assets run` first.")
    matches = weeks if day is None else [week for week in weeks if week <= day < week + WEEK]
    if not matches:
        raise InputError(
            f"There is no plan for the week of {day}. Run `retail-assets run --week {day}`, "
            f"or choose a planned week: {some_of(reversed(weeks))}."
        )
    return matches[-1]


def prices_and_previous(store: Store, week: date, shop: str | None) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The week's prices in force, and those of the plan before it. `shop` must be one of the week's stores."""
    require_honoured(store, week)
    prices = in_force(store, week)
    if prices.empty:
        raise InputError(f"The plan for the week of {week} has no prices. Run `retail-assets run --week {week}`.")
    if shop is not None:
        known = {*prices["store"], *store.read(ISSUED_FORECAST, week, columns=["store"])["store"].unique()} - {""}
        if shop not in known:
            raise InputError(f"--store {shop}: the plan has no such store. It has {some_of(sorted(known)) or 'none'}.")
    earlier = [other for other in store.weeks(PLAN_REPORT) if other < week]
    return prices, in_force(store, earlier[-1]) if earlier else None


def published_summary(project: Project, week: date) -> dict[str, Any]:
    """The week's `summary.json`."""
    path = project.plans / str(week) / "summary.json"
    if not path.exists():
        raise InputError(f"{path} is gone. Run `retail-assets run --week {week}` to publish that week again.")
    return json.loads(path.read_text(encoding="utf-8"))


def require_current(project: Project, week: date) -> None:
    """Refuses prices that were planned beside another plan which has since been made anew."""
    week_of = week, project.settings, project.store, PLANS
    if outdated := [plan.title.lower() for plan in PLANS if plan.prices and plan.is_out_of_date(*week_of)]:
        raise InputError(
            f"The {' and '.join(outdated)} for the week of {week} were planned before another plan changed. "
            f"Run `retail-assets run --week {week}` first."
        )


def require_writable(path: Path, project: Project, *sources: Path) -> None:
    """Refuses a place to write to that is no file, or that is among what the command reads."""
    target = path.resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if any(parent.is_file() for parent in target.parents):
        raise InputError(f"{path} lies under a file, not a folder. Name another place.")
    ours = (project.input, project.store.root, project.settings_file, *sources)
    if any(target.is_relative_to(place.resolve()) for place in ours):
        raise InputError(f"{path} is among the files that this command reads. Name another place.")
