"""The errors that a user is meant to read."""


class RetailError(Exception):
    """A failure whose message names the cause and the remedy, so no traceback is shown. Exit status 1."""


class InputError(RetailError, ValueError):
    """Bad input or settings. The message names the file, the line or key, the cause and the remedy. Exit status 2."""
