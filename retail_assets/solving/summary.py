"""A plan's entry in `summary.json`, with the status and gap that its objective and bound support."""

from retail_assets.solving.result import relative_gap, verdict
from retail_assets.warehouse import Summary

Gains = tuple[float | None, float | None, float | None]


def summarise(
    method: str, objective: float, bound: float | None, seconds: float = 0.0, gains: Gains = (None, None, None)
) -> Summary:
    """`gains` are the expected one, and the two ends of its interval."""
    return Summary(
        status=verdict(objective, bound),
        method=method,
        objective=objective,
        bound=bound,
        gap=relative_gap(objective, bound),
        seconds=seconds,
        expected_gain=gains[0],
        gain_low=gains[1],
        gain_high=gains[2],
    )
