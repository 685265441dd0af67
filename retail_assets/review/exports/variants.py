"""A shop's own prices, from its product export, set beside the plan's.

Each platform's export is read into one shape, `variants`: a row for each thing with a price, on the export's index.

    sku             the code that the plan knows it by
    shop_price      what the shop charges now
    struck_out      the price shown struck out beside it, else NaN
    obstacle        "", or why no import can safely reprice it
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from retail_assets.errors import InputError
from retail_assets.review.exports.changes import on_sale

# Today's price may have been rebuilt from net sales or a week's average, so it can miss the shop's by a little.
SAME_SHARE, HALF_A_CENT = 0.005, 0.005


def read_products(path: Path) -> pd.DataFrame:
    """A shop's product export, every cell as text. A spreadsheet may have saved it with another separator."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            separator = max(",;\t", key=file.readline().count)
            file.seek(0)
            return pd.read_csv(file, sep=separator, dtype="str", keep_default_na=False, index_col=False).fillna("")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({str(error).strip()}). Give the CSV file that the shop exported, unedited."
        ) from None


def find_headers(products: pd.DataFrame, wanted: Mapping[str, Sequence[str]], platform: str) -> dict[str, str]:
    """For each meaning in `wanted`, which of its spellings the export has."""
    given = {name.strip().lower(): name for name in products}
    found = {
        meaning: given[name.lower()] for meaning, names in wanted.items() for name in names if name.lower() in given
    }
    if missing := [names[0] for meaning, names in wanted.items() if meaning not in found]:
        raise InputError(
            f"{platform}'s product export has no column {', '.join(missing)}. Use the file from Products, Export, "
            "unedited, with all its columns and in English."
        )
    return found


def codes(written: pd.Series, skus: pd.Series) -> pd.Series:
    """Cells as the plan's `skus` spell them. Shops put an apostrophe before a code that a spreadsheet would alter."""
    written = written.str.strip()
    return written.where(written.isin(skus), written.str.removeprefix("'"))


def amounts(written: pd.Series) -> pd.Series:
    """Cells as numbers, or NaN. A shop may write a decimal comma, but groups no thousands."""
    return pd.to_numeric(written.str.replace(",", "."), errors="coerce").astype(float)


def paired(rows: pd.DataFrame, variants: pd.DataFrame) -> pd.DataFrame:
    """The variants that have a row to send, with that row's columns."""
    return variants.join(rows.set_index("sku"), on="sku", how="inner")


def disagrees(pairs: pd.DataFrame) -> pd.Series:
    """Whether the shop charges a price that the plan does not account for.

    It accounts for the regular price, its own previous cut, its new price, and a sale that it takes deeper.
    """
    charged = pairs["shop_price"]
    expected = [_same(charged, pairs[name]) for name in ("current_price", "previous_cut", "price")]
    deepened = _cut_from_regular(pairs) & on_sale(pairs) & (pairs["price"] <= charged)
    return ~pd.concat([*expected, deepened], axis=1).any(axis=1)


def new_struck_out(pairs: pd.DataFrame) -> pd.Series:
    """The price to show struck out beside the new one, or NaN.

    A standing one stays, through a sale too, so that it is still there when the sale ends. It goes only once the
    price reaches it. The regular price is struck out for the length of a sale.
    """
    standing, regular = pairs["struck_out"], pairs["current_price"]
    sale_ends = _cut_from_regular(pairs) & ~_same(pairs["shop_price"], pairs["price"])
    kept = standing.mask(sale_ends | is_reached(pairs))
    return kept.mask(on_sale(pairs), standing.where(standing > regular, regular))


def is_reached(pairs: pd.DataFrame) -> pd.Series:
    """Whether the price rises to a standing struck-out price, which would then claim a saving that is none."""
    rises = pairs["price"] > pairs["shop_price"]
    return rises & pairs["struck_out"].between(pairs["shop_price"], pairs["price"]) & ~_cut_from_regular(pairs)


def _cut_from_regular(pairs: pd.DataFrame) -> pd.Series:
    regular = pairs["current_price"]
    return _same(pairs["struck_out"], regular) & (pairs["shop_price"] < regular) & ~_same(pairs["shop_price"], regular)


def _same(first: pd.Series, second: pd.Series) -> pd.Series:
    return (first - second).abs() <= SAME_SHARE * second + HALF_A_CENT
