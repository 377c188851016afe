"""Whole columns of ids and handles, cleaned: those of authors, and those of posts and their parents.

Only authors' ids are brought to one Unicode form, so a reply must spell its parent as the parent does.
"""

import string
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import by_value, holds_only, is_absent, mask, matching, only
from compmech.logs.fields import names
from compmech.logs.layout import Layout, Quirk
from compmech.logs.raw_cells import RawCells

_DIGITS = string.digits.encode()
_PLAIN = _DIGITS + string.ascii_letters.encode() + b"_-"  # cleaning never changes a name or id of these characters


def authors_in(cells: RawCells, layout: Layout) -> tuple[pa.Array, pa.Array, np.ndarray]:
    """The authors' clean ids and handles, and a mask of the rows with a rounded id and no handle to use instead."""
    user_id, handle = cells.text("user_id"), cells.text("handle")
    if Quirk.X_IDS in layout.quirks:
        user_id = pc.utf8_ltrim(user_id, "x")
    if Quirk.ADDRESSES in layout.quirks:
        user_id = pc.utf8_lower(user_id)
    if Quirk.NUMERIC_IDS in layout.quirks and not holds_only(user_id, _DIGITS):
        user_id = _without_words(user_id, names.NOTHING)
    user_id, handle, has_rounded_id = clean_people(user_id, handle)
    if Quirk.CUT_IDS in layout.quirks:
        user_id = only(user_id, ~(mask(by_value(user_id, names.is_cut, pa.bool_())) & mask(handle.is_valid())))
    if not is_absent(handle) and (is_guest := mask(pc.is_in(user_id, pa.array(names.GUEST_IDS)))).any():
        are_several = len(handle.filter(is_guest).drop_null().unique()) > 1
        user_id = only(user_id, ~(is_guest & mask(handle.is_valid()))) if are_several else user_id
    return user_id, handle, has_rounded_id


def clean_people(user_id: pa.Array, handle: pa.Array) -> tuple[pa.Array, pa.Array, np.ndarray]:
    user_id, handle = _cleaned(user_id, names.clean_id), _cleaned(handle, names.clean_handle)
    is_rounded = mask(pc.equal(user_id, names.ROUNDED))
    return only(user_id, ~is_rounded), handle, is_rounded & mask(handle.is_null())


def post_ids_in(cells: RawCells) -> tuple[pa.Array, pa.Array]:
    """Each post's own id and its parent's. Some exports make the first post of a thread its own parent."""
    post_id, parent_id = without_rounded(clean_ids(cells.text("post_id"))), link_ids(cells.text("parent_id"))
    return post_id, only(parent_id, ~mask(pc.equal(parent_id, post_id)))


def link_ids(texts: pa.Array) -> pa.Array:
    """Clean ids of other posts, without the words that say there is none."""
    ids = clean_ids(texts)
    return ids if holds_only(ids, _DIGITS) else _without_words(ids, names.NO_POST)


def clean_ids(texts: pa.Array) -> pa.Array:
    if holds_only(texts, _DIGITS):
        return _without_empty(texts)
    if holds_only(texts, _PLAIN):
        return _without_words(texts, names.NOTHING)
    texts = _without_words(pc.utf8_trim_whitespace(texts), names.NOTHING)
    if pc.any(pc.starts_with(texts, "<")).as_py():  # a mail's id, which one column may have without its brackets
        texts = pc.utf8_trim(texts, "<>")
    may_be_float = matching(texts, r"^\d+(?:\.0$|(?:[.,]\d+[eE]\+?|[eE]\+)\d+$)")
    return pc.coalesce(by_value(only(texts, may_be_float), names.clean_id), texts)


def without_rounded(ids: pa.Array) -> pa.Array:
    return only(ids, ~mask(pc.equal(ids, names.ROUNDED)))


def _cleaned(values: pa.Array, clean: Callable[[str], str | None]) -> pa.Array:
    return _without_empty(values) if holds_only(values, _PLAIN) else by_value(values, clean)


def _without_empty(texts: pa.Array) -> pa.Array:
    return only(texts, ~mask(pc.equal(texts, ""))) if pc.min(pc.binary_length(texts)).as_py() == 0 else texts


def _without_words(texts: pa.Array, words: tuple[str, ...]) -> pa.Array:
    """Null in place of each of the words, in any letter case."""
    return only(texts, ~mask(pc.is_in(pc.ascii_lower(texts), pa.array(words))))
