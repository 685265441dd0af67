"""The names under which `slopes` imports the scenario's classes."""

from retail_assets.pricing.planning.scenario import DemandBlock as Block
from retail_assets.pricing.planning.scenario import Measure
from retail_assets.pricing.planning.scenario import PriceScenario as Outlook

__all__ = ["Block", "Measure", "Outlook"]
