"""A what-if on a project's stored model and published plan. Nothing is written."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import pandas as pd

from retail_assets import catalogue
from retail_assets.demand import stored
from retail_assets.plans import PLANS, PlanInputs
from retail_assets.plans.pricing import settled_prices
from retail_assets.project import Project
from retail_assets.review.decisions.prices import in_force
from retail_assets.review.whatif.answer import Answer, answer
from retail_assets.review.whatif.question import Change, Question, require_known, with_settings
from retail_assets.warehouse.tables.inputs import COMPETITORS


class StoredWeek:
    """One planned week, under the project's settings with `assignments` laid over them."""

    def __init__(self, project: Project, week: date, assignments: Sequence[str] = ()) -> None:
        self.store, self.week = project.store, week
        self.settings = with_settings(project.settings, assignments)
        self.catalogue = catalogue.load(self.store, week, project.settings)
        self.asked_of = catalogue.load(self.store, week, self.settings) if assignments else self.catalogue
        self.model = stored.load(self.store, week)

    def answer(self, question: Question, replan: bool) -> Answer:
        """The answer to a question. With `replan`, the prices that it does not name are optimised anew."""
        question = replace(question, costs=tuple(self._by_any_name(change) for change in question.costs))
        plan = in_force(self.store, self.week)
        return answer(self.model, self.catalogue, plan, question, self._plan if replan else None, self.asked_of)

    def rule_costs(self) -> pd.DataFrame:
        """What each pricing rule costs a week, found by planning without it."""
        from retail_assets.pricing.costs import rule_costs

        return rule_costs(self.model, self.asked_of, self.settings, self._competitors, self._settled)

    @cached_property
    def _settled(self) -> pd.DataFrame:
        return settled_prices(PlanInputs(self.week, self.settings, self.store, PLANS))

    @cached_property
    def _competitors(self) -> pd.DataFrame:
        return self.store.read(COMPETITORS)

    def _plan(self, listed: catalogue.Catalogue) -> pd.DataFrame:
        from retail_assets.pricing.planning.weekly import prices_alone

        return prices_alone(self.model, listed, self.settings, self._competitors, settled=self._settled)

    def _by_any_name(self, change: Change) -> Change:
        """A cost may name a product or a category."""
        listed = self.catalogue.listings
        if change.sku is None or (listed["sku"] == change.sku).any():
            return change
        require_known("product or category", [change.sku], pd.concat([listed["category"], listed["sku"]]))
        return replace(change, sku=None, category=change.sku)
