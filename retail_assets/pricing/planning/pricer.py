"""Plans one part of the chain."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning import ladders, slopes
from retail_assets.pricing.planning.choosing import Best, Chooser
from retail_assets.pricing.planning.listings import with_decisions
from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.planning.parts import Demand, Part, objective
from retail_assets.pricing.planning.rules import clashes
from retail_assets.pricing.planning.rules.book import Book, compile_rules
from retail_assets.pricing.planning.rules.clashes import Clash
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.problem import Flags, Floats
from retail_assets.solving import Deadline

LINK_ENTRIES = 1.5e6  # table entries built in one expansion, unless that leaves a listing too few rivals
FEWEST_RIVALS = 3
MOST_TABLE_ENTRIES = 2e7


@dataclass(frozen=True, eq=False)
class Priced:
    """A part's chosen prices, and what went into them."""

    listings: pd.DataFrame
    book: Book
    chooser: Chooser
    clashes: list[Clash]
    measure: Measure
    caution: Floats
    best: Best
    planned: Outlook


def price(part: Part, *, pairs: bool = True) -> Priced:
    """Without `pairs`, prices meet only through the renewed expansions: quicker, and nearly as good."""
    settings, deadline = part.settings, Deadline(part.settings.time_limit)
    listings = with_decisions(part.listings, settings)
    today = Outlook(
        tuple(block for blocks in part.demand.blocks.values() for block in blocks), listings["regular"].to_numpy()
    )
    book = compile_rules(listings, settings, part.endings, today)
    free = ((listings["owner"] == "pricing") & ~listings["category"].isin(list(part.demand.failures))).to_numpy()
    chooser, found = _within_rules(listings, book, free, today, settings.steps, deadline)
    measure = replace(objective(listings, settings), tilt=listings["tilt"].to_numpy(), origin=today.prices)
    caution = settings.caution * slopes.doubt_of_levels(listings, chooser.ladders)
    best = chooser.maximise(measure, caution, _rivals(chooser, settings.weeks) if pairs else 0, settings.method)
    return Priced(listings, book, chooser, found, measure, caution, best, today.at(chooser.prices(best.choice)))


def _within_rules(
    listings: pd.DataFrame, book: Book, free: Flags, today: Outlook, steps: int, deadline: Deadline
) -> tuple[Chooser, list[Clash]]:
    """Holds the prices on which hard rules clash. A total shows its clash only when tried, so then all starts again."""
    decision = listings["decision"].to_numpy()
    found = [_whole_decisions(clash, decision) for clash in clashes.find(clashes.hard_demands(book, listings))]
    while True:
        free = free & ~np.isin(np.arange(len(free)), [row for clash in found for row in clash.rows.tolist()])
        levels, real = ladders.build(listings, book, free, steps)
        chooser = Chooser(today, levels, decision, real, deadline, np.zeros(len(real), dtype=np.int64))
        clash = chooser.keep_rules(book)
        if clash is None:
            return chooser, found
        found.append(_whole_decisions(clash, decision))
        unmet = clash.rules[0]
        book = replace(book, totals=[total for total in book.totals if (total.name, total.priority) != (unmet, HARD)])


def _whole_decisions(clash: Clash, decision: np.ndarray) -> Clash:
    return Clash(clash.rules, np.flatnonzero(np.isin(decision, decision[clash.rows])))


def _rivals(chooser: Chooser, weeks: int) -> int:
    """How many rivals of each listing get a pair table. The others act through the renewed expansions alone."""
    entries = chooser.ladders.shape[1] ** 2 * weeks
    wanted = max(FEWEST_RIVALS, LINK_ENTRIES / (len(chooser.ladders) * entries))
    return int(min(wanted, MOST_TABLE_ENTRIES / (len(chooser.allowed) * entries), len(chooser.ladders)))


def holding(part: Part, failures: dict[str, str]) -> Part:
    """The part with these categories given up."""
    blocks = {name: blocks for name, blocks in part.demand.blocks.items() if name not in failures}
    return replace(part, demand=Demand(blocks, part.demand.failures | failures))
