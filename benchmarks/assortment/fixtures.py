"""Real shelves, one fixture at a time and by the thousand."""

import time

from benchmarks.assortment.cases import PLANOGRAMS, planogram
from benchmarks.assortment.market import shelves_for
from benchmarks.harness import DATASETS, benchmark, measured
from retail_assets import catalogue
from retail_assets.assortment import arrange
from retail_assets.assortment.audit import audit
from retail_assets.assortment.planning.week import plan
from retail_assets.demand import DemandModel
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.solving import checked_bound
from retail_assets.warehouse.tables.assortment import ASSORTMENT_FIXTURES

VALUES = {
    "plain": {"elasticity": 0, "spread": 0},
    "elastic": {},
    "substituting": {"substitution": 0.4},
}


@benchmark("Three real planograms")
def planograms():
    """The shelf-space cases of Aalto University (gamma-opt/ShelfSpaceAllocation.jl, MIT), with their depths, heights,
    pack weights, stacking and facing limits, but not their brand blocks. "Plain" sells the lesser of demand and what
    the shelf holds. "Elastic" adds a space elasticity of 0.15 and a demand error of 0.4. "Substituting" also hands 40%
    of a dropped product's demand to its six neighbours in price. Both solvers are asked for 1% within 30 s. The search
    is compiled beforehand.
    """
    arrange(planogram(DATASETS, PLANOGRAMS[0]), "search")
    for case in PLANOGRAMS:
        for name, values in VALUES.items():
            fixture = planogram(DATASETS, case, **values)
            ours, peer = (arrange(fixture, method, time_limit=30, gap=0.01) for method in ("auto", "milp"))
            checked_bound(peer.objective, ours.bound)
            checked_bound(ours.objective, peer.bound)
            yield {
                "Case": f"{case}, {len(fixture.products.width)} products",
                "Values": name,
                "Profit": f"{ours.objective:,.0f}",
                "Proven gap (target 1%)": f"{ours.gap:.2%}",
                "Time (target 30 s)": f"{ours.seconds:.2f} s",
                "HiGHS alone": f"{peer.objective:,.0f}, {peer.gap:.2%}, {peer.seconds:.2f} s",
            }


def _plan_a_chain(stores):
    market = simulate(0, stores=stores, categories=20, products=2000, weeks=10, horizon=2, facings=True)
    sales, settings = market.sales, Settings()
    model, listed = DemandModel().fit(sales), catalogue.build(market.week, sales, settings, products=market.products)
    shelves = shelves_for(market, levels=5, room=1.02)
    shelves["depth"] *= 1 - 0.1 * (shelves.index % 5)
    start, started = time.perf_counter(), time.process_time()
    output = plan(model, listed, settings.assortment, shelves)
    faults = audit(output.tables, settings.assortment, output.summary.objective)
    return (
        time.perf_counter() - start,
        time.process_time() - started,
        output.summary,
        output.tables[ASSORTMENT_FIXTURES],
        faults,
    )


@benchmark("A chain's shelves")
def chain():
    """100 simulated stores × 20 categories × 100 products, on five shelves of different depths, with substitution from
    the fitted demand model and default settings. The time runs from that model to the audited tables. The memory is
    the whole process's, simulating and fitting included.
    """
    run = measured(_plan_a_chain, 100)
    seconds, processor, summary, fixtures, faults = run.value
    yield {
        "Fixtures planned": f"{fixtures['reason'].isna().sum():,} of {len(fixtures):,}",
        "Time (target 120 s)": f"{seconds:.0f} s",
        "Processor time, both cores": f"{processor:.0f} s",
        "Memory": f"{run.gigabytes:.1f} GB",
        "Proven gap in all": f"{summary.gap:.2%}",
        "Worst fixture's gap": f"{fixtures['gap'].max():.2%}",
        "Audit faults": len(faults),
    }
