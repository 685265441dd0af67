"""What the sales show of the settings that a project leaves open."""

from retail_assets import ingest
from retail_assets.settings import Settings
from retail_assets.warehouse import Store


def as_shown(store: Store, settings: Settings) -> Settings:
    """The settings, with the currency and whether prices include tax taken from the stored sales where unset."""
    tax = settings.tax
    if tax.included is None:
        tax = tax.model_copy(update={"included": ingest.prices_include_tax(store)})
    return settings.model_copy(update={"tax": tax, "currency": settings.currency or ingest.currency(store)})
