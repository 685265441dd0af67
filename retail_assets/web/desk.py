"""Answers the page's requests, one at a time, from the week that it last had open."""

import base64
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from retail_assets.project import Project
from retail_assets.review.decisions.record import Action, last_number
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.review.exports.stored import write_export
from retail_assets.review.published import planned_week
from retail_assets.web import forms, overview
from retail_assets.web.price_list import PriceList, records

Reply = dict[str, Any]


class Desk:
    """One project's review. Each public method takes a form from the page, and returns what goes back as JSON."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._lock = threading.Lock()
        self._review: WeekInReview | None = None
        self._list: PriceList | None = None

    def prices(self, form: forms.ListForm) -> Reply:
        """A screenful of prices, and the week's state."""
        with self._open(form.week) as review:
            listed = self._listed(review)
            return listed.page(form) | {"state": overview.state(review, listed)}

    def version(self, form: forms.WeekForm) -> Reply:
        """What the page asks every few seconds, to learn of a run or of another tab's decisions."""
        with self._open(form.week) as review:
            return {"version": review.version}

    def plans(self, form: forms.WeekForm) -> Reply:
        """The cards and warnings."""
        with self._open(form.week) as review:
            return overview.plans(review)

    def prepare(self, form: forms.WeekForm) -> Reply:
        """Loads the checks of a typed price ahead of the first, while other requests go on."""
        with self._open(form.week) as review:
            proposal, frozen = review.proposal, review.approval
        if not frozen and len(proposal.rows):
            _ = proposal.gains, proposal.rules, proposal.paid
        return {}

    def product(self, form: forms.ProductForm) -> Reply:
        """What opens behind one row."""
        with self._open(form.week) as review:
            return overview.product(review, self._listed(review), form.store, form.sku)

    def decisions(self, form: forms.WeekForm) -> Reply:
        """The record."""
        with self._open(form.week) as review:
            return overview.decisions(review)

    def file(self, form: forms.FileForm) -> Reply:
        """A screenful of another plan's rows."""
        with self._open(form.week) as review:
            return overview.plan_file(review, form)

    def decide(self, form: forms.DecisionForm, who: str) -> Reply:
        """Named rows need only be as they were seen. A whole list needs the whole week to be."""
        with self._open(form.week) as review, review.changing(form.version if form.matching else None):
            listed = self._listed(review)
            at = listed.matching(form.matching) if form.matching else listed.as_seen(form.rows)
            count = review.decide(Action(form.action), at, form.reason, who, form.price, form.confirmed)
            return {"rows": count, "number": last_number(review.record)}

    def undo(self, form: forms.UndoForm, who: str) -> Reply:
        """Takes back a decision or an approval."""
        with self._open(form.week) as review, review.changing(form.version):
            review.undo(form.number, form.reason, who)
            return {}

    def approve(self, form: forms.ChangeForm, who: str) -> Reply:
        """Freezes the week, once any step of a run that is writing it has ended."""
        week = planned_week(self.project.store, form.week)
        with self.project.lock(week), self._open(week) as review, review.changing(form.version):
            review.approve(form.reason, who)
            return {}

    def export(self, form: forms.ExportForm, who: str) -> Reply:
        """The file that `export` writes, with what it would have printed."""
        with self._open(form.week) as review, review.changing(form.version):
            project, week = review.project, review.week
        with tempfile.TemporaryDirectory() as name:
            path, products = Path(name) / f"{week}-{form.format}.csv", Path(name) / "The shop's product export"
            products.write_bytes(form.products or b"")
            given = None if form.products is None else products
            result = write_export(
                project, week, path, form.format, form.store or None, given, not form.ignore_shop_prices
            )
            content = base64.b64encode(path.read_bytes()).decode()
        reply = {"name": path.name, "content": content, "rows": len(result.rows), "warnings": result.warnings}
        return reply | {"left_out": records(result.left_out)}

    @contextmanager
    def _open(self, day: date | None) -> Iterator[WeekInReview]:
        with self._lock:
            week = planned_week(self.project.store, day)
            if self._review is None or self._review.week != week:
                self._review, self._list = WeekInReview(Project(self.project.root), week), None
            self._review.refresh()
            yield self._review

    def _listed(self, review: WeekInReview) -> PriceList:
        if self._list is None or self._list.version != review.version:
            self._list = PriceList(review)
        return self._list
