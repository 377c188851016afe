"""What is only carried along with a post: its thread, its community, a hash of its text, and the user's own columns."""

import zlib
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, as_text, by_value, is_absent, mask, only, text_of
from compmech.logs.events import DETAILS, NO_PARENT
from compmech.logs.fields.ids import link_ids, without_rounded
from compmech.logs.layout import KEPT, Layout, Quirk
from compmech.logs.raw_cells import RawCells

_MAP = DETAILS.field("kept").type


def threads_in(cells: RawCells, layout: Layout) -> pa.Array:
    """Cleaned as the ids of posts are, since a thread often has the id of its first post."""
    if is_absent(threads := cells.text("thread_id")):
        return threads
    threads = without_rounded(link_ids(threads))
    if Quirk.SUBMISSIONS in layout.quirks:
        threads = pc.replace_substring_regex(threads, "^t3_", "")
    return only(threads, ~mask(pc.is_in(threads, pa.array(NO_PARENT)))) if Quirk.ROOTS in layout.quirks else threads


def communities_in(cells: RawCells, layout: Layout) -> pa.Array:
    if layout.community and "community" not in cells.columns:
        return pa.repeat(layout.community, len(cells))
    return by_value(cells.text("community"), lambda name: name.strip() or None)


def text_hashes_in(cells: RawCells, lacks_id: np.ndarray) -> pa.Array:
    """Null where the file has no texts. Blanks do not count, since exporters differ in them."""
    meaning = "content" if "content" in cells.columns else "text"
    if meaning not in cells.columns or not lacks_id.any():
        return pa.nulls(len(cells), pa.int64())
    texts = only(cells.text(meaning).fill_null(""), lacks_id).cast(pa.binary())
    return by_value(texts, lambda text: zlib.crc32(b"".join(text.split())), pa.int64())


def kept_in(cells: RawCells, is_post: np.ndarray) -> pa.Array:
    """For each post, a map from the names in columns.keep to its values."""
    if not (meanings := [meaning for meaning in cells.columns if meaning.startswith(KEPT)]):
        return pa.nulls(len(cells), _MAP)
    rows, width = np.flatnonzero(is_post), len(meanings)
    keys = pa.array([meaning.removeprefix(KEPT) for meaning in meanings]).take(np.tile(np.arange(width), len(rows)))
    by_column = pa.concat_arrays([exact_texts(cells.columns[meaning]) for meaning in meanings])
    values = by_column.take((rows[:, None] + np.arange(width) * len(cells)).ravel())
    bounds = np.concatenate([[0], np.cumsum(is_post) * width])
    return pa.MapArray.from_arrays(pa.array(bounds, pa.int32(), mask=np.append(~is_post, False)), keys, values)


def exact_text(value: Any) -> str | None:
    """A value of JSON as text that loses nothing.

    >>> [exact_text(value) for value in (" a", 7, 7.0, True, {"b": [None]})]
    [' a', '7', '7.0', 'true', '{"b":[null]}']
    """
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value) if isinstance(value, float) and value == value else text_of(value)


def exact_texts(values: pa.Array) -> pa.Array:
    """The same for a typed column. An instant is given in UTC."""
    kind = values.type
    if pa.types.is_timestamp(kind):
        clock = pc.replace_substring(values.view(pa.timestamp(kind.unit)).cast(TEXT), " ", "T")
        clock = pc.replace_substring_regex(clock, r"\.0+$", "")
        return pc.binary_join_element_wise(clock, "Z" if kind.tz else "", "")
    if pa.types.is_floating(kind):  # Arrow finds the fewest digits for the type's width, but spells them its own way
        return by_value(values.cast(TEXT), lambda text: exact_text(float(text)))
    return as_text(values)
