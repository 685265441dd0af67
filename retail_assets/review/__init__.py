"""Questioning a plan before its week, exporting it, and judging it afterwards."""
