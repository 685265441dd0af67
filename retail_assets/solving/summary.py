"""A plan's entry in `summary.json`, with the status and gap that its objective and bound support."""

from retail_assets.solving.result import relative_gap, verdict
from retail_assets.warehouse import Summary


def summarise(method: str, objective: float, bound: float | None, seconds: float = 0.0) -> Summary:
    """The summary of a plan that reached `objective` under `bound`."""
    return Summary(
        status=verdict(objective, bound),
        method=method,
        objective=objective,
        bound=bound,
        gap=relative_gap(objective, bound),
        seconds=seconds,
    )
