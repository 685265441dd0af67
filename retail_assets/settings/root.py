"""All of `retail.toml`."""

import sys
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.settings.catalogue import CatalogueSettings
from retail_assets.settings.demand import DemandSettings
from retail_assets.settings.impact import ImpactSettings
from retail_assets.settings.input import InputSettings
from retail_assets.settings.markdown import MarkdownSettings
from retail_assets.settings.operations import ClusterSettings, ScheduleSettings
from retail_assets.settings.pricing import PricingSettings
from retail_assets.settings.production import ProductionSettings
from retail_assets.settings.promotions import PromotionSettings
from retail_assets.settings.replenishment import ReplenishmentSettings
from retail_assets.settings.residuals import ResidualSettings
from retail_assets.settings.review import ReviewSettings
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.settings.section import Section
from retail_assets.settings.sources import DestinationSettings, SourceSettings
from retail_assets.settings.tax import TaxSettings


class Settings(Section):
    """A project's settings. Every key has a default."""

    timezone: str | None = None
    """The shop's time zone, such as "Europe/Berlin"; unset, the schedule uses this machine's."""
    currency: str | None = Field(None, max_length=8)
    """The shop's currency, such as "EUR"; unset, from the sales where they show one."""
    csv_for_excel: bool | None = None
    """Whether CSV files that are not plain ASCII start with the mark that Excel needs; unset, on Windows and macOS."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Our column name = your header, for headers that are not recognised: units = "Menge"."""
    input: InputSettings = Field(default_factory=InputSettings)
    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    destination: DestinationSettings | None = None
    tax: TaxSettings = Field(default_factory=TaxSettings)
    catalogue: CatalogueSettings = Field(default_factory=CatalogueSettings)
    seasonality: SeasonalitySettings = Field(default_factory=SeasonalitySettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    residuals: ResidualSettings = Field(default_factory=ResidualSettings)
    pricing: PricingSettings = Field(default_factory=PricingSettings)
    promotions: PromotionSettings = Field(default_factory=PromotionSettings)
    markdown: MarkdownSettings = Field(default_factory=MarkdownSettings)
    production: ProductionSettings = Field(default_factory=ProductionSettings)
    assortment: AssortmentSettings = Field(default_factory=AssortmentSettings)
    replenishment: ReplenishmentSettings = Field(default_factory=ReplenishmentSettings)
    impact: ImpactSettings = Field(default_factory=ImpactSettings)
    review: ReviewSettings = Field(default_factory=ReviewSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)

    @property
    def for_excel(self) -> bool:
        """`csv_for_excel`, or where that is unset, whether Excel runs on this system."""
        return sys.platform in ("win32", "darwin") if self.csv_for_excel is None else self.csv_for_excel

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in available_timezones():
            raise ValueError('no such time zone; use a name such as "Europe/Berlin" or "America/Chicago"')
        return name
