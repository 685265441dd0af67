"""What the five optimisers share."""

import time
from contextlib import suppress

from benchmarks.assortment.cases import paper_cases
from benchmarks.harness import Rows, benchmark
from benchmarks.markdown.generator import generate, with_binding_targets
from retail_assets import assortment, markdown, pricing, production, seasonality
from retail_assets.seasonality.synthetic import type_1
from tests.pricing.generators import interior
from tests.production.markets import drawn

LIMIT = 2.0


def _cases():
    """Each optimiser, with a small problem and a large one."""
    yield seasonality, type_1(6, 2, 2), type_1(2000, 8, 3, years=2)
    yield pricing, interior(3, seed=0), interior(250, seed=0)
    yield markdown, generate(2, 1, 3, 3), with_binding_targets(generate(20_000))
    yield production, drawn(2), drawn(20)
    yield assortment, paper_cases(50)[0], paper_cases(5004)[7]


def _seconds(optimiser, small, large, method):
    with suppress(ValueError):
        optimiser.solve(small, method, LIMIT)
    start = time.perf_counter()
    try:
        optimiser.solve(large, method, LIMIT)
    except ValueError:
        return None
    return time.perf_counter() - start


@benchmark("Time limits")
def time_limits() -> Rows:
    """Every method gets 2 s for a large problem: seasons of 2,000 products, 250 dense prices, markdowns of 20,000
    articles in 14 markets, a buy of 20 products, and a shelf of 5,004. A small problem first loads its libraries and
    kernels. A method may refuse a problem as too large for it."""
    for optimiser, small, large in _cases():
        times = {method: _seconds(optimiser, small, large, method) for method in optimiser.METHODS}
        ran = {method: seconds for method, seconds in times.items() if seconds is not None}
        late = [f"`{method}` {seconds:.1f} s" for method, seconds in ran.items() if seconds > 1.25 * LIMIT]
        yield {
            "Optimiser": optimiser.__name__.split(".")[-1],
            "`auto`": f"{ran['auto']:.1f} s",
            "Within 2.5 s": f"{len(ran) - len(late)} of {len(ran)}",
            "Later": ", ".join(late),
            "Refused": ", ".join(f"`{method}`" for method in times if method not in ran),
        }
