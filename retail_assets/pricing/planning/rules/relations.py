"""Rules between two products in one store."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.rules.clauses import Clause, matching
from retail_assets.pricing.planning.rules.single import beyond
from retail_assets.pricing.problem import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class PriceRelation:
    """An order between prices: price[cheaper] ≤ ratio × price[dearer], for n pairs of listings. All are (n,)."""

    name: str
    priority: int
    cheaper: Ints
    dearer: Ints
    ratio: Floats

    def breach(self, cheaper: Floats, dearer: Floats) -> Floats:
        """The log of how far each cheaper price is over its limit, for the two ends' prices (n,…)."""
        return beyond(np.log(cheaper / dearer / self.ratio.reshape(-1, *[1] * (cheaper.ndim - 1))))

    def breach_at(self, prices: Floats) -> Floats:
        """Each pair's breach (n,) at everyone's `prices` (R,)."""
        return self.breach(prices[self.cheaper], prices[self.dearer])

    def take(self, pairs: Ints | Flags) -> "PriceRelation":
        """The relation on some of its pairs."""
        return PriceRelation(self.name, self.priority, self.cheaper[pairs], self.dearer[pairs], self.ratio[pairs])


def relation(clause: Clause, listings: pd.DataFrame, covered: Flags) -> PriceRelation:
    """The pairs that a clause orders, among the listings `covered` (R,).

    Control stores and clearance prices take no part. Nor does a pair of which the plan sets neither price.
    """
    items = listings.reindex(columns=["store", "sku", "category", "brand", "size", "size_unit", "key_item"]).fillna(
        {"size_unit": ""}
    )
    items["row"] = np.arange(len(items))
    comparable = ~listings["owner"].isin([Owner.CONTROL, Owner.MARKDOWN]).to_numpy()
    pairs = PAIRS[clause.key](clause, items[covered & comparable], items[comparable])
    cheaper, dearer = pairs["row"].to_numpy(), pairs["row_dearer"].to_numpy()
    ratio = pairs["ratio"].to_numpy(dtype=float) * (1 - clause.source.cheaper_by)
    # A price in doubt must not pull another after it, so such a pair is only kept from getting worse.
    doubted, regular = listings["price_doubted"].to_numpy(), listings["regular"].to_numpy()
    ratio = np.where(doubted[cheaper] | doubted[dearer], np.maximum(ratio, regular[cheaper] / regular[dearer]), ratio)
    found = PriceRelation(clause.name, clause.priority, cheaper, dearer, ratio)
    planned = listings["owner"].isin([Owner.PRICING, Owner.OVERRIDE]).to_numpy()
    return found.take(planned[found.cheaper] | planned[found.dearer])


def crosses_categories(clause: Clause) -> bool:
    """Whether a clause compares across categories. A `below` that names only brands stays within each."""
    return clause.key == "below" and (clause.value.sku is not None or clause.value.category is not None)


def _below(clause: Clause, cheaper: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    dearer = items[matching(clause.value, items)]
    keys = ["store"] if crosses_categories(clause) else ["store", "category"]
    cheaper = cheaper[~cheaper["row"].isin(dearer["row"])]
    if not (clause.rule and clause.rule.per_unit):
        return cheaper.merge(dearer, on=keys, suffixes=("", "_dearer")).assign(ratio=1.0)
    pairs = cheaper[cheaper["size"] > 0].merge(
        dearer[dearer["size"] > 0], on=[*keys, "size_unit"], suffixes=("", "_dearer")
    )
    return pairs.assign(ratio=pairs["size"] / pairs["size_dearer"])


def _next_packs(clause: Clause, items: pd.DataFrame, _: pd.DataFrame) -> pd.DataFrame:
    """Each pack against those of the next smaller size; the rest follow. Only a rule compares packs with no brand."""
    keys = ["store", "category", "brand", "size_unit"]
    items = items[(items["size"] > 0) & ((items["brand"] != "") | (clause.rule is not None))]
    items = items.assign(rank=items.groupby(keys)["size"].rank(method="dense"))
    pairs = items.merge(items.assign(rank=items["rank"] + 1), on=[*keys, "rank"], suffixes=("", "_dearer"))
    return pairs.assign(ratio=pairs["size"] / pairs["size_dearer"])


# Each kind's pairs (row, row_dearer, ratio), from its clause, the listings that it covers and all that it may compare.
PAIRS = {"below": _below, "larger_packs_cheaper": _next_packs}
