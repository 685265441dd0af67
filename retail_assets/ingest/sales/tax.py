"""Brings a sales file's money to what the shelf shows, and finds the rate of tax inside it.

Two things must be known: whether each column includes tax, and whether the shelf price does. The first shows in how
the columns add up, in their headers, or in which reading gives a real rate. The second is `[tax] included`, or shows in
which amounts look like prices on a shelf.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from retail_assets.errors import InputError
from retail_assets.ingest import headers
from retail_assets.ingest.cells.column import AmbiguousError
from retail_assets.ingest.cells.lookup import lookup
from retail_assets.ingest.sales import orders, tax_rates
from retail_assets.ingest.sales.lines import Lines

if TYPE_CHECKING:
    import pandas as pd

INCLUDED, ADDED = "included", "added"
RATES_USED = "product_rates"
# The version of the products files, and the rate that they give each product.
ProductRates = Callable[[], tuple[str, Mapping[str, float]]]
_MOST, _CLEAR_EVIDENCE, _HIGHEST_SALES_TAX = 0.8, 2.0, 0.116
_ADDED_AT_THE_TILL = {"USD", "CAD"}
_SETTING = "In retail.toml under [tax], write included = true if your shelf prices include tax, else included = false."


def at_shelf_prices(lines: Lines, product_rates: ProductRates) -> Lines:
    """The rows with their money as the shelf shows it and their costs net. `_tax_rate` is the rate that the money then
    includes, where the file shows one. `product_rates` gives the products file's."""
    if lines.has("order_tax", "order_id") or orders.is_for_the_order(lines, "tax_amount"):
        return _by_order(lines, "order_tax" if lines.has("order_tax") else "tax_amount")
    amounts = lines.amounts()
    tax = "abs(tax_amount)" if lines.has("tax_amount") else _implied(lines, amounts)
    sample = lines.sample(amounts | {"tax": tax, "off": _off(lines)}) if tax else None
    if tax and sample is not None and (sample["tax"] > 0).any():
        return _by_amount(lines, tax, sample[np.isfinite(sample["tax"]) & (sample[next(iter(amounts))] > 0)])
    return _by_rate(lines, product_rates)


def _by_amount(lines: Lines, tax: str, sample: pd.DataFrame) -> Lines:
    """For a file that shows each row's tax."""
    amounts = lines.amounts()
    first = next(iter(amounts))
    taxed = sample[sample["tax"] > 0]
    inside = _includes(lines, taxed, first)
    net = taxed[first] - inside * taxed["tax"]
    with_tax = {name: _agree(taxed[name], net + taxed["tax"], taxed["units"]) for name in amounts}
    without = {name: _agree(taxed[name], net, taxed["units"]) for name in amounts}
    basis = {name: with_tax[name] if with_tax[name] != without[name] else inside for name in amounts}
    shelf = _shelf_includes(lines, taxed.assign(net=net), basis)
    found, _ = tax_rates.common(*_arrays(net, taxed["tax"], taxed["units"]), tax_rates.ANY)
    lines = lines.extended({"_tax": tax, "_net": f"{amounts[first]} - {int(inside)} * {tax}"})
    lines = lines.extended({"_rate": tax_rates.of_row("_net", "_tax", "units", [*found, *tax_rates.VAT[:12]])})
    _say(lines, shelf, found)
    # The row's own tax undoes the till's rounding, which a rate cannot.
    usual = found[0] if found else float(taxed["tax"].sum() / net.sum())
    factor = f"CASE WHEN _net > 0 AND isfinite(_tax) THEN 1 + _tax / _net ELSE {1 + usual} END"
    return _converted(lines, basis, shelf, factor).extended({"_tax_rate": "_rate" if shelf else "0::DOUBLE"})


def _by_rate(lines: Lines, product_rates: ProductRates) -> Lines:
    """For a file that shows no amounts of tax. Headers say what its columns include; unmarked ones are shelf prices."""
    cells, chosen = lines.cells, lines.cells.settings.tax
    marks = {name: _marked(lines, name) for name in ("price", "revenue", "gross") if lines.has(name)}
    shown = "CASE WHEN tax_rate >= 1 THEN tax_rate / 100 ELSE tax_rate END" if lines.has("tax_rate") else "NULL::DOUBLE"
    shelf = chosen.included
    if shelf is None and (True in marks.values() or chosen.rate is not None):
        shelf = True
    if shelf is None and lines.has("tax_rate"):
        shelf = _shelf_by_rate(lines, shown, marks)
    if shelf is None and False in marks.values():
        cells.warnings.append(f"{cells.sheet.label}: its prices exclude tax, and are taken as the shelf's. {_SETTING}")
    if shelf is not None:
        cells.assumed["tax"] = INCLUDED if shelf else ADDED
    basis = {name: bool(shelf) if mark is None else mark for name, mark in marks.items()}
    if set(basis.values()) == {bool(shelf)} and not _marked(lines, "cost") and not _marked(lines, "total_cost"):
        return lines.extended({"_tax_rate": shown if shelf else "NULL::DOUBLE"})
    cells.assumed[RATES_USED], listed = product_rates()
    if chosen.rate is None and not listed and not lines.has("tax_rate"):
        raise InputError(
            f"{cells.sheet.label}: some of its money includes tax and some must not, but the rate is not known. "
            "Add yours to retail.toml:\n\n[tax]\nrate = 0.20"
        )
    rate = f"coalesce({lookup(cells.connection, '_sku', listed, 'DOUBLE')}, {shown}, {chosen.rate or 0})"
    lines = lines.extended({"_tax_rate": f"{rate}::DOUBLE" if shelf else "0::DOUBLE"})
    return _converted(lines, basis, bool(shelf), f"1 + {rate}")


def _by_order(lines: Lines, field: str) -> Lines:
    """For a file that shows each order's tax. Its lines are at shelf prices, so only the rate is to be found."""
    amount = next(iter(lines.amounts().values()))
    given = {"_order_tax": field, "_shipping": "order_shipping", "_total": "order_total"}
    windows = {
        name: f"max(abs({column})) OVER ({orders.ORDER})" if lines.has(column) else "NULL::DOUBLE"
        for name, column in given.items()
    }
    windows["_paid"] = f"round(sum({amount} * _kept) FILTER (NOT _fee) OVER ({orders.ORDER}), 2)"
    windows["_fees"] = f"round(coalesce(sum({amount}) FILTER (_fee) OVER ({orders.ORDER}), 0), 2)"
    windows["_items"] = f"sum(abs(units)) OVER ({orders.ORDER}) + 1"
    windows["_products"] = f"count(DISTINCT _sku) FILTER (NOT _fee) OVER ({orders.ORDER})"
    lines = orders.by_order(lines, windows).changed({"_shipping": "coalesce(_shipping, 0)"})
    sample = lines.sample({name: name for name in windows} | {"order": "order_id"}).drop_duplicates("order")
    taxed = sample[sample["_order_tax"] > 0].rename(columns={"_order_tax": "tax", "_paid": "paid"})
    taxed = taxed.assign(units=taxed["_items"], other_revenue=taxed["_total"] - taxed["_shipping"] - taxed["_fees"])
    shelf = lines.cells.settings.tax.included
    if shelf is None and len(taxed):
        if _agree(taxed["other_revenue"], taxed["paid"], taxed["units"] * 0):
            shelf = True
        else:
            shelf = _includes(lines, taxed, "paid")
    if not shelf:
        if len(taxed):
            _say(lines, False, [])
        return lines.extended({"_tax_rate": "0::DOUBLE" if len(taxed) else "NULL::DOUBLE"})
    # Products of one order may have different rates, so orders of one product show them best.
    telling = taxed[taxed["_products"] == 1] if (taxed["_products"] == 1).any() else taxed
    nets = [telling["paid"] + shipping * telling["_shipping"] - telling["tax"] for shipping in (0, 1)]
    fitted = [tax_rates.common(*_arrays(net, telling["tax"], telling["units"]), tax_rates.VAT) for net in nets]
    with_shipping = int((fitted[1][1], -len(fitted[1][0])) > (fitted[0][1], -len(fitted[0][0])))
    found = fitted[with_shipping][0]
    _say(lines, True, found)
    net = f"_paid + {with_shipping} * _shipping - _order_tax"
    return lines.extended({"_tax_rate": tax_rates.of_row(net, "_order_tax", "_items", found)})


def _includes(lines: Lines, taxed: pd.DataFrame, name: str) -> bool:
    """Whether the amounts in column `name` include the tax beside them."""
    cells, tax, units = lines.cells, taxed["tax"], taxed["units"]
    for other in {"gross", "price", "other_revenue", "other_price"} & set(taxed) - {name}:
        for inside in (True, False):
            if _agree(taxed[other], taxed[name] + (-tax if inside else tax), units * 0):
                return inside
    if (mark := _marked(lines, name, loosely=True)) is not None:
        return mark
    as_included, included = tax_rates.common(*_arrays(taxed[name] - tax, tax, units), tax_rates.VAT)
    as_added, added = tax_rates.common(*_arrays(taxed[name], tax, units), tax_rates.ANY)
    if included < _MOST or (added >= _MOST and len(as_added) < len(as_included)):
        return False
    if added < _MOST or len(as_included) < len(as_added):
        return True
    # A fifth of an amount may be 20% on top of it or 25% inside it. The shelf's prices may then be on either side.
    full = taxed[~(taxed["off"] > 0)] if "off" in taxed else taxed[:0]
    as_it_is, on_top, inside = (_evidence(full, full[name] + way * full["tax"]) for way in (0, 1, -1))
    if max(on_top, inside) > as_it_is + _CLEAR_EVIDENCE:
        return inside > on_top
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
            f"and the numbers do not tell. {_SETTING} If they do, give the rate too, as rate = {as_added[0]:g}."
        )
    cells.warnings.append(f"{cells.sheet.label}: its tax is taken to be added at the till. {_SETTING}")
    return False


def _shelf_includes(lines: Lines, taxed: pd.DataFrame, basis: Mapping[str, bool]) -> bool:
    cells = lines.cells
    if cells.settings.tax.included is not None:
        return cells.settings.tax.included
    full = taxed[~(taxed["off"] > 0)]
    evidence = _evidence(full, full["net"] + full["tax"]) - _evidence(full, full["net"])
    if abs(evidence) >= _CLEAR_EVIDENCE:
        cells.formats["tax"] = INCLUDED if evidence > 0 else ADDED
        return evidence > 0
    # A till gives its own price, or its sales before discounts, as the shelf shows them.
    till = [basis[name] for name in ("price", "gross") if name in basis and _marked(lines, name) is None]
    known = True if True in till else _known(lines)
    if known is None and (taxed["tax"] / taxed["net"]).median() < _HIGHEST_SALES_TAX and evidence <= 0:
        known = False
    if known is None:
        net, tax, units = taxed[["net", "tax", "units"]].iloc[0]
        raise AmbiguousError(
            f"{cells.sheet.label}: {taxed['sku'].iloc[0]} sold at {net / units:.2f} without tax and "
            f"{(net + tax) / units:.2f} with it, and the numbers do not tell which is on the shelf. {_SETTING}"
        )
    return known


def _shelf_by_rate(lines: Lines, rate: str, marks: Mapping[str, bool | None]) -> bool | None:
    """For a file with a column of rates: whether the shelf includes them, or None where they are all 0."""
    first = next(iter(lines.amounts()))
    sample = lines.sample({"amount": lines.amounts()[first], "rate": rate, "off": _off(lines)})
    sample = sample[(sample["rate"] > 0) & (sample["amount"] > 0) & ~(sample["off"] > 0)]
    if sample.empty:
        return None
    known = _known(lines)
    if marks[first] is None:
        return bool(sample["rate"].max() > _HIGHEST_SALES_TAX) if known is None else known
    with_tax = (sample["amount"] / sample["units"] * (1 + sample["rate"])).round(2) * sample["units"]
    evidence = _evidence(sample, with_tax) - _evidence(sample, sample["amount"])
    if abs(evidence) < _CLEAR_EVIDENCE and known is None:
        raise AmbiguousError(f"{lines.cells.sheet.label}: its prices exclude tax, but the shelf's may not. {_SETTING}")
    return evidence > 0 if abs(evidence) >= _CLEAR_EVIDENCE else known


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


def _implied(lines: Lines, amounts: Mapping[str, str]) -> str | None:
    """SQL for a row's tax, where no column holds it but two differ by just a rate of VAT."""
    if len(amounts) < 2:
        return None
    sample = lines.sample(amounts).dropna()
    for high, low in permutations(amounts, 2):
        taxed = sample[sample[high] - sample[low] > tax_rates.room(sample["units"].to_numpy())]
        rows = _arrays(taxed[low], taxed[high] - taxed[low], taxed["units"])
        # A quarter is also what a standing discount of a fifth would give.
        named = any(_marked(lines, name, loosely=True) is not None for name in (high, low)) or high == "gross"
        if named and len(taxed) > len(sample) / 2 and tax_rates.common(*rows, tax_rates.VAT[:12])[1] > 0.95:
            return f"round({amounts[high]} - {amounts[low]}, 6)"
    return None


def _converted(lines: Lines, basis: Mapping[str, bool], shelf: bool, factor: str) -> Lines:
    """`basis` says which columns include tax, and `factor` is SQL for 1 + the rate."""
    quoted = basis.get("price", basis.get("gross", basis.get("revenue")))
    basis = {"list_price": quoted, "discount": basis.get("gross", quoted), **basis}  # type: ignore[dict-item]
    way = "*" if shelf else "/"
    values = {
        name: f"CASE WHEN abs({name}) < 0.1 THEN {name} {way} ({factor}) ELSE round({name} {way} ({factor}), 2) END"
        for name, includes in basis.items()
        if lines.has(name) and includes != shelf
    }
    values |= {name: f"round({name} / ({factor}), 6)" for name in ("cost", "total_cost") if _marked(lines, name)}
    return lines.changed(values)


def _marked(lines: Lines, name: str, *, loosely: bool = False) -> bool | None:
    """Whether a column's header says that it includes tax. `loosely`, "net" says that it does not."""
    if not lines.has(name):
        return None
    header = lines.cells.sheet.header(name)
    mark = headers.includes_tax(header)
    return False if mark is None and loosely and headers.plain(header).startswith("net") else mark


def _agree(one: pd.Series, other: pd.Series, units: pd.Series) -> bool:
    return bool(len(one) and ((one - other).abs() <= 0.005 + tax_rates.room(units.to_numpy())).mean() >= _MOST)


def _evidence(rows: pd.DataFrame, totals: pd.Series) -> float:
    whole = (rows["units"] % 1 == 0) & np.isfinite(totals) & rows["sku"].notna()
    products = rows.loc[whole, "sku"].factorize()[0]
    return tax_rates.shelf_evidence(*_arrays(totals[whole], rows.loc[whole, "units"]), products)


def _off(lines: Lines) -> str:
    return "abs(discount)" if lines.has("discount") else "0"


def _arrays(*columns: pd.Series) -> list[tax_rates.Floats]:
    return [column.to_numpy(dtype=float, na_value=np.nan) for column in columns]


def _say(lines: Lines, shelf: bool, rates: list[float]) -> None:
    cells = lines.cells
    cells.assumed["tax"] = INCLUDED if shelf else ADDED
    shown = " and ".join(f"{100 * rate:g}%" for rate in rates[:3])
    found = f"Shelf prices include tax{f', at {shown}' * bool(shown)}." if shelf else "Tax is added at the till."
    cells.facts.append(found + " If not, set [tax] included." * (cells.settings.tax.included is None))
