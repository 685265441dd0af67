"""The plan on real sales."""

import shutil
import tempfile
import time

from benchmarks.harness import DATASETS, benchmark
from benchmarks.pricing.solvers import warm_up
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel
from retail_assets.pricing.audit import audit
from retail_assets.pricing.planning.weekly import plan
from retail_assets.project import Project
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.weeks import WEEK

RULES = {"defaults": {}, "max_changes 200, min_units 0.99": {"max_changes": 200, "min_units": 0.99}}


def fitted(name):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DATASETS / name, f"{folder}/input", copy_function=shutil.copyfile)
        project = Project.find(folder)
        ingest.refresh_all(project)
        week = ingest.sales_weeks(project.store)[-1] + WEEK
        return DemandModel().fit(ingest.history(project.store, week)), catalogue.load(
            project.store, week, project.settings
        )


@benchmark("Prices: real sales")
def real_plans():
    """The week after the last, for orange juice (Dominick's Finer Foods, Kilts Center, as prepared by Montgomery) and
    grocery (dunnhumby, "Breakfast at the Frat", with an assumed margin of 35%). The gains are the plan's own claims:
    nobody charged these prices. Seconds are processor time for the plan and its check, after loading."""
    warm_up()
    for name in ("orange-juice", "grocery"):
        model, listed = fitted(name)
        for rules, pricing in RULES.items():
            settings, start = Settings(pricing=pricing), time.process_time()
            output = plan(model, listed, settings)
            summary, figures, rows = output.summary, output.figures, output.tables[PRICE_PLAN]
            faults = audit(rows, output.tables[PRICE_EXCEPTIONS], listed, settings, summary.objective, held=model.held)
            yield {
                "Data": name,
                "Rules": rules,
                "Rows": f"{len(rows):,}",
                "Raised / lowered": f"{figures['prices_raised']:,} / {figures['prices_lowered']:,}",
                "Model's gain": f"{figures['gain_before_correction']:+.1%}",
                "Claimed": f"{summary.expected_gain:+.1%} ({summary.gain_low:+.1%} to {summary.gain_high:+.1%})",
                "Gap": f"{summary.gap:.0e}",
                "Faults": len(faults),
                "Seconds": f"{time.process_time() - start:.1f}",
            }
