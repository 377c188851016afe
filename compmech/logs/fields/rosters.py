"""The authors of a table, gathered in a first pass, so that "@Tilda Marsh" in a text can be told from "@Tilda"."""

import re
from collections import Counter
from collections.abc import Iterable

import pyarrow as pa

from compmech.logs.fields import names
from compmech.logs.layout import Quirk
from compmech.logs.raw_cells import RawCells, Roster

QUIRKS = Quirk.FULL_NAMES | Quirk.SALUTATIONS | Quirk.WEBHOOKS  # those that need a roster
_MEANINGS = ("user_id", "handle", "display_name")
_TWO_WORDS = re.compile(r"(?<![\w@])@([^\W\d_][\w'-]*+) ([^\W\d_][\w'-]++)")


def roster_of(batches: Iterable[RawCells], has_webhooks: bool) -> Roster:
    people: dict[tuple[str | None, ...], None] = {}
    for cells in batches:
        distinct = pa.table({meaning: cells.text(meaning) for meaning in _MEANINGS})
        distinct = distinct.group_by(_MEANINGS, use_threads=False).aggregate([])
        people |= dict.fromkeys(zip(*(distinct[meaning].to_pylist() for meaning in _MEANINGS), strict=True))
    n_handles = Counter(user_id for user_id, _ in {person[:2] for person in people if person[1]})
    shared = {user_id for user_id, count in n_handles.items() if user_id and count > 1 and has_webhooks}

    authors: dict[str, str] = {}
    for is_displayed in (True, False):  # a handle outranks someone else's displayed name
        for user_id, handle, displayed in people:
            name = names.clean_handle((displayed if is_displayed else handle or user_id) or "")
            if name and (author := user_id or handle):
                bare = re.sub(names.TAG, "", name)
                token = f"{author}/{bare}" if author in shared else author
                authors |= dict.fromkeys({names.folded(name), names.folded(bare)}, token)
    return Roster(authors, shared, are_full_names=sum(" " in name for name in authors) >= len(authors) / 2)


def tokens_in(text: str, roster: Roster, has_salutations: bool) -> list[str]:
    """Whom a text mentions. For someone who is not on the roster, two capitalized words may be the name."""
    called, rest = names.full_names_in(text, roster.authors)
    if has_salutations and (salutation := re.match(names.SALUTATION, text)):
        called.append(names.folded(salutation[1]))
    tokens = [roster.authors[name] for name in called if name in roster.authors]

    def take(call: re.Match[str]) -> str:
        if not (call[1][0].isupper() and call[2][0].isupper()):
            return call[0]
        tokens.append(call[0].removesuffix("'s"))
        return " "

    rest = _TWO_WORDS.sub(take, rest) if roster.are_full_names else rest
    return [*tokens, *("@" + handle for handle in names.handles_in_text(rest))]
