"""The `[residuals]` section of `retail.toml`."""

from pydantic import Field

from retail_assets.settings.section import Section

FEWEST_PATHS = 8


class ResidualSettings(Section):
    """How forecast errors are clustered. The two periods are those of `[production]`."""

    paths: int = Field(default=104, ge=FEWEST_PATHS)
    """The most past seasons to take errors from; one starts in every week."""
    first_clusters: int | None = Field(default=None, ge=1, le=20)
    """Clusters of first-period errors, each with its own markdown; unset, chosen on held-out paths."""
    second_clusters: int | None = Field(default=None, ge=1, le=20)
    """Clusters of second-period errors within each of those; unset, chosen on held-out paths."""
