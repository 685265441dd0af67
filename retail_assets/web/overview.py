"""What the page shows around the list: the week's state, every plan's card, the record, and one product."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from retail_assets import ingest
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.plans import PLANS
from retail_assets.pricing.words import in_words
from retail_assets.report import approved
from retail_assets.report.headlines import headlines
from retail_assets.report.price_section import HISTORY_WEEKS, OWNERS
from retail_assets.report.prices import SAME_PRICE
from retail_assets.report.week import PlannedWeek
from retail_assets.review.decisions.record import Action
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.demand import FORECAST
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_PLAN
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.web.forms import FileForm
from retail_assets.web.price_list import PAGE_ROWS, PriceList, containing, in_order, records

SHOWN_DECISIONS = 200


def state(review: WeekInReview, listed: PriceList) -> dict[str, Any]:
    """The figures that change with each decision."""
    rows, record, settings = listed.rows, review.record, review.project.settings.review
    overruled = (rows["price"] - rows["planned"]).abs() > SAME_PRICE
    unvalued = overruled & rows["gain"].isna() & (rows["change"].notna() | (rows["owner"] != Owner.PRICING))
    live = record.loc[(record["action"] != Action.UNDO) & ~record["number"].isin(record["undoes"].unique()), "number"]
    return {
        "version": review.version,
        "run": review.proposal.stamp,
        "counts": {name: int(mask.sum()) for name, mask in listed.views.items()},
        "moves": int(rows["change"].notna().sum()),
        "gain": review.gain,
        "planned_gain": review.planned_gain,
        "unvalued": int(unvalued.sum()),
        "broken_totals": record["broken_totals"].iloc[-1] if len(record) and overruled.any() else "",
        "approval": review.approval and {name: review.approval.figures[name] for name in ("number", "time", "who")},
        "may_export": bool(review.approval) or not settings.require_approval or settings.auto_approve is not None,
        "undoable": int(live.iloc[-1]) if len(live) else None,
    }


def plans(review: WeekInReview) -> dict[str, Any]:
    """What changes only with a run or an approval: the cards, the warnings, and what the filters offer."""
    project, proposal = review.project, review.proposal
    lines = {line.plan: line for line in headlines(_PublishedWeek(project, review.week, PLANS))}
    files = {plan: [name for name in plan.files if (_folder(review) / name).exists()] for plan in PLANS}
    cards = [asdict(lines[plan.name]) | {"range": lines[plan.name].range, "files": files[plan]} for plan in PLANS]
    alarm, warnings = proposal.summary.get("alarm"), proposal.summary["warnings"]
    differs = [warning for warning in warnings if warning.startswith(approved.DIFFERS)]
    forecast = project.store.path(FORECAST, review.week)
    stores = project.store.read(FORECAST, review.week, columns=["store"]) if forecast.exists() else proposal.rows
    return {
        "cards": cards,
        "alarms": [*filter(None, [alarm]), *(differs if review.approval and proposal.is_newer_than_approval else [])],
        "warnings": [warning for warning in warnings if warning != alarm and warning not in differs],
        "categories": sorted(proposal.rows["category"].dropna().unique()),
        "stores": sorted(set(stores["store"].unique()) - {""}),
        "owners": {owner: OWNERS.get(owner, owner) for owner in proposal.rows["owner"].unique()},
        "currency": project.settings.currency or ingest.currency(project.store),
        "gain_weeks": project.settings.pricing.weeks,
    }


def decisions(review: WeekInReview) -> dict[str, Any]:
    """The newest decisions, each with its first price and how many it covers."""
    record = review.record
    first = record.drop_duplicates("number").tail(SHOWN_DECISIONS).iloc[::-1]
    names = review.rows.loc[review.rows["sku"].isin(first["sku"]), ["sku", "name"]].drop_duplicates("sku")
    shown = first.assign(
        rows=first["number"].map(record["number"].value_counts()), undone=first["number"].isin(record["undoes"])
    )
    return {"rows": records(shown.merge(names, on="sku", how="left")), "total": record["number"].nunique()}


def product(review: WeekInReview, listed: PriceList, store: str, sku: str) -> dict[str, Any]:
    """One row with its plan's reason and rule, the product's history and profit curve, and the decisions on it."""
    here = (listed.rows["store"] == store) & (listed.rows["sku"] == sku)
    if not here.any():
        raise InputError(f"The plan no longer has a row for {sku}. Reload the page.")
    stored, week, record = review.project.store, review.week, review.record
    curve = PRICE_CURVES.empty()
    if notes.read(stored, PRICE_PLAN.name, week):
        curve = stored.read(PRICE_CURVES, week, filters=[("sku", "==", sku)])
    sales = ingest.history(stored, week, HISTORY_WEEKS, [sku])
    sales = sales[sales["store"] == store] if store else sales
    weeks = sales.assign(paid=sales["units"] * sales["price"]).groupby("date", as_index=False)[["units", "paid"]].sum()
    made = record[(record["sku"] == sku) & record["store"].isin([store, ""])].iloc[::-1]
    planned = review.proposal.rows.loc[here, ["reason", "binding_rule", "cost", "current_price"]]
    planned = planned.assign(binding_rule=planned["binding_rule"].map(in_words))
    return records(listed.rows[here].join(planned))[0] | {
        "curve": records(curve.sort_values("price")),
        "history": records(weeks.assign(price=weeks["paid"] / weeks["units"].where(weeks["units"] > 0))),
        "decisions": records(made.assign(undone=made["number"].isin(record["undoes"]))),
    }


def plan_file(review: WeekInReview, form: FileForm) -> dict[str, Any]:
    """One screenful of one of the plans' own files: as approved, else as published."""
    tables = {name: table for plan in PLANS for name, table in plan.files.items()}
    folder = _folder(review)
    if form.name not in tables or not (folder / form.name).exists():
        raise InputError(f"This week's plan has no {form.name}. Plan the week again.")
    columns = tables[form.name].columns
    texts = {column.name: "str" for column in columns if column.kind in ("text", "date")}
    rows = pd.read_csv(folder / form.name, dtype=texts, keep_default_na=False, na_values=[""])
    rows = rows[containing(rows.filter(list(texts)), form.search)]
    rows = in_order(rows, form) if form.sort else rows
    return {
        "columns": [asdict(column) for column in columns if column.name in rows],
        "total": len(rows),
        "start": form.start,
        "rows": records(rows.iloc[form.start : form.start + PAGE_ROWS]),
    }


def _folder(review: WeekInReview) -> Path:
    return review.project.plans / str(review.week) / (approved.FOLDER if review.approval else "")


class _PublishedWeek(PlannedWeek):
    """A week whose prices are read as they were published, which is far quicker than joining and gating them again."""

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.store.read(PLAN_REPORT, self.first_day)

    @cached_property
    def refused(self) -> pd.DataFrame:
        if self.prices["reason"].str.startswith("Held: ").any():
            return PlannedWeek(self.project, self.first_day, self.plans).refused
        return self.prices.head(0)
