"""Lets long work say what it is doing, to whoever started it."""

import logging

LOGGER = logging.getLogger("retail_assets.progress")
LOGGER.setLevel(logging.INFO)


def report(doing: str) -> None:
    """A few words for the progress line, such as "compiling the markdown kernel"."""
    LOGGER.info("%s", doing)
