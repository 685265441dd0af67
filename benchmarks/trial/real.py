"""Trials drawn over real chains' past weeks, where the true effect is the one that we plant."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import DATASETS, Rows, benchmark
from retail_assets import catalogue, ingest
from retail_assets.inputs import ingested
from retail_assets.project import Project
from retail_assets.trial import power, rows, start
from retail_assets.trial.analysis import Analysis
from retail_assets.trial.design import Crossover, matched
from retail_assets.trial.inference import MEASURES
from retail_assets.weeks import WEEK

WEEKS, PLANTED, DRAWS = 10, 0.03, 150
# Trials fill each chain's last weeks.
TRIALS = {"orange-juice": 4, "grocery": 3}


def draws_of(name: str) -> Iterator[dict[str, object]]:
    """For each trial, draw and measure: the estimates with nothing and with `PLANTED` planted, and the stated power."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.input.mkdir()
        for path in (DATASETS / name / "sales.csv.gz", DATASETS / name / "products.csv"):
            if path.exists():
                shutil.copy(path, project.input)
        end, store, settings = ingested(project).next_week, project.store, project.settings
        firsts = [end - count * WEEKS * WEEK for count in range(1, TRIALS[name] + power.MOCK_TRIALS + 1)]
        listings = catalogue.load(store, firsts[TRIALS[name] - 1], settings).listings
        spans = [(first, first + WEEKS * WEEK) for first in firsts]
        stretches = list(zip(firsts, rows.of_warehouse(store, listings, spans, "store", settings), strict=True))
        totals = ingest.history(store, end).pivot_table("revenue", "store", "date", "sum")
    for number, (first, found) in enumerate(stretches[: TRIALS[name]]):
        before = totals.loc[:, : pd.Timestamp(first - WEEK)]
        design = Crossover(matched(before, 2), WEEKS, WEEKS // start.TURN_WEEKS[0])
        stated = power.sensitivities(stretches[number + 1 :][: power.MOCK_TRIALS], before, design, "store")
        found = rows.numbered(found, design, first, "store")
        analysis, sold = Analysis(found, design), found[list(MEASURES)]
        for arms in design.draw(np.random.default_rng([19, number]), DRAWS):
            lift = 1 + PLANTED * arms[found["unit"], found["week"]]
            nothing, planted = (analysis.effects(each, arms)[0] for each in (sold, sold.mul(lift, axis=0)))
            for measure in MEASURES:
                null, effect = nothing[measure][0].lasting, planted[measure][0].lasting
                yield {
                    "trial": number,
                    "measure": measure,
                    "false": null.low * null.high > 0,
                    "effect": effect.effect,
                    "holds": effect.low <= PLANTED <= effect.high,
                    "found": effect.low > 0,
                    "stated": stated[measure].power(PLANTED),
                    **dict(zip(("noisiest", "calmest"), stated[measure].power_range(PLANTED), strict=True)),
                }


@benchmark("Trials in real chains, with nothing and with 3% planted")
def planted() -> Rows:
    """Orange juice (Dominick's Finer Foods, Kilts Center, as prepared by Montgomery; 83 stores) and grocery
    (dunnhumby, "Breakfast at the Frat"; 77 stores, with an assumed margin). Their last 40 and 30 weeks make trials
    of ten weeks with the default design, and each is drawn 150 times (seeds 19.0 to 19.3). The design was tuned on
    earlier weeks, but its covariates were added after a first try on these. Planting raises the plan arm's units by
    3%. A false effect is a 95% interval that leaves out zero. The stated power is `trial start`'s, from the 40 weeks
    before each trial, with its range over their four mock trials.
    """
    for name in TRIALS:
        for measure, found in pd.DataFrame(draws_of(name)).groupby("measure", sort=False):
            by_trial = found.groupby("trial")[["found", "stated", "noisiest", "calmest"]].mean()
            yield {
                "Chain": name,
                "Measure": measure,
                "False effects (at most 7%)": f"{found['false'].mean():.1%}",
                "Mean estimate": f"{found['effect'].mean():.2%}",
                "Its deviation": f"{found['effect'].std():.2%}",
                "Interval holds 3% (93%)": f"{found['holds'].mean():.1%}",
                "Found (70%)": f"{found['found'].mean():.0%}",
                "Stated power": f"{found['stated'].mean():.0%}",
                "Found, by trial": ", ".join(f"{share:.0%}" for share in by_trial["found"]),
                "Stated, by trial": ", ".join(
                    f"{row.stated:.0%} ({row.noisiest:.0%} to {row.calmest:.0%})" for row in by_trial.itertuples()
                ),
            }
