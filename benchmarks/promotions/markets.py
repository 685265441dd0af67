"""What calendars truly earn, and what past deals truly did, in simulated markets."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark
from benchmarks.promotions.shops import PANTRY, PromotingShop, stocking_market
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS, PROMOTION_DEALS

FORMS, SEEDS, WEEKS = ("constant", "linear", "logit", "probit"), (1, 2), 8
SHOPPERS = {
    "most deals pay": {},
    "half lose": {"advertising": 0.25, "deal_traffic": 0.3, "diversion": 0.45, "dip": 0.18},
    "little advertising": {"advertising": 0.1, "deal_traffic": 0.0, "deal_pull": 1.3, "dip": 0.15, "list_price": False},
}


@cache
def shop_of(shoppers: str, form: str, seed: int) -> PromotingShop:
    seed += 10 * FORMS.index(form)
    return PromotingShop(stocking_market(seed, form=form, products=24, categories=2, **SHOPPERS[shoppers]))


def true_gains(shop: PromotingShop, deals: pd.DataFrame) -> np.ndarray:
    """What each past deal truly added, with every other deal as it was."""
    market, gains = shop.market, []
    ran = np.vstack([market.habits.deals[: market.spec.weeks], np.zeros((len(PANTRY), len(market.skus)))])
    for deal in deals.itertuples():
        first, without = (deal.date - pd.Timestamp(market.spec.start)).days // 7, ran.copy()
        without[first : first + deal.weeks, market.skus.index(deal.sku)] = 0
        gain = 0.0
        for week in range(first, first + deal.weeks + len(PANTRY)):
            regular = market.habits.regular[min(week, market.spec.weeks - 1)]
            gain += shop.week_profit(week, ran, regular) - shop.week_profit(week, without, regular)
        gains.append(gain)
    return np.array(gains)


def _earned(shop: PromotingShop) -> dict[str, float]:
    ours, baseline = (shop.planned(weeks=WEEKS, method=method, gap=0.05) for method in ("auto", "cohen"))
    calendars = {
        "best": shop.best(shop.inputs(weeks=WEEKS)),
        "ours": shop.depths(ours.tables[PROMOTION_DEALS], WEEKS),
        "cohen": shop.depths(baseline.tables[PROMOTION_DEALS], WEEKS),
        "usual": shop.market.habits.deals[shop.market.spec.weeks - 52 :][:WEEKS],
    }
    true = {name: shop.earns(each) - shop.earns(0 * each) for name, each in calendars.items()}
    low, high = ours.gain.interval
    claims = {"claimed": ours.gain.amount, "claimed_over_none": ours.figures["gain_over_no_deals"]}
    return true | claims | {"covered": low <= true["ours"] - true["usual"] <= high}


@benchmark("Promotions: simulated markets")
def true_earnings():
    """Eight weeks of 24 products in two categories and eight stores, under the default rules, after 130 weeks of
    history. Deals take sales from rivals and fill pantries for four weeks, and suppliers fund a third of the products.
    Each form has two markets for each of three kinds of shopper. Shares are of what a search with full knowledge
    adds to no deals. Claims are over what was truly earned, against last year's calendar and against no deals."""
    cases = pd.DataFrame(
        {"shoppers": shoppers, "form": form, **_earned(shop_of(shoppers, form, seed))}
        for shoppers in SHOPPERS
        for form in FORMS
        for seed in SEEDS
    )
    for name, rows in (*cases.groupby("form", sort=False), *cases.groupby("shoppers", sort=False), ("all", cases)):
        total = rows.sum(numeric_only=True)
        yield {
            "Markets": name,
            "Ours": f"{total['ours'] / total['best']:.1%}",
            "Cohen et al.": f"{total['cohen'] / total['best']:.1%}",
            "Ours is ahead": f"{(rows['ours'] > rows['cohen']).sum()} of {len(rows)}",
            "Claim, usual": f"{total['claimed'] / (total['ours'] - total['usual']):.2f}",
            "Claim, none": f"{total['claimed_over_none'] / total['ours']:.2f}",
            "80% range holds": f"{total['covered']:.0f} of {len(rows)}",
        }


@benchmark("Promotions: past deals in simulated markets")
def past_deals():
    """Every past deal's stated gain against its true one, in the first market of each form and kind of shopper."""
    for shoppers in SHOPPERS:
        shops = [shop_of(shoppers, form, SEEDS[0]) for form in FORMS]
        found = [shop.past.tables[PAST_PROMOTIONS] for shop in shops]
        deals = pd.concat(rows.assign(true=true_gains(shop, rows)) for shop, rows in zip(shops, found, strict=True))
        clear = deals[deals["verdict"] != "unclear"]
        yield {
            "Shoppers": shoppers,
            "Deals": len(deals),
            "Correlation": f"{deals['gain'].corr(deals['true']):.2f}",
            "Bias, of the mean size": f"{(deals['gain'] - deals['true']).mean() / deals['true'].abs().mean():+.1%}",
            "80% range holds": f"{deals['true'].between(deals['gain_low'], deals['gain_high']).mean():.0%}",
            "Given a verdict": f"{len(clear) / len(deals):.0%}",
            "Verdict right": f"{((clear['true'] > 0) == (clear['verdict'] == 'paid')).mean():.1%}",
        }
