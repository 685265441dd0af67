"""Each step's note of how it ended."""

from retail_assets.warehouse.table import Column, Table

ASSET = Column("asset", "text", "The asset's name")
WARNINGS = Column("warnings", "text", "Its warnings, as a JSON list")

ASSET_NOTES = Table(
    "asset_notes",
    "One row per planned week and asset: how it ended. It is written last, so it marks the asset's tables as whole.",
    (
        ASSET,
        Column("status", "text", "optimal, feasible, infeasible, unknown or skipped; empty if it optimises nothing"),
        Column("method", "text", "The method that was used"),
        Column("objective", "number", "The plan's value"),
        Column("bound", "number", "The proven bound on any plan's value"),
        Column("gap", "number", "Relative distance from objective to bound"),
        Column("seconds", "number", "Time taken"),
        Column("expected_gain", "number", "Gain as a fraction of what changing nothing would earn"),
        Column("gain_low", "number", "Low end of the gain's 80% interval"),
        Column("gain_high", "number", "High end of the gain's 80% interval"),
        Column("reason", "text", "Why it was skipped"),
        Column("figures", "text", "Further results, as a JSON object"),
        WARNINGS,
        Column("checked", "flag", "Whether its blocking check has passed on these tables"),
    ),
)

INPUT_NOTES = Table("input_notes", "One row per input asset: its warnings.", (ASSET, WARNINGS), weekly=False)
