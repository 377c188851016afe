"""The errors that are shown as one message, with no traceback."""


class InputError(ValueError):
    """Wrong usage or unusable input. The message names the cause and the remedy; the exit status is 2."""


class RunError(RuntimeError):
    """The input was usable but the run could not finish; the exit status is 1."""
