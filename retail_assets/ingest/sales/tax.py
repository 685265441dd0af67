"""Brings a sales file's money to what the shelf shows, and finds the rate of tax inside it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from retail_assets.errors import InputError
from retail_assets.ingest.cells.lookup import lookup
from retail_assets.ingest.sales import orders, tax_rates
from retail_assets.ingest.sales.lines import Lines
from retail_assets.ingest.sales.tax_basis import (
    ADDED,
    INCLUDED,
    REMEDY,
    agree,
    amount_includes,
    discount_of,
    header_includes,
    implied_tax,
    is_net_of,
    shelf_includes,
    shelf_includes_rate,
)

if TYPE_CHECKING:
    import pandas as pd

RATES_USED = "product_rates"
# The version of the products files, and the rate that they give each product.
ProductRates = Callable[[], tuple[str, Mapping[str, float]]]


def at_shelf_prices(lines: Lines, product_rates: ProductRates) -> Lines:
    """The rows with their money as the shelf shows it and their costs net. `_tax_rate` is the rate that the money then
    includes, where the file shows one. `product_rates` gives the products file's."""
    if lines.has("order_tax", "order_id") or orders.is_for_the_order(lines, "tax_amount"):
        return _by_order(lines, "order_tax" if lines.has("order_tax") else "tax_amount")
    amounts = lines.amounts()
    tax = "abs(tax_amount)" if lines.has("tax_amount") else implied_tax(lines, amounts)
    sample = lines.sample(amounts | {"tax": tax, "off": discount_of(lines)}) if tax else None
    if tax and sample is not None and (sample["tax"] > 0).any():
        return _by_amount(lines, tax, sample[np.isfinite(sample["tax"]) & (sample[next(iter(amounts))] > 0)])
    return _by_rate(lines, product_rates)


def _by_amount(lines: Lines, tax: str, sample: pd.DataFrame) -> Lines:
    """For a file that shows each row's tax."""
    amounts = lines.amounts()
    first = next(iter(amounts))
    taxed = sample[sample["tax"] > 0]
    inside = amount_includes(lines, taxed, first)
    net = taxed[first] - inside * taxed["tax"]
    with_tax = {name: agree(taxed[name], net + taxed["tax"], taxed["units"]) for name in amounts}
    without = {name: agree(taxed[name], net, taxed["units"]) for name in amounts}
    basis = {name: with_tax[name] if with_tax[name] != without[name] else inside for name in amounts}
    shelf = shelf_includes(lines, taxed.assign(net=net), basis)
    found, _ = tax_rates.common(net, taxed["tax"], taxed["units"], tax_rates.ANY)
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
    marks = {name: header_includes(lines, name) for name in ("price", "revenue", "gross") if lines.has(name)}
    shown = "CASE WHEN tax_rate >= 1 THEN tax_rate / 100 ELSE tax_rate END" if lines.has("tax_rate") else "NULL::DOUBLE"
    shelf = chosen.included
    if shelf is None and (True in marks.values() or chosen.rate is not None):
        shelf = True
    if shelf is None and lines.has("tax_rate"):
        shelf = shelf_includes_rate(lines, shown, marks)
    if shelf is None and False in marks.values():
        cells.warnings.append(f"{cells.sheet.label}: its prices exclude tax, and are taken as the shelf's. {REMEDY}")
    if shelf is not None:
        cells.assumed["tax"] = INCLUDED if shelf else ADDED
    if shelf and chosen.rate and marks.get("revenue", True) is None and is_net_of(lines, chosen.rate):
        marks["revenue"] = False
    basis = {name: bool(shelf) if mark is None else mark for name, mark in marks.items()}
    if (
        set(basis.values()) == {bool(shelf)}
        and not header_includes(lines, "cost")
        and not header_includes(lines, "total_cost")
    ):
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
        if agree(taxed["other_revenue"], taxed["paid"], taxed["units"] * 0):
            shelf = True
        else:
            shelf = amount_includes(lines, taxed, "paid")
    if not shelf:
        if len(taxed):
            _say(lines, False, [])
        return lines.extended({"_tax_rate": "0::DOUBLE" if len(taxed) else "NULL::DOUBLE"})
    # Products of one order may have different rates, so orders of one product show them best.
    telling = taxed[taxed["_products"] == 1] if (taxed["_products"] == 1).any() else taxed
    nets = [telling["paid"] + shipping * telling["_shipping"] - telling["tax"] for shipping in (0, 1)]
    fitted = [tax_rates.common(net, telling["tax"], telling["units"], tax_rates.VAT) for net in nets]
    with_shipping = int((fitted[1][1], -len(fitted[1][0])) > (fitted[0][1], -len(fitted[0][0])))
    found = fitted[with_shipping][0]
    _say(lines, True, found)
    net = f"_paid + {with_shipping} * _shipping - _order_tax"
    return lines.extended({"_tax_rate": tax_rates.of_row(net, "_order_tax", "_items", found)})


def _converted(lines: Lines, basis: Mapping[str, bool], shelf: bool, factor: str) -> Lines:
    """`basis` says which columns include tax, and `factor` is SQL for 1 + the rate."""
    quoted = next(basis[name] for name in ("price", "gross", "revenue") if name in basis)
    basis = {"list_price": quoted, "discount": basis.get("gross", quoted), **basis}
    way = "*" if shelf else "/"
    values = {
        name: f"CASE WHEN abs({name}) < 0.1 THEN {name} {way} ({factor}) ELSE round({name} {way} ({factor}), 2) END"
        for name, includes in basis.items()
        if lines.has(name) and includes != shelf
    }
    values |= {
        name: f"round({name} / ({factor}), 6)" for name in ("cost", "total_cost") if header_includes(lines, name)
    }
    return lines.changed(values)


def _say(lines: Lines, shelf: bool, rates: list[float]) -> None:
    cells = lines.cells
    cells.assumed["tax"] = INCLUDED if shelf else ADDED
    shown = " and ".join(f"{100 * rate:g}%" for rate in rates[:3])
    found = f"Shelf prices include tax{f', at {shown}' * bool(shown)}." if shelf else "Tax is added at the till."
    cells.facts.append(found + " If not, set [tax] included." * (cells.settings.tax.included is None))
