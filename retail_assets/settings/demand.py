"""The `[demand]` section of `retail.toml`."""

from typing import Literal

from pydantic import Field, field_validator

from retail_assets.settings.section import Section


class DemandSettings(Section):
    """Which demand model is fitted, and on what."""

    model: Literal["structured", "additive", "loglinear"] = "structured"
    """The default pooled model, Ito and Fujimaki's additive one, or Hekimoğlu and others' log-linear one."""
    history_weeks: int = Field(156, ge=1, le=520)
    """The most recent weeks of sales that are fitted."""
    boost: bool = True
    """Whether boosted trees correct the structured model's forecasts of promotions."""
    country: str | None = None
    """The country whose public holidays move sales, such as "US" or "DE"; unset, fixed dates and Easter."""
    fit: Literal["least_squares", "ridge", "lasso", "omp"] = "ridge"
    """How the additive model is fitted."""
    time_steps: int = Field(1, ge=1, le=13)
    """The additive model fits one regression for each of this many weeks ahead; later weeks use the last."""
    held_out_weeks: int = Field(4, ge=0, le=26)
    """The latest weeks that a second fit forecasts unseen, to test the model; 0 skips that and the track record."""

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is not None:
            import holidays

            if code not in holidays.list_supported_countries():
                raise ValueError('no holidays are known for it; use a two-letter code such as "US" or "DE"')
        return code
