"""The `[review]` section of `retail.toml`."""

from pydantic import Field

from retail_assets.settings.section import Section


class ReviewSettings(Section):
    """Who must agree to a plan before it reaches the shop."""

    require_approval: bool = False
    """Whether `export` sends only what has been approved."""
    auto_approve: float | None = Field(None, ge=0, lt=1)
    """Moves of up to this share of today's price, such as 0.03, need no one's approval unless they are in doubt."""
    url: str | None = Field(None, pattern=r"^https?://[^/\s?#@]+(/[^\s?#]*)?$")
    """The page's address behind your proxy, such as "https://prices.example.com/". Links use it, and it is let in."""
