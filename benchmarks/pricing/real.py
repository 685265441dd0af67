"""The plan on real sales."""

import os
import shutil
import tempfile
import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import DATASETS, benchmark
from benchmarks.pricing.solvers import warm_up
from benchmarks.pricing.starter import RULES as STARTER_RULES
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel
from retail_assets.pricing.audit import audit
from retail_assets.pricing.planning.weekly import plan
from retail_assets.project import Project
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.weeks import WEEK

STARTER = STARTER_RULES | {"endings": None}
RULES = {"none": {}, "starter": STARTER, "max_changes 200, min_units 0.99": {"max_changes": 200, "min_units": 0.99}}


@cache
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
                "Basket": f"{figures['price_level']:+.2%}",
                "Model's gain": f"{figures['gain_before_correction']:+.1%}",
                "Claimed": f"{summary.expected_gain:+.1%} ({summary.gain_low:+.1%} to {summary.gain_high:+.1%})",
                "Gap": f"{summary.gap:.0e}",
                "Faults": len(faults),
                "Seconds": f"{time.process_time() - start:.1f}",
            }


@dataclass(frozen=True)
class Copied:
    """A demand model for several copies of a shop's range, whose codes end in "/" and the copy's number."""

    model: DemandModel
    copies: int
    faults: dict
    response_scale: float = 1.0

    @property
    def held(self):
        return {f"{sku}/{copy}": why for sku, why in self.model.held.items() for copy in range(self.copies)}

    def real_prices_seen(self):
        return _copies(self.model.real_prices_seen().reset_index(), self.copies).set_index("sku")

    def elasticities(self):
        return _copies(self.model.elasticities(), self.copies)

    def response(self, rows):
        """Each product of each copy sells its own multiple of the original, so that no two copies tie."""
        original = rows.assign(**{name: rows[name].str.rpartition("/")[0] for name in ("sku", "category")})
        places = list(rows.groupby(rows["sku"].str.rpartition("/")[2]).indices.values())
        parts = [self.model.response(original.iloc[place]) for place in places]
        whole, product = parts[0].joined(parts, places), pd.factorize(rows["sku"])[0]
        group = rows.groupby(["store", "category"]).ngroup().to_numpy()
        size = np.random.default_rng(0).lognormal(0, 0.3 * (self.copies > 1), product.max() + 1)[product]
        return replace(whole, base=whole.base * size, group=group)


def _processor_seconds():
    """With those of any worker processes."""
    return sum(os.times()[:4])


def _copies(frame, count):
    names = frame.columns.intersection(["sku", "category"])
    copies = (frame.assign(**{name: frame[name] + f"/{copy}" for name in names}) for copy in range(count))
    return pd.concat(copies, ignore_index=True)


@benchmark("Prices: limits that tie all categories")
def tied_limits():
    """Grocery under the starter rules, and ten copies of its range in one shop. Its costs are unknown, and then no move
    pays, so it is also planned as if its margin of 35% were known; by store, every listing is its own decision. Seconds
    are processor time for the whole plan, curves and frontier included. The gap is of the whole objective (target 0.5%
    in 10 s), and the bound's lead is in money beside the gain."""
    warm_up()
    model, listed = fitted("grocery")
    known = {"margin_doubt": 0}
    cases = {"starter": {}, "margin known": known, "margin known, by store": known | {"level": "store"}}
    for copies in (1, 10):
        large = replace(listed, listings=_copies(listed.listings, copies))
        for name, pricing in cases.items():
            start = _processor_seconds()
            output = plan(Copied(model, copies, {}), large, Settings(pricing=STARTER | pricing))
            summary, figures = output.summary, output.figures
            yield {
                "Listings": f"{len(large.listings):,}",
                "Rules": name,
                "Changed": f"{figures['prices_raised'] + figures['prices_lowered']:,}",
                "Gain": f"{figures['gain_amount']:,.0f}",
                "Bound's lead": f"{summary.bound - summary.objective:,.1f}",
                "Gap": f"{summary.gap:.3%}",
                "Seconds": f"{_processor_seconds() - start:.1f}",
            }
