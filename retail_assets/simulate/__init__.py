"""Retailers whose true demand is known, to judge models and plans against."""

from retail_assets.simulate.market import Market, simulate
from retail_assets.simulate.spec import FORMS, Spec

__all__ = ["FORMS", "Market", "Spec", "simulate"]
