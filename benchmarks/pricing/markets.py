"""What the plan truly earns, on simulated markets."""

import pandas as pd

from benchmarks.harness import benchmark
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.pricing.planning.weekly import plan
from retail_assets.settings import Settings
from retail_assets.simulate import FORMS, simulate
from retail_assets.warehouse.tables.pricing import PRICE_PLAN

HISTORIES = {"often": {}, "seldom": {"reprice_every": 52, "deal_pull": 1.5}}
OURS, PLAIN = (
    Settings(pricing={"endings": []}),
    Settings(pricing={"endings": [], "caution": 0, "correct_optimism": False}),
)


def trials(seeds, **spec):
    return pd.DataFrame([_trial(simulate(seed, **spec)) for seed in seeds])


def _trial(market):
    sales, today = market.sales, market.profit()
    model, listed = DemandModel().fit(sales), catalogue.build(market.week, sales, OURS)
    figures = {"best": market.profit(market.best_prices(0.1)) / today - 1}
    for name, settings in (("", OURS), ("plain_", PLAIN)):
        output = plan(model, listed, settings)
        true, said = market.profit(output.tables[PRICE_PLAN]) / today - 1, output.summary
        figures |= {
            f"{name}true": true,
            f"{name}claimed": said.expected_gain,
            f"{name}held": said.gain_low <= true <= said.gain_high,
        }
    return figures


@benchmark("Prices: true and claimed gain")
def earned():
    """Eight simulated markets a row: 8 stores, 30 products, 130 weeks, and costs such that about half the prices should
    fall. Regular prices move about every ten weeks ("often"), or about once a year with deals that pull harder
    ("seldom"). The plan has its default settings, with any cent allowed. Earned is its true gain over that of full
    knowledge, within the same 10%. The plain optimiser has the same demand model, with no correction and no caution.
    Nothing was tuned on these seeds, or on probit demand."""
    for history, spec in HISTORIES.items():
        for place, form in enumerate((*FORMS, "probit")):
            runs = trials(range(100 + 8 * place, 108 + 8 * place), form=form, **spec)
            claims = runs["claimed"] / runs["true"]
            yield {
                "Prices moved": history,
                "Demand": form,
                "Earned": f"{(runs['true'] / runs['best']).mean():.0%}",
                "Target": "90%" if history == "often" else "85%",
                "Least true gain (target > 0)": f"{runs['true'].min():+.1%}",
                "Claimed / true (target 0.85 to 1.15)": f"{runs['claimed'].sum() / runs['true'].sum():.2f}",
                "Its range": f"{claims.min():.2f} to {claims.max():.2f}",
                "80% interval holds": f"{runs['held'].sum()} of {len(runs)}",
                "Plain: earned": f"{(runs['plain_true'] / runs['best']).mean():.0%}",
                "Plain: claimed / true": f"{runs['plain_claimed'].sum() / runs['plain_true'].sum():.2f}",
            }


@benchmark("Prices: where nothing can be gained")
def nothing_to_gain():
    """The same markets with costs that make today's prices the best possible, so every move loses. Six markets a row,
    two of each form. Figures are means, as shares of today's profit."""
    for history, spec in HISTORIES.items():
        runs = pd.concat(
            trials(range(100 + 2 * place, 102 + 2 * place), form=form, costs="optimal", **spec)
            for place, form in enumerate(FORMS)
        )
        names = {"claimed": "Claimed", "true": "True", "plain_claimed": "Plain: claimed", "plain_true": "Plain: true"}
        yield {"Prices moved": history} | {name: f"{runs[column].mean():+.2%}" for column, name in names.items()}
