"""What is on sale in the week being planned, as it was known before that week."""

from retail_assets.catalogue.catalogue import Catalogue, build
from retail_assets.catalogue.stored import READS, keep, load

__all__ = ["READS", "Catalogue", "build", "keep", "load"]
