"""Which products an export leaves out, and why. Each function gives sentences, indexed by SKU."""

from datetime import date

import pandas as pd

from retail_assets import gate
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.report.approved import approval
from retail_assets.review.decisions.prices import OVERRULED
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.review.exports.changes import money, on_sale
from retail_assets.review.exports.variants import disagrees, paired
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.warehouse.views import capped, rows_of

ABSENT = "The shop's product export has nothing of this SKU or name. Export all products, or give it its SKU there"
UNAPPROVED = "The move is beyond auto_approve, or in doubt. Approve the week in `retail-assets review`"
SHARED = "The sales show variations under this one SKU, which an import by SKU misses. Add --woocommerce-products FILE"


def against_shop(rows: pd.DataFrame, variants: pd.DataFrame, *, compare_prices: bool) -> pd.Series:
    """The rows to send that the shop lacks, that no import can reprice, or whose price in the shop is another."""
    pairs = paired(rows, variants)
    differing = pairs[disagrees(pairs) & compare_prices]
    charged = money(differing["shop_price"]).replace("", "a price that cannot be read")
    prices = "The shop charges " + charged + ", not " + money(differing["current_price"])
    remedy = ". Plan again from newer sales, check [tax] in retail.toml, or add --ignore-shop-prices"
    absent = rows.loc[~rows["sku"].isin(pairs["sku"]), "sku"]
    reasons = [pairs["obstacle"].set_axis(pairs["sku"]), (prices + remedy).set_axis(differing["sku"])]
    return _first([*reasons, pd.Series(ABSENT, index=absent)])


def against_sales(rows: pd.DataFrame, project: Project, week: date, *, restating: pd.Series) -> pd.Series:
    """The rows to send that fail the last gate, as those of a plan made by an older version may.

    `restating` marks the rows from which the file would also give the shop `current_price`, as at the end of a sale.
    """
    paid = gate.paid_ranges(project.store, week)
    doubts = gate.doubts(rows.assign(price=rows["current_price"]), paid).where(restating, "")
    # A price typed in review was questioned there.
    objections = gate.objections(rows, paid, project.settings).mask(rows["decision"].isin(OVERRULED), "")
    reasons = _first([found.set_axis(rows["sku"]) for found in (objections, doubts)])
    return reasons + ". See what `retail-assets check` says of its price, or give one in input/overrides.csv"


def unapproved(project: Project, week: date) -> pd.Series:
    """The products whose moves await an approval that the settings ask for. Where all do, it is an error."""
    settings = project.settings.review
    if not settings.require_approval or approval(project.store, week):
        return pd.Series([], dtype="str")
    if settings.auto_approve is None:
        raise InputError(
            f"The week of {week} has not been approved, and require_approval is set under [review]. Approve it in "
            "`retail-assets review`."
        )
    review = WeekInReview(project, week)
    return pd.Series(UNAPPROVED, index=review.rows.loc[~review.small, "sku"].unique(), dtype="str")


def restates_regular(rows: pd.DataFrame, previous: pd.DataFrame | None, *, beside_sales: bool) -> pd.Series:
    """Rows that return to the regular price and, with `beside_sales`, those on sale, which show it struck out."""
    was_cut = rows["sku"].isin([] if previous is None else previous.loc[on_sale(previous), "sku"])
    return (was_cut & (rows["price"] == rows["current_price"])) | (on_sale(rows) & beside_sales)


def inheriting(rows: pd.DataFrame, store: Store, week: date) -> pd.Series:
    """The rows whose SKU was sold in the past year as several variations, named as WooCommerce does: Tee - Red."""
    sales = rows_of(store, RAW_SALES)
    query = f"""
        SELECT sku FROM ({sales}) WHERE date >= DATE '{week}' - 365 AND reason IS NULL AND contains(name, ' - ')
        GROUP BY sku, split_part(name, ' - ', 1) HAVING min(name) <> max(name)"""
    with capped(store) as connection:
        found = connection.sql(query).df()["sku"] if "name" in connection.sql(sales).columns else []
    return pd.Series(SHARED, index=rows.loc[rows["sku"].isin(found), "sku"], dtype="str")


def _first(reasons: list[pd.Series]) -> pd.Series:
    given = pd.concat([reason.astype("str") for reason in reasons]).loc[lambda text: text != ""]
    return given[~given.index.duplicated()]
