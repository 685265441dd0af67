"""Rules between two products in one store."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.rules.clauses import Clause, matching
from retail_assets.pricing.planning.rules.single import beyond
from retail_assets.pricing.problem import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Relation:
    """price[cheaper] ≤ ratio × price[dearer], for each of many pairs of rows."""

    name: str
    priority: int
    cheaper: Ints
    dearer: Ints
    ratio: Floats

    def breach(self, cheaper: Floats, dearer: Floats) -> Floats:
        """For prices of the pairs' two ends, with the pairs along the first axis."""
        return beyond(np.log(cheaper / dearer / self.ratio.reshape(-1, *[1] * (cheaper.ndim - 1))))

    def breach_at(self, prices: Floats) -> Floats:
        return self.breach(prices[self.cheaper], prices[self.dearer])

    def take(self, pairs: Ints | Flags) -> "Relation":
        return Relation(self.name, self.priority, self.cheaper[pairs], self.dearer[pairs], self.ratio[pairs])


def relation(clause: Clause, listings: pd.DataFrame, covered: Flags) -> Relation:
    """Control stores and clearance prices take no part. Nor does a pair of which the plan sets neither price."""
    items = listings.reindex(columns=["store", "category", "brand", "size", "size_unit"]).fillna({"size_unit": ""})
    items["row"] = np.arange(len(items))
    comparable = ~listings["owner"].isin(["control", "markdown"]).to_numpy()
    if clause.key == "below":
        pairs = _below(clause, items[covered & comparable], items[matching(clause.value, listings) & comparable])
    else:
        pairs = _next_packs(items[covered & comparable], branded_only=clause.rule is None)
    found = Relation(
        clause.name,
        clause.priority,
        pairs["row"].to_numpy(),
        pairs["row_dearer"].to_numpy(),
        pairs["ratio"].to_numpy(dtype=float) * (1 - clause.source.gap),
    )
    planned = listings["owner"].isin(["pricing", "override"]).to_numpy()
    return found.take(planned[found.cheaper] | planned[found.dearer])


def crosses_categories(clause: Clause) -> bool:
    """A `below` that names only brands compares within each category."""
    return clause.key == "below" and (clause.value.sku is not None or clause.value.category is not None)


def _below(clause: Clause, cheaper: pd.DataFrame, dearer: pd.DataFrame) -> pd.DataFrame:
    keys = ["store"] if crosses_categories(clause) else ["store", "category"]
    cheaper = cheaper[~cheaper["row"].isin(dearer["row"])]
    if not (clause.rule and clause.rule.per_unit):
        return cheaper.merge(dearer, on=keys, suffixes=("", "_dearer")).assign(ratio=1.0)
    pairs = cheaper[cheaper["size"] > 0].merge(
        dearer[dearer["size"] > 0], on=[*keys, "size_unit"], suffixes=("", "_dearer")
    )
    return pairs.assign(ratio=pairs["size"] / pairs["size_dearer"])


def _next_packs(items: pd.DataFrame, *, branded_only: bool) -> pd.DataFrame:
    """Each pack against those of the next smaller size; the rest follow."""
    keys = ["store", "category", "brand", "size_unit"]
    items = items[(items["size"] > 0) & ((items["brand"] != "") | (not branded_only))]
    items = items.assign(rank=items.groupby(keys)["size"].rank(method="dense"))
    pairs = items.merge(items.assign(rank=items["rank"] + 1), on=[*keys, "rank"], suffixes=("", "_dearer"))
    return pairs.assign(ratio=pairs["size"] / pairs["size_dearer"])
