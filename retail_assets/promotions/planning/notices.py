"""What the merchant should know before running a calendar."""

import pandas as pd

from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.support import advertising, names_in
from retail_assets.wording import counted, money, some_of

UNMET = {
    "budget": "keep within your budget",
    "min_deals": "hold as many deals as you asked",
    "min_units": "sell as many units as you asked",
    "min_revenue": "bring as much revenue as you asked",
}


def of_settings(inputs: PromotionInputs) -> list[str]:
    """Names in the rules that match nothing, which mostly means a misspelling."""
    settings, listed = inputs.settings.promotions, inputs.catalogue.listings
    skus = set(listed["sku"].unique())
    unknown = {
        "together": {sku for group in settings.together for sku in group} - skus,
        "never_together": {sku for group in settings.never_together for sku in group} - skus,
        "exclude": set(settings.exclude) - skus - set(listed["category"].unique()),
    }
    warnings = [
        f"A rule for promotions names what is not on sale ({some_of(sorted(names))}). [retail.toml: promotions.{key}]"
        for key, names in unknown.items()
        if names
    ]
    products = listed.drop_duplicates("sku")["category"].value_counts().clip(upper=settings.max_at_once).sum()
    if any(limit.most * (len(skus) if limit.is_share else 1) < products for limit in inputs.change_limits):
        warnings.append(
            "Deals count toward your limit on how many prices change in a week, and are planned first. So that limit "
            "may leave room for fewer deals, and fewer new regular prices. [retail.toml: pricing.max_share_changed]"
        )
    used = {name for support in inputs.past["support"].unique() for name in advertising(names_in(support))}
    if unseen := sorted(set(settings.slots) - used):
        warnings.append(
            f"The sales show no deal with {some_of(unseen)}, so what that adds is unknown and its slots stay empty. "
            "Add a column of that name to the sales. [retail.toml: promotions.slots]"
        )
    if used and not settings.slots:
        warnings.append(
            f"Past deals had {some_of(sorted(used))}. To plan that too, say how many deals a week can have it. "
            "[retail.toml: promotions.slots]"
        )
    return warnings


def of_evidence(inputs: PromotionInputs, measured: set[str], depths: dict[str, set[float]]) -> list[str]:
    """What gets no deal because the history cannot tell. `depths` are those that each planned category has seen."""
    listed, discounts = inputs.catalogue.listings, set(inputs.settings.promotions.discounts)
    ours = listed[inputs.ours.any(axis=1) | listed["sku"].isin(list(inputs.model.held))]
    known = ours["sku"].isin(measured - set(inputs.model.held))
    warnings = []
    if len(skus := ours.loc[~known, "sku"].unique()):
        warnings.append(
            f"No deal is planned for {counted(len(skus), 'product')} ({some_of(skus)}): the sales cannot tell what "
            "one would do."
        )
    if unseen := sorted(set(ours.loc[known, "category"].unique()) - set(depths)):
        warnings.append(
            f"No deal is planned in {some_of(unseen)}: the sales show too few deals there, at the discounts allowed, "
            "to tell what one would earn. [retail.toml: promotions.discounts]"
        )
    left_out = [f"{depth:.0%} in {name}" for name, seen in depths.items() for depth in sorted(discounts - seen)]
    if left_out:
        warnings.append(f"Discounts unlike those of past deals were not tried: {some_of(left_out)}.")
    return warnings


def of_rules(unmet: list[str]) -> list[str]:
    """The totals that no calendar reaches."""
    return [
        f"No calendar under your other rules can {UNMET[key]}. This one comes as near as it can. "
        f"[retail.toml: promotions.{key}]"
        for key in unmet
    ]


def of_loss(gain: float, against_usual: bool, currency: str | None) -> list[str]:
    """That the calendar should earn less than what it is compared with."""
    if round(gain, 2) >= 0:
        return []
    less = f"This calendar is expected to earn {money(-gain, currency)} less than"
    if not against_usual:
        return [f"{less} running no new deals. Your rules call for them: ease those. [retail.toml: promotions]"]
    return [
        f"{less} your usual deals, so keep those for now. Your rules do not allow them: they may be advertised, "
        "deeper or more frequent. Allow as much, and plan again. [retail.toml: promotions]"
    ]


def of_fewer_deals(calendars: pd.DataFrame) -> list[str]:
    """What the model cannot see of a calendar with fewer deals than usual. `calendars` is indexed by their names."""
    if "usual" not in calendars.index:
        return []
    plan, usual = calendars.loc["plan"], calendars.loc["usual"]
    if plan["deals"] >= usual["deals"] and plan["units"] >= usual["units"]:
        return []
    return [
        f"The calendar has {counted(int(plan['deals']), 'deal')} where you usually run {usual['deals']:,.0f}, and "
        f"changes the units sold by {plan['units'] / usual['units'] - 1:+.1%}. Running fewer or shallower deals is "
        "like raising your prices. The model cannot see the shoppers whom deals bring in, what else they buy, those "
        "who leave for good, or any supplier's money that is not in the funding file. Set a floor on units, or test "
        "it in a trial. [retail.toml: promotions.min_units]"
    ]


def of_unknown_costs(past: pd.DataFrame) -> list[str]:
    """That the usual deals of products with no cost cannot be judged."""
    if not len(skus := past.loc[past["cost_assumed"], "sku"].unique()):
        return []
    return [
        f"Without the costs of {counted(len(skus), 'product')} ({some_of(skus)}), it cannot be told whether their "
        "usual deals pay. Their new deals are compared with no deals, at an assumed margin. Add costs, and any "
        "funding, before you drop a deal."
    ]
