"""Two and a half years of the demo retailer's trading."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from retail_assets.simulate.conditions import CHRISTMAS, Conditions, bump, draw_conditions, time_of_year
from retail_assets.simulate.demo.lines import EVERYDAY, GIFTS, PEAKS, SHELVED, demo_products
from retail_assets.simulate.habits import Habits, draw_habits
from retail_assets.simulate.market import Market
from retail_assets.simulate.optimum import draw_costs
from retail_assets.simulate.spec import Spec
from retail_assets.simulate.truth import draw_truth

STORES = {
    "Market Street": "Town",
    "Station Road": "Town",
    "Old Mill": "Town",
    "Harbour": "Coast",
    "Lighthouse Point": "Coast",
    "Dune Park": "Coast",
}
WEEKS = 130
SEASON_WEEKS = 30
WEEKS_TO_EXIT = 12
# The discount by week of the season, as the retailer used to clear it.
OLD_CALENDAR = np.repeat([0.0, 0.2, 0.35, 0.5, 0.0], [SEASON_WEEKS - 9, 3, 3, 3, 52 - SEASON_WEEKS])


def demo_market(today: date, seed: int = 0) -> Market:
    """The retailer, with every full week before `today` sold."""
    week = today - timedelta(days=today.weekday())
    ranging, shoppers, weather, managing, buying = np.random.default_rng(seed).spawn(5)
    products = demo_products(week, ranging)
    spec = Spec(
        form="logit",
        stores=len(STORES),
        products=len(products),
        weeks=WEEKS,
        start=week - timedelta(weeks=WEEKS),
        diversion=0.25,
        mispricing=0.22,
        reprice_every=14,
        promotions=0.09,
        deal_pull=1.15,
        stockouts=0.015,
        facings=True,
        list_price=True,
    )
    truth = draw_truth(spec, products, shoppers)
    conditions = _with_demo_seasons(spec, products, draw_conditions(spec, products, weather))
    conditions = _with_gift_fashions(products, conditions, weather)
    habits = draw_habits(spec, products, conditions.season, truth.usual_facings, managing)
    market = Market(spec, seed, products, truth, conditions, _with_demo_habits(habits, products, truth.usual_facings))
    market.stores = list(STORES)
    _trade(market, is_seasonal(products), buying)
    costs = draw_costs(spec, market.category_weeks(), market.prices, buying)
    bought_once = market.prices * buying.uniform(0.42, 0.52, len(products))
    market.backdate_costs(np.where(products["category"].isin(EVERYDAY), costs, bought_once).round(2))
    return market


def is_seasonal(products: pd.DataFrame) -> np.ndarray:
    """(products,) whether each belongs to the seasonal range."""
    return ~products["category"].isin([*EVERYDAY, GIFTS]).to_numpy()


def ending_in_nine(prices: np.ndarray) -> np.ndarray:
    """Prices end in 9 cents, and from 12 upward in 49 or 99."""
    step = np.where(prices < 12, 0.1, 0.5)
    return (np.round((prices + 0.01) / step) * step - 0.01).round(2)


def _week_of_season(index: int | np.ndarray) -> np.ndarray:
    return np.asarray(index - WEEKS + SEASON_WEEKS - WEEKS_TO_EXIT) % 52


def _with_demo_seasons(spec: Spec, products: pd.DataFrame, conditions: Conditions) -> Conditions:
    year, category = time_of_year(spec)[:, None], products["category"]
    hill = np.where(category == GIFTS, 0.8, 0.35) * bump(year, category.map(PEAKS).fillna(0).to_numpy(), 2.0)
    rush = np.where(category == GIFTS, 0.5, 0.15) * bump(year, CHRISTMAS, 120.0)
    fashion = 1.1 * bump(_week_of_season(np.arange(len(year)))[:, None] / 52, 12 / 52, 1.5)
    curves = np.where(is_seasonal(products), fashion, hill + rush)
    return replace(conditions, season=np.exp(curves - curves.mean(axis=0)))


def _with_gift_fashions(products: pd.DataFrame, conditions: Conditions, rng: np.random.Generator) -> Conditions:
    """Gift boxes do well or badly together, for months at a time, which is what makes their buy a bet."""
    mood = rng.normal(0, 0.08, len(conditions.level))
    for week in range(1, len(mood)):
        mood[week] += 0.9 * mood[week - 1]
    return replace(conditions, level=conditions.level * np.exp(np.outer(mood, products["category"] == GIFTS)))


def _with_demo_habits(habits: Habits, products: pd.DataFrame, usual_facings: np.ndarray) -> Habits:
    """The seasonal range keeps its list prices and has no deals; only shelved categories are ever reset."""
    assert habits.facings is not None
    seasonal = is_seasonal(products)
    in_season = _week_of_season(np.arange(WEEKS))[:, None, None] < SEASON_WEEKS
    facings = np.where(products["category"].isin(SHELVED), habits.facings, usual_facings)
    # The two smallest stores lack the slowest seller of each shelved category.
    slowest = products[products["category"].isin(SHELVED)].groupby("category")["units"].idxmin().to_numpy()
    facings[:, usual_facings.sum(axis=1).argsort()[:2, None], slowest] = 0
    deals = habits.deals * ~seasonal
    # The gift boxes' prices ahead are the production plan's to set.
    deals[WEEKS:, products["category"] == GIFTS] = 0
    regular = np.where(seasonal, products["price"], ending_in_nine(habits.regular))
    return Habits(regular, deals, facings * (in_season | ~seasonal))


def _trade(market: Market, seasonal: np.ndarray, rng: np.random.Generator) -> None:
    """The seasonal range is bought once a year, mostly too deep, and runs down."""
    habits = market.habits
    assert habits.facings is not None
    on_hand = np.zeros(market.facings.shape)
    for index, regular in enumerate(habits.regular):
        age = int(_week_of_season(index))
        if age == 0 or index == 0:
            full_price_season = market.conditions.season[index : index + max(SEASON_WEEKS - age, 0)].sum(axis=0)
            on_hand = np.ceil(market.truth.usual_units * full_price_season * rng.uniform(1.0, 1.5, len(regular)))
        cut = np.where(seasonal, OLD_CALENDAR[age], habits.deals[index])
        on_hand = market.advance(
            regular,
            charged=ending_in_nine(regular * (1 - cut)),
            deals=True,
            facings=habits.facings[index],
            stock=np.where(seasonal, on_hand, np.nan),
        ).stock
