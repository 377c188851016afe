"""Whom each record mentions, from whichever columns it has."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, as_text, by_value, is_list, mask, matching, only
from compmech.logs.fields import names, rosters
from compmech.logs.layout import Layout, Quirk
from compmech.logs.raw_cells import RawCells

_TOKENS = pa.list_(TEXT)
_BOLD_NAME = re.compile(r"@\*\*([^*|\n]++)(?:\|\d+)?\*\*")  # as Zulip writes a mention
_ALTERNATIVES = ("mentions", "text")  # of these columns, only the first that a record has is used
_ADDITIONAL = ("mentioned", "replied", "retweeted", "copied")
MENTION_COLUMNS = {*_ALTERNATIVES, *_ADDITIONAL}


class Mentions(NamedTuple):
    record: np.ndarray  # the row that mentions
    user_id: pa.Array  # without a handle, it is tried as an id first and then as a handle
    handle: pa.Array

    @staticmethod
    def none() -> "Mentions":
        return Mentions(np.zeros(0, int), pa.nulls(0, TEXT), pa.nulls(0, TEXT))

    def where(self, kept: np.ndarray) -> "Mentions":
        return Mentions(self.record[kept], self.user_id.filter(kept), self.handle.filter(kept))


def mentions_in(cells: RawCells, layout: Layout) -> Mentions:
    """The mentions as written: the names are not yet clean, and may be the author's own."""
    if "people" in cells.columns:  # a platform's own list of ids and handles
        people = cells.columns["people"]
        return Mentions(pc.list_parent_indices(people).to_numpy(), *people.flatten().flatten())
    if "receiver" in cells.columns:  # of an edge
        return Mentions(np.arange(len(cells)), cells.columns["receiver"], pa.nulls(len(cells), TEXT))

    lists = [_tokens(cells, meaning, layout.quirks) for meaning in _ADDITIONAL if meaning in cells.columns]
    if alternatives := [
        _tokens(cells, meaning, layout.quirks) for meaning in _ALTERNATIVES if meaning in cells.columns
    ]:
        lists.insert(0, pc.coalesce(*alternatives))
    if not lists:
        return Mentions.none()
    tokens = pa.concat_arrays([some.flatten() for some in lists])
    if Quirk.X_IDS in layout.quirks:
        tokens = pc.replace_substring_regex(tokens, r"^x(\d+)$", r"\1")
    if Quirk.ADDRESSES in layout.quirks:
        tokens = pc.utf8_lower(tokens)
    if Quirk.TAGGED_NAMES in layout.quirks and {"user_id", "handle"} <= dict(layout.columns).keys():
        tokens = pc.replace_substring_regex(tokens, names.TAG, "")
    is_handle = mask(pc.starts_with(tokens, "@"))
    record = np.concatenate([pc.list_parent_indices(some).to_numpy() for some in lists])
    return Mentions(record, only(tokens, ~is_handle), only(tokens, is_handle))


def _tokens(cells: RawCells, meaning: str, quirks: Quirk) -> pa.Array:
    column = cells.columns[meaning]
    if meaning != "text" and is_list(column.type) and not pa.types.is_nested(column.type.value_type):
        sizes = pc.list_value_length(column).fill_null(0).to_numpy()
        offsets = pa.array(np.concatenate([[0], np.cumsum(sizes)]), pa.int32())
        return pa.ListArray.from_arrays(offsets, as_text(column.flatten()), mask=column.is_null())
    texts = as_text(column)
    if meaning == "text":
        has_salutations = Quirk.SALUTATIONS in quirks
        texts = only(texts, matching(texts, f"[@＠]|{names.SALUTATION}" if has_salutations else "[@＠]"))
        if cells.rosters:
            rows = zip(texts.to_pylist(), cells.chunk.tolist(), strict=True)
            found = (
                text and rosters.tokens_in(_without_markup(text), cells.rosters[chunk], has_salutations)
                for text, chunk in rows
            )
            return pa.array(found, _TOKENS)
    elif meaning == "mentions" and "mention_handles" in cells.columns:  # in case a spreadsheet has rounded the ids
        texts = pc.if_else(matching(texts, r"\dE\+\d|\d{15}000"), cells.text("mention_handles"), texts)
    read = token_reader(meaning, quirks)
    if meaning == "text":
        return by_value(texts, read, _TOKENS)
    authors = {name for own in ("user_id", "handle") for name in cells.text(own).unique().to_pylist()}
    return by_value(texts, lambda cell: [cell] if cell in authors and read(cell)[1:] else read(cell), _TOKENS)


def _without_markup(text: str) -> str:
    """Without the markup around mentions, and without line breaks as twarc-csv writes them."""
    text = text.replace("\\n", " ").replace("<@!", "<@")
    return _BOLD_NAME.sub(r"@\1 ", text) if "@**" in text else text


def token_reader(meaning: str, quirks: Quirk = Quirk.NONE) -> Callable[[str], list[str]]:
    if meaning == "text":
        return lambda text: ["@" + handle for handle in names.handles_in_text(_without_markup(text))]
    spaces = " " if meaning != "mentions" or Quirk.SPACED_NAMES in quirks else ""
    return functools.partial(names.tokens_in_cell, one_may_hold=", " if Quirk.SURNAMES_FIRST in quirks else spaces)
