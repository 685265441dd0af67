"""What a small price rise gains by the model, how unsure that is, and what the plan makes of both."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.demand import optimism
from retail_assets.demand.multiplicative import MultiplicativeResponse
from retail_assets.pricing.planning.scenario import DemandBlock, Measure, PriceScenario
from retail_assets.pricing.problem import Floats, Ints, sum_by
from retail_assets.solving.workers import spread

DRAWS = 96
NUDGE = 1e-4
SD_PER_UNSEEN = 10.0  # a price 10% outside those seen counts as twice as uncertain as the model says
# Each move widens the range seen, so that alone is no brake over many weeks. Weekly sales say least about a whole
# category's price level, so a gain is less sure as its prices drift one way from the middle of their ranges.
USUAL_DRIFT, SD_PER_DRIFT = 0.04, 100.0


def with_real_range(listings: pd.DataFrame, ratios: pd.DataFrame) -> pd.DataFrame:
    """Adds `real_low` and `real_high`: the range of regular prices seen, in today's money.

    `ratios` has `low` and `high` over today's price, by sku, for products whose prices drifted. An old price that is
    low only in money no longer counts as seen, so `seen_low` rises too.
    """
    low, high = (
        (listings["sku"].map(ratios[end]).astype(float) * listings["price"]).fillna(listings[f"seen_{end}"])
        for end in ("low", "high")
    )
    return listings.assign(real_low=low, real_high=high, seen_low=np.maximum(listings["seen_low"], low))


def correction_and_gain_sd(
    listings: pd.DataFrame, categories: Iterable[list[DemandBlock]], measure: Measure
) -> tuple[Floats, Floats]:
    """For each unit of a listing's log price: the correction for optimism, and the standard deviation of the gain."""
    prices, product = listings["regular"].to_numpy(), pd.factorize(listings["sku"])[0]
    usual = np.sqrt(listings["real_low"] * listings["real_high"]).fillna(listings["regular"]).to_numpy()
    usual = np.clip(usual, prices / 1.5, prices * 1.5)
    revenue, gain_sd, measured = np.zeros(len(prices)), np.zeros(len(prices)), []
    bias, places, pieces = np.zeros(len(prices)), [], []
    for blocks in categories:
        rows = blocks[0].rows
        today = PriceScenario(tuple(replace(block, rows=np.arange(len(rows))) for block in blocks), prices[rows])
        within = Measure(measure.per_price[rows], measure.per_unit[rows])
        bias[rows] = _bias(today, within)
        places.append(rows)
        pieces.append((today.centred(), within, usual[rows], product[rows]))
    for number, (rows, found) in enumerate(zip(places, spread(_of_category, pieces, threads=False), strict=True)):
        revenue[rows], gain_sd[rows], names, sums = found
        selling = sums[:, 0] > 0
        if selling.any():
            sums = sums[selling]
            shares, at_usual = sums[:, 3:] / sums[:, :1], sums[:, 2] / np.maximum(sums[:, 1], sums[:, 0] / 5)
            errors_of = (*optimism.split(shares[:, 2:].T), np.full(len(sums), number))
            measured.append((names[selling], at_usual, shares[:, 1], shares[:, 0], *errors_of))
    change = np.zeros(product.max() + 1)
    if measured:
        names, at_usual, travel, *described = (np.concatenate(column) for column in zip(*measured, strict=True))
        change[names] = optimism.correction(optimism.Slopes(*described), at_usual, travel)
    return change[product] * revenue - bias, gain_sd


def gain_sd_of_levels(listings: pd.DataFrame, ladders: Floats) -> Floats:
    """(D,K) the standard deviation of each level's gain, which the objective is cautious of."""
    low = np.fmin(listings["real_low"].to_numpy(), ladders[:, 0])[:, None]
    high = np.fmax(listings["real_high"].to_numpy(), ladders[:, 0])[:, None]
    unseen = np.maximum(1 - ladders / low, ladders / high - 1).clip(min=0)
    moves = np.log(ladders / ladders[:, :1])
    drift = pd.Series(np.log(ladders[:, 0] / np.sqrt(low * high)[:, 0])).groupby(listings["category"]).transform("mean")
    further = (np.sign(moves) * drift.to_numpy()[:, None] - USUAL_DRIFT).clip(min=0)
    gain_sd = listings["gain_sd"].to_numpy()[:, None] * np.abs(moves)
    decision = listings["decision"].to_numpy()
    return sum_by(decision, gain_sd * (1 + SD_PER_UNSEEN * unseen + SD_PER_DRIFT * further), decision.max() + 1)


def _of_category(piece: tuple[PriceScenario, Measure, Floats, Ints]) -> tuple[Floats, Floats, Ints, Floats]:
    """By listing, revenue and the standard deviation of the slope. By product, its number, and the sums from which
    its optimism is judged.
    """
    today, measure, usual, product = piece
    slope, revenue, before = _slopes(today, measure), _revenue(today, measure), today.at(usual)
    errors = np.sum([_drawn_slopes(block, measure) for block in today.blocks], axis=0) - slope
    names, within = np.unique(product, return_inverse=True)
    travel = revenue * np.log(today.prices / usual)
    columns = [revenue, _revenue(before, measure), _slopes(before, measure), slope, travel, *errors]
    shared, own = optimism.split(errors)
    # The shared error cancels between rises and cuts, so it counts as far as the category's slopes point one way.
    one_way = slope.sum() / (np.abs(slope).sum() + 1e-12)
    return revenue, np.hypot(own, one_way * shared), names, sum_by(within, np.column_stack(columns), len(names))


def misfit(today: PriceScenario, planned: PriceScenario, measure: Measure) -> float:
    """By how much the bend of a paper's model overstates a plan's gain, once its slopes are corrected."""
    if (centre := today.centred()) is today:
        return 0.0
    overstated = planned.total(measure) - centre.at(planned.prices).total(measure)
    return float(overstated - _bias(today, measure) @ np.log(planned.prices / today.prices))


def _bias(today: PriceScenario, measure: Measure) -> Floats:
    """(R,) how far the model's slopes are above those about which its draws lie."""
    if (centre := today.centred()) is today:
        return np.zeros(len(today.prices))
    return _slopes(today, measure) - _slopes(centre, measure)


def _slopes(category: PriceScenario, measure: Measure) -> Floats:
    return np.sum([_week_slopes(block, measure) for block in category.blocks], axis=0)


def _week_slopes(block: DemandBlock, measure: Measure) -> Floats:
    return block.changes(measure, (block.charged * (1 + NUDGE * block.movable))[:, None])[:, 0] / NUDGE


def _drawn_slopes(block: DemandBlock, measure: Measure) -> Floats:
    """(DRAWS,n) a week's slopes under each draw. The structured model knows its derivatives, which are quicker."""
    if not isinstance(block.response, MultiplicativeResponse):
        return np.array([_week_slopes(replace(block, response=draw), measure) for draw in block.draws(DRAWS)])
    rises = NUDGE * block.movable
    before, after = block.margins(measure, np.column_stack([block.charged, block.charged * (1 + rises)])).T
    steps, margins, raised = (values.astype(np.float32) for values in (np.log1p(rises), before, after))
    moves = (draw.nudged(steps, margins) for draw in block.response.in_single_precision().draws(DRAWS, block.seed))
    return (np.array([raised * own + spill for own, spill in moves]) + (after - before) * block.response.base) / NUDGE


def _revenue(category: PriceScenario, measure: Measure) -> Floats:
    """(R,) net of tax, in the weeks in which the price is free to move."""
    taken = np.sum([block.response.base * block.charged * block.movable for block in category.blocks], axis=0)
    return measure.per_price * taken
