"""Who sets a listing's price."""

from enum import StrEnum


class Owner(StrEnum):
    """The one party that sets a listing's price in a week. Of several that claim it, the first here wins.

    A member equals its text, so it compares with an `owner` column as it is stored.
    """

    OVERRIDE = "override"
    PROMOTION = "promotion"
    CONTROL = "control"
    MARKDOWN = "markdown"
    PRODUCTION = "production"
    PRICING = "pricing"

    @property
    def rank(self) -> int:
        """0 for the strongest claim."""
        return list(Owner).index(self)
