"""Tables whose platforms write authors or ids in a way of their own. Their cells are normalized before validation."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import by_value, mask, matching, only, texts_of
from compmech.logs.fields import names
from compmech.logs.fields.parents import MAY_HOLD_ONE, parent_in, parent_in_path
from compmech.logs.formats import discourse, reddit
from compmech.logs.layout import Layout, Quirk
from compmech.logs.raw_cells import RawCells

OWNER = "me"  # the id given to a phone's owner, whom its messages never name
IS_TRUE = r"(?i)^(?:1|1\.0|true|yes)$"


def normalize(cells: RawCells, layout: Layout) -> None:
    if not cells.columns:
        return
    _find_parents(cells, layout)
    if Quirk.REDDIT in layout.quirks:
        _prefix_reddits_ids(cells)
        _ignore_deleted_authors(cells)
    if Quirk.WEBHOOKS in layout.quirks and cells.rosters:
        _split_shared_ids(cells)
    if Quirk.DIRECT in layout.quirks and cells.rosters:
        _address_the_other(cells)
    if Quirk.TAGGED_NAMES in layout.quirks:
        _drop_tags(cells)
    if "from_me" in cells.columns:
        _name_the_owner(cells, Quirk.HAS_SENT in layout.quirks)
    if "post_type" in cells.columns:
        cells.ignored = cells.ignored | mask(pc.equal(cells.text("post_type"), str(discourse.SMALL_ACTION)))


def _find_parents(cells: RawCells, layout: Layout) -> None:
    if "path" in cells.columns:
        is_own_id = dict(layout.columns)["path"] == dict(layout.columns)["post_id"]
        cells.columns["parent_id"] = by_value(
            cells.text("path"), lambda path: parent_in_path(path, layout.path_mark, is_own_id)
        )
    elif layout.format == "table" and matching(written := cells.text("parent_id"), MAY_HOLD_ONE).any():
        cells.columns["parent_id"] = by_value(written, parent_in)


def _prefix_reddits_ids(cells: RawCells) -> None:
    def clean(text: str) -> str | None:
        return None if text.lower() in names.NOTHING else names.clean_id(text)

    columns = (by_value(cells.text(meaning), clean).to_pylist() for meaning in ("post_id", "parent_id", "submission"))
    ids = list(map(reddit.distinct_ids, *columns))
    cells.columns["post_id"] = texts_of([own for own, _ in ids])
    cells.columns["parent_id"] = texts_of([parent for _, parent in ids])


def _ignore_deleted_authors(cells: RawCells) -> None:
    """PRAW gives None for a deleted account, which a table has as that word or as nothing."""
    author = pc.coalesce(cells.text("handle"), cells.text("user_id")).fill_null("")
    is_whole = mask(cells.problem.is_null()) if cells.problem is not None else True
    cells.ignored = cells.ignored | (matching(author, "^(?:None|nan)?$") & is_whole)


def _split_shared_ids(cells: RawCells) -> None:
    """Each name that a webhook uses is an author."""
    user_id, handle = cells.text("user_id"), cells.text("handle")
    rows = zip(cells.chunk.tolist(), user_id.to_pylist(), strict=True)
    is_shared = np.array([author in cells.rosters[chunk].shared_ids for chunk, author in rows], bool)
    joined = pc.binary_join_element_wise(user_id, pc.replace_substring_regex(handle, names.TAG, ""), "/")
    cells.columns["user_id"] = pc.if_else(is_shared, joined, user_id)


def _address_the_other(cells: RawCells) -> None:
    pairs = [authors if len(authors := set(roster.authors.values())) == 2 else set() for roster in cells.rosters]
    rows = zip(cells.chunk.tolist(), cells.text("user_id").to_pylist(), strict=True)
    cells.columns["mentioned"] = texts_of([min(pairs[chunk] - {author}, default=None) for chunk, author in rows])


def _drop_tags(cells: RawCells) -> None:
    """tilda#1234 is mentioned as @tilda. If the table has no ids, the name with its tag serves as the id."""
    user_id, name = cells.text("user_id"), pc.coalesce(cells.text("handle"), cells.text("user_id"))
    is_tagged = matching(name, names.TAG)
    cells.columns["user_id"] = pc.coalesce(user_id, only(name, is_tagged))
    cells.columns["handle"] = pc.if_else(
        is_tagged, pc.replace_substring_regex(name, names.TAG, ""), cells.text("handle")
    )


def _name_the_owner(cells: RawCells, is_a_conversation: bool) -> None:
    """A phone files a message under the other person, whichever of the two wrote it."""
    meaning = "user_id" if "user_id" in cells.columns else "handle"
    other, is_sent = cells.text(meaning), matching(cells.text("from_me"), IS_TRUE)
    cells.columns[meaning] = pc.if_else(is_sent, OWNER, other)
    addressee = pc.if_else(is_sent, other, OWNER if is_a_conversation else pa.scalar(None, pa.string()))
    is_to_one = ~matching(cells.text("group_chat"), r"\S") & ~matching(addressee, "^0?$")
    cells.columns["mentioned"] = only(addressee, is_to_one)
