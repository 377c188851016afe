"""Ids, handles and other text from a log, made fit to be read."""

import pandas as pd

from compmech.errors import printable

LONGEST_TEXT = 200  # on a page, whose size is bounded whatever the log holds


def shortened(text: str, longest: int) -> str:
    """Printable, and cut in the middle, since long ids often differ only at one end.

    >>> shortened("did:plc:abcdefgh", 9)
    'did:…efgh'
    """
    text, half = printable(text), (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def display_name(user_id: str, handle: str | None) -> str:
    name = user_id if pd.isna(handle) or handle == user_id else f"@{handle} ({user_id})"
    return shortened(name, LONGEST_TEXT)
