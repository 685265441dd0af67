"""Proposing, drawing and stopping a project's trial."""

import secrets
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

from retail_assets import catalogue, ingest
from retail_assets.catalogue import Catalogue, draws, net_of_tax, turns
from retail_assets.catalogue.draws import Draw
from retail_assets.catalogue.listings import KEY
from retail_assets.errors import InputError
from retail_assets.pricing.planning.listings import described
from retail_assets.pricing.planning.rules import clauses, single
from retail_assets.project import Project
from retail_assets.settings import Settings
from retail_assets.trial import power, rows
from retail_assets.trial.design import MATCHED_WEEKS, Crossover, matched
from retail_assets.trial.power import Sensitivity
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.inputs import COMPETITORS
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.report import ISSUED_PRICES, PLAN_REPORT
from retail_assets.warehouse.tables.trial import TRIAL_PRICES
from retail_assets.weeks import WEEK, Calendar
from retail_assets.wording import counted

MOST_WEEKS = 52
LEAST_LEVEL, MOST_LEVEL = 0.01, 0.2
LEVEL_LIMITS = (
    "locked",
    "floor",
    "ceiling",
    "min_margin",
    "max_margin",
    "max_above_competitor",
    "max_below_competitor",
)
TURN_WEEKS = (5, 3, 2)
# Turns are shortened until the design has so many draws, if that can be done. With under 40 there is no 95% interval.
ENOUGH_DRAWS, FEWEST_DRAWS = 400, 40


@dataclass(frozen=True, eq=False)
class ProposedTrial:
    """A trial before its draw: its design, what it could detect, and what it would cost.

    `weekly_profit` is what its listings have made lately, net of tax. `claim` is the share that the newest plan claims
    to add, and `changes` the number of shelf prices that it moves; both are None before any plan.
    """

    first_week: date
    by: str
    design: Crossover
    level: float | None
    stores: list[str]
    spared: list[str]
    sensitivity: dict[str, Sensitivity]
    weekly_profit: float
    claim: float | None
    changes: int | None
    currency: str | None
    warnings: list[str]


def propose(
    project: Project,
    calendar: Calendar,
    weeks: int,
    *,
    turn_weeks: int | None = None,
    level: float | None = None,
    by: str | None = None,
) -> ProposedTrial:
    """The trial that would start in the next week to plan. It writes nothing."""
    store, settings, first, arms = project.store, project.settings, calendar.next_week, 2 if level is None else 3
    _check(project, first, weeks, turn_weeks, level, arms)
    on_sale = catalogue.load(store, first, settings)
    listings = rows.measured(on_sale.listings, settings)
    by = by or ("store" if listings["store"].nunique() >= arms else "category")
    if (count := listings[by].nunique()) < arms:
        raise InputError(_too_few(listings, count, arms, by))
    spans = power.mock_spans(sold := ingest.sales_weeks(store), weeks)
    mocks = rows.of_warehouse(store, listings, spans, by, settings) if spans else []
    mocked = [(span[0], found) for span, found in zip(spans, mocks, strict=True) if len(found)]
    if not mocked:
        raise InputError(
            f"A trial could show nothing yet: {counted(len(sold), 'week')} of sales cannot tell what is usual, nor "
            f"what could be detected. It needs {power.LEAST_FITTED + power.LEAST_MOCKED} weeks of the products now on "
            "sale. Add older sales to input/, or wait."
        )
    totals = _totals(store, listings, first, by, MATCHED_WEEKS + (first - spans[-1][0]) // WEEK)
    design = _with_turns(Crossover(matched(totals, arms), weeks, arms, arms), turn_weeks)
    lately = mocked[0][1]
    return ProposedTrial(
        first,
        by,
        design,
        level,
        sorted(set(on_sale.listings["store"]) - set(settings.impact.control_stores)),
        [] if level is None else _spared(store, on_sale, level, settings),
        power.sensitivities(mocked, totals, design, by),
        float(lately["profit"].sum() / lately["date"].nunique()),
        *_newest_claim(store, listings),
        on_sale.currency,
        _warnings(project, on_sale.listings, listings, first),
    )


def begin(project: Project, proposal: ProposedTrial, seed: int | None = None) -> Draw:
    """Draws the turns, and records them."""
    seed, design = secrets.randbelow(10**9) if seed is None else seed, proposal.design
    arms = design.draw(np.random.default_rng(seed))[0]
    with project.lock(proposal.first_week):
        _require_none_running(project, proposal.first_week)
        draw = Draw(
            number=_earlier_draws(project) + 1,
            drawn_at=datetime.now(UTC).isoformat(timespec="seconds"),
            seed=seed,
            first_week=proposal.first_week,
            weeks=design.weeks,
            turns=design.turns,
            by=proposal.by,
            stores=proposal.stores,
            sequences={unit: "".join(map(str, row)) for unit, row in zip(design.units, arms, strict=True)},
            level=proposal.level,
            spared=proposal.spared,
            detectable=proposal.sensitivity["profit"].detectable(),
        )
        draws.record(project.root, draw)
        # That week's sales are not in, and its next plan is the one to judge.
        project.store.path(ISSUED_PRICES, draw.first_week).unlink(missing_ok=True)
    return draw


def stop(project: Project, calendar: Calendar) -> Draw:
    """Ends the newest trial with the last week whose sales are in. Its record stays."""
    with project.lock(calendar.next_week):
        draw = newest(project)
        if draw.stopped or draw.end <= calendar.next_week:
            return draw
        draw = replace(draw, stopped=max(calendar.next_week, draw.first_week))
        draws.record(project.root, draw)
    return draw


def newest(project: Project) -> Draw:
    """The project's last trial, or an error."""
    if found := draws.recorded(project.root):
        return found[-1]
    absent = f"No trial has been drawn in {project.root}. `retail-assets trial start` draws one."
    raise InputError(" ".join(draws.edits(project.root)) or absent)


def _check(project: Project, first: date, weeks: int, turn_weeks: int | None, level: float | None, arms: int) -> None:
    if not arms <= weeks <= MOST_WEEKS:
        raise InputError(f"--weeks {weeks}: give {arms} to {MOST_WEEKS}, so that each takes a turn in every arm.")
    if turn_weeks is not None and not 1 <= turn_weeks <= weeks // arms:
        raise InputError(
            f"--turn-weeks {turn_weeks}: {arms} turns must fit in {weeks} weeks. Give 1 to {weeks // arms}."
        )
    if level is not None and not LEAST_LEVEL <= abs(level) <= MOST_LEVEL:
        raise InputError(
            f"--level {level:g}: give a share from {LEAST_LEVEL} to {MOST_LEVEL}, up or down, such as -0.05 for 5% off."
        )
    _require_none_running(project, first)
    if turns.is_approved(project.store, first):
        raise InputError(
            f"The week of {first} is approved, and its prices take no turns. Withdraw the approval in "
            "`retail-assets review`, or start when that week's sales are in."
        )


def _require_none_running(project: Project, first: date) -> None:
    earlier = draws.recorded(project.root)
    if earlier and (last := earlier[-1]).end > first:
        raise InputError(
            f"Trial {last.number} was drawn on {last.drawn_at[:10]} and covers the weeks up to {last.end - WEEK}. "
            "A draw is never made again. `retail-assets trial stop` ends it, and keeps its record."
        )


def _earlier_draws(project: Project) -> int:
    """The published prices remember a draw whose record was removed."""
    store = project.store
    published = [store.read(TRIAL_PRICES, week, columns=["trial"])["trial"].max() for week in store.weeks(TRIAL_PRICES)]
    return int(max([0, *published, *(draw.number for draw in draws.recorded(project.root))]))


def _too_few(listings: pd.DataFrame, count: int, arms: int, by: str) -> str:
    stores = counted(listings["store"].nunique(), "store")
    if by == "store":
        return f"{stores} cannot take turns in {arms} arms. Use --by category."
    return (
        f"A trial could show nothing here: {stores} with {counted(count, 'category', 'categories')} leaves nothing to "
        f"compare in the same week. It needs {arms} stores or {arms} categories, since products of one category take "
        "sales from each other. If the range has more, give each product its category in input/products.csv."
    )


def _totals(store: Store, listings: pd.DataFrame, before: date, by: str, weeks: int) -> pd.DataFrame:
    """Each unit's revenue (rows) in each week (columns)."""
    known = listings[[*KEY, "category", "tax_rate"]]
    parts = (part[["date", *KEY, "revenue"]].merge(known) for part in ingest.history_parts(store, before, weeks))
    sums = [net_of_tax(part["revenue"], part["tax_rate"]).groupby([part[by], part["date"]]).sum() for part in parts]
    return pd.concat(sums).groupby(level=[0, 1]).sum().unstack().reindex(sorted(listings[by].unique()))


def _with_turns(design: Crossover, turn_weeks: int | None) -> Crossover:
    lengths = [turn_weeks] if turn_weeks else TURN_WEEKS
    designs = [replace(design, turns=max(design.weeks // length, design.arms)) for length in lengths]
    return next((each for each in designs if each.possible_draws >= ENOUGH_DRAWS), designs[-1])


def _spared(store: Store, on_sale: Catalogue, level: float, settings: Settings) -> list[str]:
    """The products that a move of the level would take further outside one of the merchant's limits on a price."""
    listings = described(on_sale, settings.pricing, store.read(COMPETITORS), {})
    prices = np.column_stack([listings["price"], turns.at_level(listings, level, on_sale.endings)])
    spared = np.zeros(len(listings), dtype=bool)
    for clause, covered in clauses.coverage(clauses.read(settings.pricing), listings):
        if clause.key in LEVEL_LIMITS:
            before, after = single.CONSTRAINTS[clause.key](clause, listings, np.flatnonzero(covered)).breach(prices).T
            spared[covered] |= after > before
    return sorted(listings.loc[listings["family"].isin(listings.loc[spared, "family"]), "sku"].unique())


def _newest_claim(store: Store, listings: pd.DataFrame) -> tuple[float | None, int | None]:
    """From the newest plan that no trial halved."""
    whole = [week for week in store.weeks(PRICE_PLAN) if week not in store.weeks(TRIAL_PRICES)]
    note = notes.read(store, PRICE_PLAN.name, whole[-1]) if whole else None
    if note is None or note.summary is None or note.summary.expected_gain is None:
        return None, None
    planned = turns.for_listings(store.read(PRICE_PLAN, whole[-1]), listings)
    return note.summary.expected_gain, int(((planned["price"] - planned["current_price"]).abs() > 0).sum())


def _warnings(project: Project, everything: pd.DataFrame, listings: pd.DataFrame, first: date) -> list[str]:
    found = []
    if earlier := _earlier_draws(project):
        found.append(f"This is draw {earlier + 1} in this project, and its verdict will say so.")
    if first in project.store.weeks(PLAN_REPORT):
        found.append(
            f"The week of {first} was planned before the draw. Run it again, and send only the new plan. If its "
            "prices are already on the shelves, stop this trial and start when that week's sales are in."
        )
    if first + WEEK <= date.today():
        found.append(
            f"The week of {first} is already over, so no store can have followed its turn. Unless this is a "
            "rehearsal, stop this trial, add the newest sales and start again."
        )
    if left_out := everything.loc[turns.apart_from_trials(everything, project.settings), "sku"].nunique():
        found.append(
            f"Clearances and seasonal buys ({counted(left_out, 'product')}) are not measured. A clearance that has "
            "begun goes on, but none begins in a control week: use an override where that cannot wait."
        )
    if listings["cost_assumed"].any():
        found.append("Some costs are assumed, so the verdict on profit will be too. Units and revenue need none.")
    return found
