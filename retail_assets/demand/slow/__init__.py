"""Slow sellers: which they are, and one pooled model for them all."""
