"""What is on sale in the week being planned, as it was known before that week."""

from retail_assets.catalogue.catalogue import Catalogue, build
from retail_assets.catalogue.stored import READS, keep, load
from retail_assets.catalogue.tax import net_of_tax

__all__ = ["READS", "Catalogue", "build", "keep", "load", "net_of_tax"]
