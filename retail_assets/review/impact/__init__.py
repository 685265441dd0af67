"""The causal effect of a change, against untouched stores or products."""

from retail_assets.review.impact.effect import Effect, Impact, measure
from retail_assets.review.impact.groups import Scope

__all__ = ["Effect", "Impact", "Scope", "measure"]
