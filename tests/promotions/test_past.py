"""What past deals earned, against what they truly did."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.promotions.markets import true_gains
from retail_assets.demand.frames import tidy_rows
from retail_assets.demand.structured.category import CategoryForecast
from retail_assets.demand.structured.deals import DealResponse
from retail_assets.promotions.planning.funding import per_unit
from retail_assets.promotions.planning.support import kinds_seen
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS, PROMOTION_KINDS


def test_every_deal_is_found_and_ranked_and_its_parts_add_up(shop):
    deals, kinds = (shop.past.tables[table] for table in (PAST_PROMOTIONS, PROMOTION_KINDS))
    assert deals["weeks"].sum() == (shop.market.habits.deals[:110] > 0).sum()
    assert deals["gain"].is_monotonic_decreasing
    parts = deals["extra_profit"] + deals["funding"] - deals["from_rivals"] - deals["from_later_weeks"]
    assert parts.to_numpy() == pytest.approx(deals["gain"].to_numpy())
    paid = deals["sku"].map(dict(zip(shop.market.skus, shop.per_unit, strict=True)))
    assert deals["funding"].to_numpy() == pytest.approx((deals["units"] * paid).to_numpy())
    assert (kinds["deals"].sum(), kinds["gain"].sum()) == pytest.approx((len(deals), deals["gain"].sum()))


def test_gains_follow_the_truth_and_few_verdicts_are_wrong(shop):
    deals = shop.past.tables[PAST_PROMOTIONS]
    true = true_gains(shop, deals)
    assert np.corrcoef(true, deals["gain"])[0, 1] > 0.8
    assert 0.65 < ((deals["gain_low"] <= true) & (true <= deals["gain_high"])).mean() < 0.97
    clear = deals["verdict"] != "unclear"
    assert clear.mean() > 0.4 and ((true > 0) == (deals["verdict"] == "paid"))[clear].mean() > 0.9


def test_a_deal_taken_alone_does_what_the_forecast_says(shop):
    category = shop.model.categories[0]
    rows = shop.on_sale.rows(8)
    rows = tidy_rows(rows[rows["sku"].isin(category.findings.skus)], [])
    on_deal = rows.assign(price=0.75 * rows["price"], promo=1.0)
    response = DealResponse(CategoryForecast(category, rows), CategoryForecast(category, on_deal))
    dates, one = rows["date"].unique(), rows.iloc[len(rows) // 8 + 1]
    place, same_store = len(rows) // 8 + 1, rows["store"] == one["store"]
    alone = pd.concat([rows.drop(index=place), on_deal.loc[[place]]]).sort_index()
    change = pd.Series(np.log(shop.model.predict(alone) / shop.model.predict(rows)))
    assert response.own[place] == pytest.approx(change[place])
    assert response.after[place] == pytest.approx(change[same_store & (rows["sku"] == one["sku"])].to_numpy()[2:])
    values = np.arange(len(rows), dtype=float)
    rivals = same_store & (rows["date"] == dates[1]) & (rows["sku"] != one["sku"])
    assert response.on_rivals(values)[place] == pytest.approx((values * change)[rivals].sum())


def test_funding_is_by_the_day_and_the_better_of_two_offers():
    days = pd.to_datetime(["2025-03-03", "2025-03-05", "2025-03-08", "2025-03-10"])
    offers = pd.DataFrame({"sku": "A", "from": days[:2], "to": days[2:], "per_unit": [0.7, 1.4]})
    rows = pd.DataFrame({"sku": ["A", "A", "B"], "date": days[[0, 3, 0]]})
    assert per_unit(offers, rows) == pytest.approx([(2 * 0.7 + 5 * 1.4) / 7, 1.4 / 7, 0])


def test_only_the_depths_and_the_advertising_that_were_seen_are_tried():
    def tried(slots):
        return {(kind.discount, kind.drivers) for kind in kinds_seen(past, (0.1, 0.2, 0.3, 0.5), slots)}

    plain = pd.DataFrame({"discount": [0.11, 0.15, 0.2, 0.19, 0.6], "support": "tpr_only"})
    featured = pd.DataFrame({"discount": [0.3, 0.3, 0.31, 0.33, 0.2], "support": [*["feature"] * 4, "display"]})
    past = pd.concat([plain, featured]).assign(flagged=True)
    assert tried({}) == {(0.1, ("tpr_only",)), (0.2, ("tpr_only",))}
    assert tried({"feature": 1, "display": 1}) == tried({}) | {(0.3, ("feature",))}
