"""Answers "what if?" from a fitted demand model, and changes no plan."""

from retail_assets.review.whatif.answer import Answer, answer
from retail_assets.review.whatif.question import Change, Question

__all__ = ["Answer", "Change", "Question", "answer"]
