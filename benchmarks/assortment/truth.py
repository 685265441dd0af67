"""The plan and its evidence, in markets whose truth is known."""

import numpy as np
import pandas as pd

from benchmarks.assortment.market import proportional_facings, shelves_for
from benchmarks.harness import benchmark
from retail_assets import catalogue
from retail_assets.assortment.planning.week import plan
from retail_assets.demand import DemandModel
from retail_assets.residuals.plan import plan as cluster_errors
from retail_assets.settings import Settings
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.simulate import FORMS, simulate
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

SEEDS = range(6)


def _market(seed):
    return simulate(seed, stores=4, products=36, categories=3, weeks=104, facings=True)


@benchmark("True profit against space in proportion to sales")
def simulator():
    """Six simulated markets of 4 stores and 36 products, on three shelves a category, without branch and bound. The
    true response to facings fades as they grow. "Constant" sets `max_saturation` to 0, and "assumed" hides the history
    of facings. The rule of thumb gives each product a facing and shares the rest by true revenue, on the same shelves,
    or with the advantage of one unbroken shelf. Gains are over today's facings, which need 93% of the roomy shelves
    and do not fit the tight ones. Stock is ample.
    """
    runs = pd.DataFrame([run for seed in SEEDS for run in _runs(_market(seed))])
    for (shelving, response), run in runs.groupby(["shelving", "response"], sort=False):
        yield {
            "Shelves": shelving,
            "Response to facings": response,
            "Lead over the rule: mean, least (target 0)": f"{run['lead'].mean():+.1%}, {run['lead'].min():+.1%}",
            "The same, unbroken shelf": f"{run['unbroken'].mean():+.1%}, {run['unbroken'].min():+.1%}",
            "Promised and true gain": f"{run['promised'].mean():+.1%}, {run['gain'].mean():+.1%}",
            "True gain within the range": f"{run['covered'].sum()} of {len(run)}",
        }


def _runs(market):
    sales = market.sales
    listed = catalogue.build(market.week, sales.drop(columns="stock"), Settings(), products=market.products)
    informed, blind = DemandModel().fit(sales), DemandModel().fit(sales.drop(columns="facings"))
    for shelving, room in ("roomy", 1.08), ("tight", 0.6):
        shelves = shelves_for(market, levels=3, room=room)
        rule, unbroken = (
            market.profit(facings=proportional_facings(market, shelves, unbroken=one)) for one in (False, True)
        )
        for response, model, most in ("measured", informed, 1), ("constant", informed, 0), ("assumed", blind, 1):
            output = plan(model, listed, AssortmentSettings(branch_products=0, max_saturation=most), shelves)
            earned, summary = market.profit(facings=output.tables[ASSORTMENT_PLAN]), output.summary
            gain = earned / market.profit() - 1
            yield {
                "shelving": shelving,
                "response": response,
                "lead": earned / rule - 1,
                "unbroken": earned / unbroken - 1,
                "promised": summary.expected_gain,
                "gain": gain,
                "covered": summary.gain_low <= gain <= summary.gain_high,
            }


@benchmark("Shelves: stated and earned")
def calibration():
    """Twelve simulated markets, three of each form of demand, with 4 stores, 16 products and two shelves a category.
    Prices first move by 5%, up and down in turn. Earned is the true gain at those prices, less labour. The targets are
    0.8 to 1.25 for stated over earned, and 70% to 90% inside the range. "Exponential" is the paper's form (8b).
    """
    cases = {"default": {}, "reset_cost = 6": {"reset_cost": 6}, "exponential": {"demand_form": "exponential"}}
    runs = pd.DataFrame([run for seed in range(12) for run in _at_new_prices(seed, cases)])
    for case, run in runs.groupby("case", sort=False):
        yield {
            "Settings": case,
            "Placements changed": f"{run['changed'].mean():.0%}",
            "Stated and earned gain": f"{run['stated'].mean():+.1%}, {run['earned'].mean():+.1%}",
            "Stated / earned": f"{run['stated'].mean() / run['earned'].mean():.2f}",
            "Below, inside, above the 80% range": ", ".join(str((run["side"] == side).sum()) for side in range(3)),
        }


def _at_new_prices(seed, cases):
    form = (*FORMS, "probit")[seed % 4]
    market = simulate(seed, form=form, stores=4, products=16, categories=2, weeks=104, facings=True)
    sales, shelves, model = market.sales, shelves_for(market, levels=2), DemandModel().fit(market.sales)
    listed = catalogue.build(market.week, sales.drop(columns="stock"), Settings(), products=market.products)
    clusters = cluster_errors(model, None, sales.groupby("sku")["category"].first(), Settings()).tables
    new = pd.Series(market.prices * np.resize([1.05, 0.95], len(market.skus)), market.skus)
    prices = listed.listings[["store", "sku"]].assign(
        **dict.fromkeys(("price", "list_price"), lambda r: r["sku"].map(new))
    )
    for case, keys in cases.items():
        settings = AssortmentSettings(branch_products=0, **keys)
        output = plan(
            model, listed, settings, shelves, prices=prices, clusters=clusters[RESIDUAL_CLUSTERS], sales=sales
        )
        rows = output.tables[ASSORTMENT_PLAN]
        earned = market.profit(new, facings=rows) - market.profit(new) - rows["reset_cost"].sum()
        yield {
            "case": case,
            "changed": (rows["action"] != "keep").mean(),
            "stated": output.gain.amount / output.gain.base,
            "earned": earned / output.gain.base,
            "side": np.searchsorted(output.gain.interval, earned),
        }


@benchmark("What facings do, when good sellers have more")
def evidence():
    """The same markets, where a product's usual facings grow with its sales. The truth is the slope of true log units
    on log facings within each store, over the counts that the history holds, averaged over products. The plain
    regression pools all rows.
    """
    for seed in SEEDS:
        market = _market(seed)
        sales = market.sales
        sold, estimate = sales[sales["units"] > 0], DemandModel().fit(sales).facing_response().set_index("sku")
        true = _true_elasticities(market, sales)[estimate.index]
        yield {
            "Market": seed,
            "True": f"{true.mean():.3f}",
            "Within product and store": f"{estimate['elasticity'].mean():.3f}",
            "Plain regression": f"{np.polyfit(np.log(sold['facings']), np.log(sold['units']), 1)[0]:.3f}",
            "Products inside their interval": f"{true.between(estimate['low'], estimate['high']).mean():.0%}",
        }


def _true_elasticities(market, sales):
    half = sales["sku"].map(pd.Series(market.truth.half_facings, market.skus))
    logs = np.log(pd.DataFrame({"facings": sales["facings"], "seen": sales["facings"] / (sales["facings"] + half)}))
    within = logs - logs.groupby([sales["store"], sales["sku"]]).transform("mean")
    moments = within.mul(within["facings"], axis=0).groupby(sales["sku"]).sum()
    return moments["seen"] / moments["facings"]
