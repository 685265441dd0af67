"""The `[seasonality]` section of `retail.toml`."""

from typing import Literal

from pydantic import Field

from retail_assets.settings.section import Section

Method = Literal[
    "auto", "exact", "local_search", "miqp", "cg", "stabilised_cg", "cg_heuristic", "ga_lloyd", "two_stage", "spath"
]
Loss = Literal["squared", "absolute"]


class SeasonalitySettings(Section):
    """How products are grouped by their seasons."""

    clusters: int | None = Field(None, ge=1, le=100)
    """The number of clusters; unset, the number that predicts held-out weeks best. 1 turns the grouping off."""
    max_clusters: int = Field(12, ge=1, le=100)
    """The most clusters tried when `clusters` is unset."""
    min_size: int = Field(3, ge=1)
    """The fewest products in a cluster."""
    years: int = Field(3, ge=1, le=20)
    """The years of history that the clusters are found from."""
    regroup_weeks: int = Field(13, ge=1, le=52)
    """Weeks between regroupings, and at most 4 until there are 65 weeks of history. Only new products move between."""
    method: Method = "local_search"
    """How the clusters are found, once their number is chosen."""
    loss: Loss = "squared"
    """The error that the clusters minimise. `absolute` heeds a freak week less, and is far slower."""
    time_limit: float = Field(120.0, gt=0)
    """Seconds after which the search stops with the best clusters it has."""
