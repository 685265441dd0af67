"""The one boundary at which a part of a plan may fail without stopping the other parts."""

import logging
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from retail_assets.errors import RetailError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

LOGGER = logging.getLogger("retail_assets.failure")


@dataclass(frozen=True)
class Failure:
    """Why a category or a fixture could not be planned: one line for the warnings, and the traceback.

    It is plain text, so that it can come back from another process.
    """

    cause: str
    traceback: str


def attempt(
    what: str, work: Callable[Arguments, Answer], /, *arguments: Arguments.args, **keywords: Arguments.kwargs
) -> Answer | Failure:
    """The answer of `work`, or its `Failure`. `what` names the part, such as "pricing Juice".

    A `RetailError` explains itself. Any other error is a fault of ours, and is logged with its traceback.
    """
    try:
        return work(*arguments, **keywords)
    except Exception as error:
        if not isinstance(error, RetailError):
            LOGGER.exception("%s failed", what)
        return Failure(f"{type(error).__name__}: {error}".rstrip(". "), traceback.format_exc())
