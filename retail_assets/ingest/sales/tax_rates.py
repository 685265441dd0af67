"""Finds the rates of tax behind amounts that were rounded to cents."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# Rates that are inside shelf prices somewhere, the commonest first.
VAT = tuple(
    percent / 100
    for percent in (
        *(20, 19, 21, 10, 5, 25, 23, 22, 15, 24, 7, 9, 12, 18, 16, 6, 13, 14, 17, 27, 8, 4, 11, 3, 28),
        *(5.5, 13.5, 25.5, 12.5, 17.5, 9.5, 8.1, 7.7, 2.6, 2.5, 2.1, 3.8, 4.8),
    )
)
# Those that are added at the till: any of the above, and North America's local ones.
ANY = tuple(dict.fromkeys([*VAT, *(np.arange(1, 93) / 800).tolist(), *(np.arange(1, 231) / 2000).tolist(), 0.14975]))
_MOST_RATES = 6
_ROUNDING_PER_UNIT = 0.0065


def room(units: Floats) -> Floats:
    """How far rounding can move a row's tax, which some tills round unit by unit."""
    return _ROUNDING_PER_UNIT * np.maximum(np.ceil(units), 1)


def fits(net: Floats, tax: Floats, units: Floats, rates: tuple[float, ...]) -> NDArray[np.bool_]:
    """(rows, rates): whether the row's tax is that rate of its net amount."""
    return np.abs(tax[:, None] - net[:, None] * np.array(rates)) <= room(units)[:, None]


def common(net: ArrayLike, tax: ArrayLike, units: ArrayLike, rates: tuple[float, ...]) -> tuple[list[float], float]:
    """The few rates that explain most of the taxed rows, the commonest first, and the share that they explain."""
    rows = np.column_stack([net, tax, units]).astype(float)
    rows, counts = np.unique(rows[(rows[:, :2] > 0).all(axis=1)], axis=0, return_counts=True)
    fitting, left = fits(rows[:, 0], rows[:, 1], rows[:, 2], rates), counts.astype(float)
    found: list[float] = []
    while len(found) < _MOST_RATES and (explained := left @ fitting).max() > 0:
        best = int(np.argmax(explained >= 0.98 * explained.max()))
        found.append(rates[best])
        left = np.where(fitting[:, best], 0, left)
    return found, float(1 - left.sum() / counts.sum()) if len(counts) else 0.0


def of_row(net: str, tax: str, units: str, rates: list[float]) -> str:
    """SQL for the first of these rates that fits a row, or null."""
    within = f"{_ROUNDING_PER_UNIT} * greatest(ceil(abs({units})), 1)"
    cases = " ".join(f"WHEN abs({tax} - ({net}) * {rate}) <= {within} THEN {rate}" for rate in dict.fromkeys(rates))
    return f"(CASE WHEN ({net}) <= 0 THEN NULL WHEN {tax} = 0 THEN 0 {cases} END)::DOUBLE"


def shelf_evidence(total: Floats, units: Floats, products: NDArray[np.int64]) -> float:
    """The log of how much likelier these row totals are to come from shelf prices than from prices with tax put on or
    taken off. A shelf price is a whole number of cents, and most end in a few ways."""
    cents = 100 * total / units
    whole = np.abs(cents - np.round(cents)) < 1e-4
    ending = np.round(cents).astype(np.int64) % 100
    odds = np.select([np.isin(ending, (0, 49, 50, 90, 95, 99)), np.isin(ending % 10, (0, 5, 9))], [10, 1.2], 0.15)
    evidence = np.log(np.where(whole, odds, 0.02))
    # A product counts once, however often it sold.
    sales = np.bincount(products)
    return float((evidence / sales[products]).sum() + 2 * np.log(1 - 0.9 * _any_of(~whole, products)).sum())


def _any_of(flags: NDArray[np.bool_], products: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For each product, whether more than a stray row is flagged."""
    return np.bincount(products, flags) > 0.1 * np.bincount(products)
