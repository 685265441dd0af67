"""What each rule costs: the plan is made again without it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.pricing.planning import parts
from retail_assets.pricing.planning.pricer import price
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.search import SETTLED
from retail_assets.settings import Settings
from retail_assets.settings.pricing import PricingSettings


def rule_costs(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    competitors: pd.DataFrame | None = None,
    settled: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each `rule`, dearest first: its `cost` in objective forgone each week, and the `products` it moves."""
    pricing = settings.pricing
    chain = parts.whole_chain(model, catalogue, pricing, competitors, settled)
    listings = chain.listings

    def planned(changed: PricingSettings) -> tuple[float, np.ndarray]:
        own = listings if changed.price_groups else listings.assign(family=pd.factorize(listings["sku"])[0])
        priced = price(replace(chain, listings=own, settings=changed), pairs=False)
        return priced.planned.total(priced.measure) / pricing.weeks, priced.planned.prices

    value, prices = planned(pricing)
    rows = []
    for name, changed in _loosened(pricing, grouped=bool((listings["family"] < 0).any())):
        freer, moved = planned(changed)
        cost = freer - value if abs(freer - value) > SETTLED * abs(value) else 0.0  # less is the search's own noise
        rows.append({"rule": name, "cost": cost, "products": listings["sku"][moved != prices].nunique()})
    return pd.DataFrame(rows).sort_values("cost", ascending=False, kind="stable", ignore_index=True)


def _loosened(settings: PricingSettings, *, grouped: bool) -> Iterator[tuple[str, PricingSettings]]:
    stated = {clause.name: clause for clause in clauses.read(settings)}
    if "endings" not in stated:
        stated["endings"] = replace(stated["min_change"], name="endings", key="endings", written="endings")
    for name, clause in stated.items():
        key = clause.written
        if clause.rule is not None:
            without = clause.rule.model_copy(update={key: False if clause.value is True else None})
            update: dict[str, object] = {
                "rules": tuple(without if rule is clause.rule else rule for rule in settings.rules)
            }
        elif clause.kind.widened:
            update = {key: min(2 * clause.value or 0.1, max(0.9, clause.value))}
            name = f"{name} (against {update[key]:g})"
        else:
            update = {key: clause.kind.off}
        yield name, settings.model_copy(update=update)
    if grouped:
        yield "price_group", settings.model_copy(update={"price_groups": False})
