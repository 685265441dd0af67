"""The check that results on one problem do not refute each other."""

import itertools

from retail_assets.solving import Result, checked_bound


def agreeing(*results: Result) -> tuple[Result, ...]:
    """The results, unless one's plan beats another's bound: that raises `FalseBoundError`."""
    for planned, proven in itertools.permutations(results, 2):
        checked_bound(planned.objective, proven.bound, minimise=planned.minimises)
    return results
