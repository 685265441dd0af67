"""The `[tax]` section of `retail.toml`."""

from pydantic import Field, field_validator

from retail_assets.settings.section import Section


class TaxSettings(Section):
    """VAT or sales tax. Prices are what the shelf shows; costs, margins and profit are always net of tax."""

    rate: float | None = Field(None, ge=0)
    """The rate, such as 0.20, for products whose own is in neither the products file nor the sales."""
    included: bool | None = None
    """Whether shelf prices include it; unset, as the sales show, else true wherever a rate is given."""

    @field_validator("rate")
    @classmethod
    def _a_share(cls, rate: float | None) -> float | None:
        if rate is not None and rate >= 1:
            raise ValueError(f"a rate is a share, so write {rate:g}% as {rate / 100:g}")
        return rate
