"""How a deal is advertised, and which kinds of deal a category's history has seen."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pandas as pd

from retail_assets.demand.drivers import Drivers
from retail_assets.ingest.vocabulary import SUPPORT

JOINED_BY = " + "
FEWEST_DEALS = 4
# Prices are rounded and weeks are averaged, so a depth this near to those seen is among them.
DEPTH_TOLERANCE = 0.025
# Advertising's lift at a shallow cut is the easiest thing to overrate, so this share of the shallowest is set aside.
STRAY = 0.05
# Advertising that goes with nearly every deal is part of what a deal is, and needs no slot.
ALWAYS = 0.9


@dataclass(frozen=True)
class DealKind:
    """A `discount`, the `slots` that it takes, all the `drivers` that are on, and whether the sales flag it."""

    discount: float
    slots: tuple[str, ...]
    drivers: tuple[str, ...]
    flagged: bool

    def columns(self, drivers: Drivers) -> dict[str, float]:
        """Its drivers' values, at the strength that they usually have."""
        return {
            name: float(scale)
            for name, scale in zip(drivers.names.tolist(), drivers.scale, strict=True)
            if name in self.drivers
        }


def supporting(drivers: Drivers, slots: Collection[str]) -> list[str]:
    """The drivers that mark or advertise a deal, unlike a holiday or the weather."""
    names = drivers.names[1:][drivers.promoting[1:]].tolist()
    return [name for name in names if SUPPORT.fullmatch(name) or name in slots]


def advertising(names: Iterable[str]) -> tuple[str, ...]:
    """Those of the names that are more than a mark for a temporary price reduction."""
    return tuple(name for name in names if "tpr" not in name)


def names_in(support: str) -> tuple[str, ...]:
    """The drivers that a `support` cell lists."""
    return tuple(filter(None, support.split(JOINED_BY)))


def kinds_seen(past: pd.DataFrame, discounts: Collection[float], slots: dict[str, int]) -> list[DealKind]:
    """The kinds that these past deals give evidence for: each support that slots allow, at the depths it has had."""
    past = past[past["discount"] > DEPTH_TOLERANCE]
    advertised = [advertising(names_in(support)) for support in past["support"]]
    share = pd.Series([name for names in advertised for name in names], dtype="str").value_counts() / len(past)
    needs = [tuple(name for name in names if name in slots or share[name] < ALWAYS) for names in advertised]
    kinds = []
    for needed in sorted(set(needs)):
        alike = past[[each == needed for each in needs]]
        if len(alike) < FEWEST_DEALS or not all(slots.get(name) for name in needed):
            continue
        support, flagged = alike.groupby(["support", "flagged"]).size().idxmax()
        # One stray price is no evidence of a depth.
        low, high = (
            alike["discount"].quantile(STRAY) - DEPTH_TOLERANCE,
            alike["discount"].nlargest(2).min() + DEPTH_TOLERANCE,
        )
        within = [depth for depth in sorted(set(discounts)) if low <= depth <= high]
        kinds += [DealKind(depth, needed, names_in(support), bool(flagged)) for depth in within]
    return kinds
