"""Each listing's two prices during a trial: the old one, which would stand without us, and the plan's.

The shelf goes back and forth between them, so the sales alone no longer tell either. Both are carried from one
published week to the next. The plans see only the price of the week's arm, with that price's own past, and so plan as
if there had been no turns. A price in the sales that is neither is the merchant's own, and replaces both.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue import draws
from retail_assets.catalogue.draws import Arm, Draw
from retail_assets.catalogue.endings import Endings
from retail_assets.catalogue.listings import KEY, SAME_PRICE
from retail_assets.catalogue.tax import net_of_tax
from retail_assets.owner import Owner
from retail_assets.settings import Settings
from retail_assets.warehouse import Store, Table, notes
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.approval import APPROVED_PRICES, DECISIONS
from retail_assets.warehouse.tables.inputs import OVERRIDES
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.warehouse.tables.trial import TRIAL_PRICES

READS = (TRIAL_PRICES, PLAN_REPORT, APPROVED_PRICES, DECISIONS)
HALF_CENT = 0.005
REGULAR_OWNERS = (Owner.OVERRIDE, Owner.CONTROL, Owner.PRICING)
PLAN_PAST = ["plan_changed", "plan_move", "plan_cost"]


@dataclass(frozen=True, eq=False)
class TrialState:
    """What a week's catalogue needs of a trial.

    `draw` covers the week, or is None in the first planned week after it, when all take up the plan's prices.
    `carried` is the last published week's rows after that week, `last_week`; `ours` is `store, sku, price` for every
    price that we have assigned in place of an old one.
    """

    draw: Draw | None
    last_week: date
    carried: pd.DataFrame
    ours: pd.DataFrame


def near(one: pd.Series, other: pd.Series) -> pd.Series:
    """Whether two prices are the same, as far as a week's average can tell."""
    return (one / other - 1).abs() < SAME_PRICE


def apart_from_trials(listings: pd.DataFrame, settings: Settings) -> pd.Series:
    """Clearances and seasonal buys. They live off their stock, so a trial keeps no second price for them."""
    return listings["exit_date"].notna() | listings["category"].isin(settings.production.categories)


def kept_weeks(store: Store, before: date = date.max) -> list[date]:
    """The weeks before that one whose trial_prices are kept. A project that never drew a trial is not even searched."""
    return [week for week in store.weeks(TRIAL_PRICES) if week < before] if draws.files(store.root.parent) else []


def sources(store: Store, week: date) -> tuple[str, ...]:
    """Signatures of all that `state` reads, but for the overrides: the draws, and what earlier weeks published."""
    tables = READS if kept_weeks(store, week) else ()
    earlier = [[path for path in store.files(table) if path.name < str(week)] for table in tables]
    return tuple(map(signature, [draws.files(store.root.parent), *earlier]))


def state(store: Store, week: date, settings: Settings) -> TrialState | None:
    """None for a week that no trial touches."""
    draw, stored = draws.covering(store.root.parent, week), kept_weeks(store, week)
    outside = [day for day in store.weeks(PLAN_REPORT) if day < week and day not in stored] if stored else []
    unbroken = [day for day in stored if not outside or day > outside[-1]]
    if not unbroken:
        none = TRIAL_PRICES.empty()
        return TrialState(draw, week, none.assign(regular=none["price"]), _ours([])) if draw else None
    carried = _after(sent(store, unbroken[-1]), unbroken[-1], settings)
    return TrialState(draw, unbroken[-1], carried, _ours(sent(store, day) for day in unbroken))


def sent(store: Store, week: date) -> pd.DataFrame:
    """A week's trial_prices as approved, or else with its overrides. `regular` is the regular price then assigned.

    An override of the merchant's own is their price with or without us. One made in review only edits our plan.
    """
    rows = store.read(TRIAL_PRICES, week)
    given = store.read(OVERRIDES).loc[lambda given: (given["date"] - pd.Timestamp(week)).dt.days.between(0, 6)]
    overridden = for_listings(given.sort_values("date").assign(store=given["store"].fillna("")), rows)["price"]
    price = overridden.fillna(rows["price"])
    if is_approved(store, week):
        price = for_listings(store.read(APPROVED_PRICES, week), rows)["price"].fillna(rows["price"])
    decided = _stored(store, DECISIONS, week)
    reviewed = _pairs(rows.assign(price=price)).isin(_pairs(decided))
    return _in_force(rows, price, own=((price - overridden).abs() < HALF_CENT) & ~reviewed)


def sent_in(store: Store, weeks: list[date]) -> pd.DataFrame:
    """`sent` for these weeks, each row with its `date`."""
    frames = [sent(store, week).assign(date=pd.Timestamp(week).as_unit("ns")) for week in weeks]
    empty = TRIAL_PRICES.empty()
    return pd.concat(frames or [empty.assign(regular=empty["price"], date=empty["plan_changed"])], ignore_index=True)


def is_approved(store: Store, week: date) -> bool:
    """Whether the week's prices are frozen."""
    return notes.read(store, APPROVED_PRICES.name, week) is not None


def for_listings(prices: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """Each listing's last row of `prices`: its store's, else the chain's, else NaN. `row` is that row's position."""
    rows = prices.assign(row=np.arange(len(prices))).drop_duplicates(KEY, keep="last")
    index = pd.MultiIndex.from_frame(rows[KEY])
    own, chain = (
        index.get_indexer(pd.MultiIndex.from_frame(listings[KEY].assign(store=store)))
        for store in (listings["store"], "")
    )
    return rows.reset_index(drop=True).reindex(np.where(own >= 0, own, chain)).set_axis(listings.index)


def in_turn(
    week: date,
    listed: pd.DataFrame,
    last_sold: pd.Series,
    trial: TrialState,
    endings: tuple[float, ...],
    settings: Settings,
) -> pd.DataFrame:
    """The listings with `price` as their arm has it, and the columns of trial_prices that come before the plan."""
    apart, seen = apart_from_trials(listed, settings), listed["price"]
    past = trial.carried.set_index(KEY).reindex(pd.MultiIndex.from_frame(listed[KEY])).set_axis(listed.index)
    past = past.where(~apart, axis=0)
    listed = listed.assign(seen_price=seen, **_prices_now(listed, past, last_sold, trial))
    old, plan = listed["old_price"], listed["plan_price"]
    kept = (plan - past["plan_price"]).abs() < HALF_CENT
    arm = trial.draw.arms(listed, week) if trial.draw else pd.Series("", listed.index, dtype="str")
    # A cost that is assumed from the price must not follow ours.
    cost = listed["cost"] * (old / seen).where(listed["cost_assumed"], 1.0)
    price = plan.mask(arm == Arm.CONTROL, old)
    if trial.draw and trial.draw.level:
        level = at_level(listed.assign(price=old, cost=cost), trial.draw.level, endings)
        price = price.mask(arm == Arm.LEVEL, level.mask(apart | listed["sku"].isin(trial.draw.spared), old))
    listed = listed.assign(
        arm=arm,
        price=price.where(listed["doubt"] == "", listed["on_shelf"]),
        cost=cost,
        claimed=past["claimed"].where(kept, 0.0),
        **{name: past[name].where(kept) for name in PLAN_PAST},
    )
    return _with_the_plans_past(listed, week)


def at_level(listings: pd.DataFrame, level: float, endings: tuple[float, ...]) -> pd.Series:
    """Each price moved by the share `level` to the nearest ending; unmoved where that would cut it below cost."""
    price = listings["price"]
    moved = pd.Series(Endings.for_all(endings).nearest((price * (1 + level)).to_numpy()), price.index)
    covers_cost = (level > 0) | (net_of_tax(moved, listings["tax_rate"]) >= listings["cost"])
    return moved.where(((moved / price - 1) / level).between(0, 2) & covers_cost, price)


def _prices_now(
    listed: pd.DataFrame, past: pd.DataFrame, last_sold: pd.Series, trial: TrialState
) -> dict[str, pd.Series]:
    """`old_price`, `plan_price`, `on_shelf` and `doubt`, from what was carried and what the sales have shown since."""
    seen, last, old, told = listed["price"], listed["last_price"], past["old_price"], past["regular"]
    before, fresh = past["on_shelf"], last_sold >= pd.Timestamp(trial.last_week)
    stepped = (told - before).abs() > HALF_CENT
    in_play = stepped | ((past["plan_price"] - old).abs() > HALF_CENT) | ((told - old).abs() > HALF_CENT)

    def is_known(price: pd.Series) -> pd.Series:
        pairs = listed[KEY].assign(asked=price, place=listed.index).merge(trial.ours, on=KEY)
        return near(price, old) | listed.index.isin(pairs.loc[near(pairs["asked"], pairs["price"]), "place"])

    # A price that changed in midweek averages to something between the two. If it stays, it is the merchant's.
    passing = stepped & ((last - before) * (last - told) < 0)
    passing |= (past["owner"] == Owner.PROMOTION) & near(last, past["price"])
    standing = in_play & fresh & is_known(last)
    explained = standing | (in_play & fresh & passing)
    news = ((seen - past["seen_price"]).abs() > HALF_CENT) | (fresh & near(last, seen))
    news &= (listed["doubt"] == "") & ~explained & ~(in_play & is_known(seen))
    theirs = old.isna() | news | (~in_play & fresh)
    known = np.column_stack([told, old, before]).astype(float)
    closest = known[np.arange(len(known)), np.nan_to_num(np.abs(known - last.to_numpy()[:, None])).argmin(axis=1)]
    shelf = pd.Series(closest, listed.index).where(standing, told)
    return {
        "old_price": seen.where(theirs, old),
        "plan_price": seen.where(theirs, past["plan_price"]),
        "on_shelf": seen.where(theirs, shelf),
        "doubt": listed["doubt"].mask(explained, ""),
    }


def _with_the_plans_past(listed: pd.DataFrame, week: date) -> pd.DataFrame:
    """To the rules that look back, a price last changed when the plan moved it, whatever the turns did since."""
    own = {
        "weeks_since_change": (pd.Timestamp(week) - listed["plan_changed"]).dt.days // 7,
        "last_move": listed["plan_move"],
        "cost_since_change": listed["cost"] / listed["plan_cost"].where(listed["plan_cost"] > 0),
    }
    return listed.assign(**{name: values.fillna(listed[name]) for name, values in own.items() if name in listed})


def _in_force(rows: pd.DataFrame, price: pd.Series, own: pd.Series) -> pd.DataFrame:
    overruled = (price - rows["price"]).abs() > HALF_CENT
    owner = rows["owner"].mask(overruled & rows["owner"].isin(REGULAR_OWNERS), Owner.OVERRIDE.value)
    return rows.assign(
        price=price,
        owner=owner,
        own=own,
        regular=price.where(owner.isin(REGULAR_OWNERS)).fillna(rows["on_shelf"]),
        old_price=rows["old_price"].mask(own, price),
        claimed=rows["claimed"].mask(own, 0.0),
        gain=rows["gain"].mask(overruled, 0.0),
    )


def _after(rows: pd.DataFrame, week: date, settings: Settings) -> pd.DataFrame:
    """The rows with the plan's price, past and claim as they stand once the week's moves are made."""
    planned = rows["owner"].isin([Owner.PRICING, Owner.OVERRIDE]) & rows["price"].notna()
    price, gain = rows["price"].where(planned, rows["plan_price"]), rows["gain"]
    by_place = settings.pricing.level == "store" or any(rule.store for rule in settings.pricing.rules)
    if not by_place:
        # A store that sat out follows those that share its zone and both its prices, if the plan moved them alike.
        shown = planned & ~rows["own"]
        peers = [rows[name] for name in ("sku", "zone", "old_price", "plan_price")]
        low, high = (price.where(shown).groupby(peers).transform(end) for end in ("min", "max"))
        gains, units = (rows[name].where(shown).groupby(peers).transform("sum") for name in ("gain", "expected_units"))
        follows = (rows["owner"] == Owner.CONTROL) & (rows["arm"] != "") & (low == high)
        price = price.mask(follows, low)
        gain = gain.mask(follows, (gains * rows["expected_units"] / units.where(units > 0)).fillna(0.0))
    step = price - rows["plan_price"]
    moved = step.abs() > HALF_CENT
    return rows.assign(
        plan_price=price,
        plan_changed=rows["plan_changed"].mask(moved, pd.Timestamp(week)),
        plan_move=rows["plan_move"].mask(moved, np.sign(step)),
        plan_cost=rows["plan_cost"].mask(moved, rows["cost"]),
        claimed=(rows["claimed"] + gain).where((price - rows["old_price"]).abs() > HALF_CENT, 0.0),
    )


def _ours(weeks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    moved = [rows.loc[rows["regular"] != rows["old_price"], [*KEY, "regular"]] for rows in weeks]
    empty = TRIAL_PRICES.empty()[[*KEY, "price"]]
    return pd.concat([empty, *(rows.rename(columns={"regular": "price"}) for rows in moved)]).drop_duplicates()


def _stored(store: Store, table: Table, week: date) -> pd.DataFrame:
    return store.read(table, week) if store.path(table, week).exists() else table.empty()


def _pairs(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([rows["sku"], rows["price"].round(4)])
