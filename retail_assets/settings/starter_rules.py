"""The price rules that a new project starts with: a first plan that a merchant can sign."""

# Keys of [pricing], each with its value as TOML and the reason for it.
STARTER_RULES = {
    "max_average_rise": ("0.0", "Hold the price level. Sales cannot show who leaves a dearer shop for good."),
    "max_average_fall": ("0.001", "Nor let it sink. A cheaper shop is your decision too."),
    "follow_costs": ("true", "But let the level rise as costs do, so that the margin holds."),
    "max_share_changed": ("0.15", "Change few prices a week: few enough to read, and each where it earns most."),
    "change_cost": ("0.50", "A new label takes work. Put in what one costs you, in your own currency."),
    "max_drift": ("0.15", "Small weekly steps must not add up to a large move in half a year."),
    "weeks_before_reversal": ("4", "Shoppers notice a price that goes back and forth."),
    "needs_evidence": ("true", "Where the sales do not show how shoppers react, leave the price alone."),
    "margin_doubt": ("0.15", "Where a cost is not known, move only what pays across the margin's plausible range."),
}

KEY_ITEM_RULE = """\
## Shoppers judge the shop by a few prices, so those move less. Mark yours with key_item in the products file.
[[pricing.rules]]
name = "Key items"
key_item = true
max_change = 0.05
max_drift = 0.10
priority = 1"""


def starter_lines(*keys: str) -> str:
    """These starter rules as TOML, each under its reason."""
    return "\n".join(f"## {STARTER_RULES[key][1]}\n{key} = {STARTER_RULES[key][0]}" for key in keys)
