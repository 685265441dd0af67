"""What a merchant should know before acting on the plan."""

import pandas as pd

from retail_assets.assortment.planning.fixture_plans import LOSING
from retail_assets.assortment.planning.jobs import CONTROL
from retail_assets.assortment.planning.offer import COUNTED_ELSEWHERE
from retail_assets.assortment.planning.shelves import fixture_names
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.wording import counted, some_of


def cautions(rows: pd.DataFrame, fixtures: pd.DataFrame, settings: AssortmentSettings) -> list[str]:
    """The plan's warnings, from its `product_rows` and its rows of assortment_fixtures."""
    listed = rows[rows["row"] >= 0]
    planned = listed[~listed["left"]]
    return [*_about_fixtures(fixtures), *_about_sizes(listed, planned), *_about_demand(planned, settings)]


def _about_fixtures(fixtures: pd.DataFrame) -> list[str]:
    left = fixtures[fixtures["reason"].notna() & (fixtures["reason"] != CONTROL)]
    warnings = [
        f"The shelves of {some_of(fixture_names(group))} are left as they are: {reason}."
        + (" [retail.toml: min_cases]" if reason == LOSING else "")
        for reason, group in left.groupby("reason")
    ]
    planned = fixtures[fixtures["reason"].isna()]
    if len(overfull := planned[~planned["current_fits"]]):
        warnings.append(
            f"Today's facings do not fit on the shelves of {some_of(fixture_names(overfull))}, so the plan may seem to "
            "earn less than today. Check the lengths, widths and facings."
        )
    if len(losing := planned[planned["current_fits"] & (planned["gain"] < -1e-6)]):
        warnings.append(
            f"The changes to {some_of(fixture_names(losing))} lose {-losing['gain'].sum():,.2f} a week. "
            "They are made only because today's layout breaks your limits on facings, size, weight or supply."
        )
    if len(on_revenue := planned[planned["basis"] == "revenue"]):
        warnings.append(
            f"With no cost for {some_of(on_revenue['category'].unique())}, those shelves are planned for revenue, and "
            "their expected_profit is revenue. Add a cost column to plan them for margin."
        )
    return warnings


def _about_sizes(listed: pd.DataFrame, planned: pd.DataFrame) -> list[str]:
    warnings = []
    if which := _products(listed[~listed["measured"]]):
        warnings.append(
            f"There is no width for {which}. Those facings stay as they are, with room kept at the width of a typical "
            "product. Add width to the products file."
        )
    if which := _products(planned[planned["unplaceable"]]):
        warnings.append(
            f"No shelf can take {which}, which means no facings, whatever min_facings says. Check size and "
            "weight against the shelves."
        )
    if which := _products(planned[planned["current_assumed"] & planned["measured"]]):
        warnings.append(
            f"Today's facings are not known for {which}. The gain is against space in proportion to sales, and they "
            "do not count towards max_changes. Add facings to the products or the sales file."
        )
    return warnings


def _about_demand(planned: pd.DataFrame, settings: AssortmentSettings) -> list[str]:
    warnings = []
    if which := _products(planned[planned["measured"] & (planned["evidence"] == "assumed")]):
        warnings.append(
            f"The sales do not show what facings do for {which}, so a space elasticity of "
            f"{settings.space_elasticity:g} is assumed. A facings column in the sales, with some "
            "changes in it, lets it be measured. [retail.toml: space_elasticity]"
        )
    if which := _products(planned[~planned["doubt"].isin(["", *COUNTED_ELSEWHERE.values()]) & ~planned["stopped"]]):
        warnings.append(
            f"The shelves claim no gain for {which}, whose price or forecast is in doubt. Their facings are kept, "
            "where today's fit. The reason in facings.csv says why."
        )
    if which := _products(planned[planned["supply"] < 0.9 * planned["demand"]]):
        warnings.append(
            f"Stock and open orders fall short of the week's demand for {which}. The shelves expect no more to sell, "
            "and do not take their space. If more is on its way, add it to open_orders.csv."
        )
    if settings.demand_form == "exponential":
        warnings.append(
            "In the exponential form each facing adds more than the last, and the shelves' gain takes that as "
            "certain. If the response fades, expect the low end of its range, which may be a loss. "
            "[retail.toml: demand_form]"
        )
    short = (planned["current_facings"] > 0) & (planned["current_units"] < 0.7 * planned["demand"]) & ~planned["short"]
    if settings.refill_days is not None and (which := _products(planned[short])):
        warnings.append(
            f"Filled every {settings.refill_days:g} days, today's shelves hold far less than the forecast for {which}. "
            "If they do not sell out, they are filled more often, and the gain is overstated. "
            "[retail.toml: refill_days]"
        )
    return warnings


def _products(rows: pd.DataFrame) -> str:
    skus = rows["sku"].unique()
    return f"{counted(len(skus), 'product')} ({some_of(skus)})" if len(skus) else ""
