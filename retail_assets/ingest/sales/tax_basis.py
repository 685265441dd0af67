"""Whether a sales file's columns include tax, and whether the shelf price does.

The first shows in how the columns add up, in their headers, or in which reading gives a real rate. The second is
`[tax] included`, or shows in which amounts look like prices on a shelf.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from retail_assets.ingest import headers
from retail_assets.ingest.cells.column import AmbiguousError
from retail_assets.ingest.sales import tax_rates
from retail_assets.ingest.sales.lines import Lines

if TYPE_CHECKING:
    import pandas as pd

INCLUDED, ADDED = "included", "added"
_MOST, _CLEAR_EVIDENCE, _HIGHEST_SALES_TAX = 0.8, 2.0, 0.116
_ADDED_AT_THE_TILL = {"USD", "CAD"}
REMEDY = "In retail.toml under [tax], write included = true if your shelf prices include tax, else included = false."


def amount_includes(lines: Lines, taxed: pd.DataFrame, name: str) -> bool:
    """Whether the amounts in column `name` include the tax beside them."""
    cells, tax, units = lines.cells, taxed["tax"], taxed["units"]
    for other in {"gross", "price", "other_revenue", "other_price"} & set(taxed) - {name}:
        for inside in (True, False):
            if agree(taxed[other], taxed[name] + (-tax if inside else tax), units * 0):
                return inside
    if (mark := header_includes(lines, name, loosely=True)) is not None:
        return mark
    as_included, included = tax_rates.common(taxed[name] - tax, tax, units, tax_rates.VAT)
    as_added, added = tax_rates.common(taxed[name], tax, units, tax_rates.ANY)
    if included < _MOST or (added >= _MOST and len(as_added) < len(as_included)):
        return False
    if added < _MOST or len(as_included) < len(as_added):
        return True
    # A fifth of an amount may be 20% on top of it or 25% inside it. The shelf's prices may then be on either side.
    full = taxed[~(taxed["off"] > 0)] if "off" in taxed else taxed[:0]
    as_it_is, plus, less = (_evidence(full, full[name] + way * full["tax"]) for way in (0, 1, -1))
    if max(plus, less) > as_it_is + _CLEAR_EVIDENCE:
        return less > plus
    if cells.settings.tax.rate in (*as_included, *as_added) and cells.settings.tax.included is not False:
        return cells.settings.tax.rate in as_included
    if (known := _known(lines)) is not None:
        return known
    # An eleventh of the price is 10% inside it, and also close to some town's 9.1% on top.
    pooled = tax.sum() / taxed[name].sum()
    misses = abs(pooled - as_included[0] / (1 + as_included[0])), abs(pooled - as_added[0])
    if max(misses) > 3 * min(misses) + 1e-5:
        return bool(misses[0] < misses[1])
    if as_added[0] > _HIGHEST_SALES_TAX:
        raise AmbiguousError(
            f"{cells.sheet.label}: its amounts may include {as_included[0]:.0%} tax or exclude {as_added[0]:.0%}, "
            f"and the numbers do not tell. {REMEDY} If they do, give the rate too, as rate = {as_added[0]:g}."
        )
    cells.warnings.append(f"{cells.sheet.label}: its tax is taken to be added at the till. {REMEDY}")
    return False


def shelf_includes(lines: Lines, taxed: pd.DataFrame, basis: Mapping[str, bool]) -> bool:
    """Whether the shelf price includes tax. `taxed` has `net` and `tax`; `basis` says which columns include it."""
    cells = lines.cells
    if cells.settings.tax.included is not None:
        return cells.settings.tax.included
    full = taxed[~(taxed["off"] > 0)]
    evidence = _evidence(full, full["net"] + full["tax"]) - _evidence(full, full["net"])
    if abs(evidence) >= _CLEAR_EVIDENCE:
        cells.formats["tax"] = INCLUDED if evidence > 0 else ADDED
        return evidence > 0
    # A till gives its own price, or its sales before discounts, as the shelf shows them.
    till = [basis[name] for name in ("price", "gross") if name in basis and header_includes(lines, name) is None]
    known = True if True in till else _known(lines)
    if known is None and tax_rates.common(taxed["net"], taxed["tax"], taxed["units"], tax_rates.VAT)[1] < _MOST:
        known = False
    if known is None:
        net, tax, units = taxed[["net", "tax", "units"]].iloc[0]
        raise AmbiguousError(
            f"{cells.sheet.label}: {taxed['sku'].iloc[0]} sold at {net / units:.2f} without tax and "
            f"{(net + tax) / units:.2f} with it, and the numbers do not tell which is on the shelf. {REMEDY}"
        )
    return known


def shelf_includes_rate(lines: Lines, rate: str, marks: Mapping[str, bool | None]) -> bool | None:
    """For a file with a column of rates: whether the shelf includes them, or None where they are all 0."""
    first = next(iter(lines.amounts()))
    sample = lines.sample({"amount": lines.amounts()[first], "rate": rate, "off": discount_of(lines)})
    sample = sample[(sample["rate"] > 0) & (sample["amount"] > 0) & ~(sample["off"] > 0)]
    if sample.empty:
        return None
    known = _known(lines)
    if marks[first] is None:
        return bool(sample["rate"].max() > _HIGHEST_SALES_TAX) if known is None else known
    with_tax = (sample["amount"] / sample["units"] * (1 + sample["rate"])).round(2) * sample["units"]
    evidence = _evidence(sample, with_tax) - _evidence(sample, sample["amount"])
    if abs(evidence) < _CLEAR_EVIDENCE and known is None:
        raise AmbiguousError(f"{lines.cells.sheet.label}: its prices exclude tax, but the shelf's may not. {REMEDY}")
    return evidence > 0 if abs(evidence) >= _CLEAR_EVIDENCE else known


def is_net_of(lines: Lines, rate: float) -> bool:
    """Whether "net" sales are net of this rate of tax, and not only of discounts: then tax gives them shelf endings."""
    if header_includes(lines, "revenue", loosely=True) is not False:
        return False
    sample = lines.sample({"amount": "abs(revenue)", "off": discount_of(lines)})
    sample = sample[(sample["amount"] > 0) & ~(sample["off"] > 0)]
    each = sample["amount"] / sample["units"]
    with_tax, as_it_is = ((each * factor).round(2) * sample["units"] for factor in (1 + rate, 1))
    return _evidence(sample, with_tax) > _evidence(sample, as_it_is) + _CLEAR_EVIDENCE


def _known(lines: Lines) -> bool | None:
    """Whether the shelf includes tax, by the settings, the shop's other files or its currency."""
    cells, chosen = lines.cells, lines.cells.settings.tax
    if chosen.included is not None:
        return chosen.included
    if "tax" in cells.hints:
        return cells.hints["tax"] == INCLUDED
    currency = cells.settings.currency or cells.assumed.get("currency")
    if currency and currency != "$":
        return currency not in _ADDED_AT_THE_TILL
    return True if chosen.rate is not None else None


def implied_tax(lines: Lines, amounts: Mapping[str, str]) -> str | None:
    """SQL for a row's tax, where no column holds it but two differ by just a rate of VAT."""
    if len(amounts) < 2:
        return None
    sample = lines.sample(amounts).dropna()
    for high, low in permutations(amounts, 2):
        taxed = sample[sample[high] - sample[low] > tax_rates.room(sample["units"].to_numpy())]
        rows = taxed[low], taxed[high] - taxed[low], taxed["units"]
        # A quarter is also what a standing discount of a fifth would give.
        named = any(header_includes(lines, name, loosely=True) is not None for name in (high, low)) or high == "gross"
        if named and len(taxed) > len(sample) / 2 and tax_rates.common(*rows, tax_rates.VAT[:12])[1] > 0.95:
            return f"round({amounts[high]} - {amounts[low]}, 6)"
    return None


def header_includes(lines: Lines, name: str, *, loosely: bool = False) -> bool | None:
    """Whether a column's header says that it includes tax. `loosely`, "net" says that it does not."""
    if not lines.has(name):
        return None
    header = lines.cells.sheet.header(name)
    mark = headers.includes_tax(header)
    return False if mark is None and loosely and headers.plain(header).startswith("net") else mark


def agree(one: pd.Series, other: pd.Series, units: pd.Series) -> bool:
    """Whether two amounts are the same in most rows, but for rounding."""
    return bool(len(one) and ((one - other).abs() <= 0.005 + tax_rates.room(units.to_numpy())).mean() >= _MOST)


def _evidence(rows: pd.DataFrame, totals: pd.Series) -> float:
    whole = (rows["units"] % 1 == 0) & np.isfinite(totals) & rows["sku"].notna()
    products = rows.loc[whole, "sku"].factorize()[0]
    return tax_rates.shelf_evidence(totals[whole].to_numpy(), rows.loc[whole, "units"].to_numpy(), products)


def discount_of(lines: Lines) -> str:
    """SQL for the row's own discount."""
    return "abs(discount)" if lines.has("discount") else "0"
