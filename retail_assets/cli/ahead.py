"""Learns in other processes, while this one loads Dagster and plans the earlier weeks."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import import_module

from retail_assets.assets.learner import Learner
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.solving.workers import cores
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

# A process takes about a week's time to load its libraries, and two learn as fast as one can plan.
FEWEST_WEEKS, MOST_PROCESSES, WEEKS_AHEAD = 3, 2, 3
PLANNING = ("retail_assets.pricing.planning.weekly", "retail_assets.report.publish")


@dataclass(frozen=True)
class LearningAhead:
    """A command's learners. It may have none, and then each week is learnt in its run."""

    project: Project
    learners: list[Learner]

    def learn(self, weeks: Sequence[date], only: Sequence[str]) -> None:
        """Starts on the next few of the weeks that are still to be planned. The inputs must have been read.

        A large history is left to the run, since two processes that hold it do not fit in memory. What a trial teaches
        depends on the last week's plan, so then only the first week is started.
        """
        from retail_assets.catalogue import draws
        from retail_assets.ingest import as_known, state

        if state.load(self.project.store, WEEKLY_SALES).rows > as_known.ROWS_AT_ONCE:
            while self.learners:
                self.learners.pop().close()
        read = {table for plan in PLANS if plan.name in only or not only for table in plan.reads}
        for week in weeks[: 1 if draws.files(self.project.root) else 1 + WEEKS_AHEAD] if self.learners else ():
            learner = self.learners[week.toordinal() // 7 % len(self.learners)]
            # Either process can judge the past promotions, so they go to the one that would otherwise wait.
            further = (RESIDUAL_CLUSTERS, PAST_PROMOTIONS) if learner.has_time else (RESIDUAL_CLUSTERS,)
            learner.ask(week, [table.name for table in (SKU_CLUSTERS, DEMAND_MODEL, *read.intersection(further))])


@contextmanager
def learning_ahead(project: Project, weeks: int) -> Iterator[LearningAhead]:
    """Starts the learners for a command that plans so many weeks. They load their libraries while it reads.

    For a week or two, a learner gains only the time that Dagster takes to load, and so nothing once it is loaded.
    """
    wanted = MOST_PROCESSES if weeks >= FEWEST_WEEKS else 0 if "dagster" in sys.modules else 1
    count = 0 if project.settings.cluster.scheduler else min(wanted, cores() - 1)
    with ExitStack() as stack:
        learners = [stack.enter_context(closing(Learner(project, partial(_prepare, project)))) for _ in range(count)]
        yield LearningAhead(project, learners)


def _prepare(project: Project, week: date) -> None:
    """Loads what the plans will need besides the model. An error here comes again in the step that it concerns."""
    from retail_assets.catalogue.stored import before_deals
    from retail_assets.pricing.methods.local_search import load_kernels

    with suppress(Exception):
        before_deals(project.store, week, project.settings)
        for name in PLANNING:
            import_module(name)
        load_kernels()
