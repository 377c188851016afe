"""The errors that are shown as one message with no traceback, and how text from a log is made safe to show."""

import re

# Control characters, those that turn the direction of writing or take no room, and those that XML or UTF-8 cannot hold.
# The joiners stay, since Persian and emoji need them. The report's script uses this pattern too.
UNSEEN = r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ud800-\udfff\ufeff\ufffe\uffff]"
_UNSEEN = re.compile(UNSEEN)


class InputError(ValueError):
    """Wrong usage or unusable input. The message names the cause and the remedy; the exit status is 2."""


class RunError(RuntimeError):
    """The input was usable but the run could not finish; the exit status is 1."""


def printable(text: str, keep_lines: bool = False) -> str:
    r"""With each character spelled out that could steer a terminal, or garble a page or a figure.

    >>> print(printable("a\x1b[2J\u202eb\n"))
    a\x1b[2J\u202eb\x0a
    """

    def spelled_out(found: re.Match[str]) -> str:
        if keep_lines and found[0] == "\n":
            return "\n"
        code = ord(found[0])
        return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"

    return _UNSEEN.sub(spelled_out, text)
