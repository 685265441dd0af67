"""Whether the stated gain comes true, and what hedging over the residual clusters earns."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark
from benchmarks.markdown.simulated import learn, overstocked
from retail_assets.simulate import FORMS
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES

SEEDS, WEEKS = 4, 12
MARKETS = {form: {"form": form} for form in FORMS} | {"probit, drifting": {"form": "probit", "drift": 0.04}}


@cache
def _seasons(name):
    """One row for each seed, in money. No two rows of any market share a seed."""
    first = 1000 + 100 * list(MARKETS).index(name)
    return pd.DataFrame([_season(first + seed, MARKETS[name]) for seed in range(SEEDS)])


def _season(seed, spec):
    clearance = overstocked(seed, weeks=WEEKS, **spec)
    market, learnt = clearance.market, learn(clearance.market)
    plain, hedged = (clearance.planned(market, clearance.stock, hedge, learnt) for hedge in (False, True))
    start = plain.tables[MARKDOWN_ARTICLES].eval("price = full_price * (1 - current_discount)")
    today = start.pivot(index="store", columns="sku", values="price").loc[market.stores, market.skus].to_numpy()
    row = {"hold": clearance.earn(lambda *_: today)}
    for name, output in (("plain", plain), ("hedged", hedged)):
        earned = clearance.earn(clearance.following(output)) - row["hold"]
        low, high = output.gain.interval
        row |= {name: earned, f"{name} stated": output.gain.amount}
        row |= {f"{name} below": earned < low, f"{name} above": earned > high}
    return row


def _by_market():
    seasons = {name: _seasons(name) for name in MARKETS}
    return (seasons | {"all": pd.concat(seasons.values())}).items()


@benchmark("Stated and earned markdown gains")
def gains():
    """12 products in 4 stores are cleared over 12 weeks, from 0.7 to 4 times their full-price demand, in 4 markets of
    each kind. The plan is made once, from 104 weeks of sales, and followed to the end. Earned is what the tills then
    took, with salvage, over holding the same prices under the same shocks. Gains are means of shares of holding. The
    last kind has a form that nothing was tuned on, and levels that drift four times as fast. The targets are 0.8 to
    1.25, and 70% to 90%.
    """
    for name, runs in _by_market():
        for way in ("plain", "hedged"):
            stated, earned = ((runs[column] / runs["hold"]).mean() for column in (f"{way} stated", way))
            below, above = (int(runs[f"{way} {side}"].sum()) for side in ("below", "above"))
            yield {
                "Demand": name,
                "Plan": "on the forecast" if way == "plain" else way,
                "Stated": f"{stated:+.1%}",
                "Earned": f"{earned:+.1%}",
                "Stated / earned": f"{stated / earned:.2f}",
                "80% range holds": f"{1 - (below + above) / len(runs):.0%}",
                "Below, above": f"{below}, {above}",
            }


@benchmark("What hedging earns")
def hedging():
    """The same markets. Each figure is what `hedge = true` earned over planning on the forecast alone, as a share of
    holding prices, with its standard error. Neither plan is revised.
    """
    for name, runs in _by_market():
        more = (runs["hedged"] - runs["plain"]) / runs["hold"]
        ahead = f"{np.count_nonzero(more > 0)} of {len(more)}"
        yield {"Demand": name, "Hedging adds": f"{more.mean():+.2%} ± {more.sem():.2%}", "Ahead in": ahead}
