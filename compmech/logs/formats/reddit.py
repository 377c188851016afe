"""Reddit's submissions and comments: its dumps, and the listings of its API.

- A post is a submission or comment. It mentions the author of its parent. Give both kinds of dump.
- The thread is the submission, and the community the subreddit.
- The posts of deleted accounts are ignored, since they all have one name.
- The API gives a long thread in parts. A file that says it holds only a part gets a warning.
- A dump takes up to 2 GiB of memory to unpack. To avoid that, compress it again: `zstd -dc --long=31 FILE | zstd -o
  NEW`.

A comment and a submission may have the same id, so a comment's id always gets the prefix t1_. A submission's id never
has its prefix t3_, because a table of submissions alone cannot be recognized as Reddit's, and keeps its bare ids.
"""

import re
from typing import Any

import msgspec
import numpy as np

from compmech.logs.arrow_helpers import text_of
from compmech.logs.formats.base import PART_OF_A_THREAD, Context, Format, Post, at, objects
from compmech.logs.rejects import IGNORE, Unused

_KINDS = ("t1", "t3")
_NUMBER = re.compile(r"\d{9,18}")  # longer than any id in base 36


class _Record(msgspec.Struct, gc=False):
    id: Any = None
    author: Any = ""
    created_utc: Any = None
    parent_id: Any = None
    link_id: Any = None  # a comment's submission
    subreddit: Any = None
    name: Any = None  # the id with its prefix
    comment_id: Any = None  # as scrapers call the id
    kind: Any = None  # in a listing, of the post that is in `data`
    data: Any = None


def _submission_id(link: Any) -> Any:
    return link and str(link).removeprefix("t3_")


def distinct_ids(own: Any, parent: Any, link: Any) -> tuple[Any, Any]:
    """A post's id and its parent's.

    For some years, dumps gave a comment's parent as a plain number, or as nothing if it was the submission.

    >>> distinct_ids("b", 10, "t3_x"), distinct_ids("b", None, "x"), distinct_ids("t3_x", None, None)
    (('t1_b', 't1_a'), ('t1_b', 'x'), ('x', None))
    """
    has_prefix = type(parent) is str and parent.startswith(("t1_", "t3_"))
    if not has_prefix:
        link = _submission_id(link)
        is_number = parent and (type(parent) is int or _NUMBER.fullmatch(parent))
        if not link and (not is_number or type(own) is int):  # a submission, or another forum with Reddit's keys
            return own.removeprefix("t3_") if type(own) is str else own, parent
        parent = np.base_repr(int(parent), 36).lower() if is_number and parent != link else parent or link
        parent = parent if parent == link else f"t1_{parent}"
    return own and f"t1_{str(own).removeprefix('t1_')}", parent.removeprefix("t3_")


def _recognizes(record: dict) -> bool:
    post = record.get("data") if record.get("kind") in _KINDS else record
    return isinstance(post, dict) and {"author", "created_utc"} <= post.keys()


def _read(record: _Record, context: Context, source: Any = None) -> list[Post | Unused]:
    if record.kind is not None and record.created_utc is None:
        return _listed(record, context)
    if record.author is None:  # as PRAW gives a deleted account
        return [IGNORE]
    parent = text_of(record.parent_id) if type(record.parent_id) is float else record.parent_id
    own, parent = distinct_ids(record.id or record.comment_id or record.name, parent, record.link_id)
    post = Post(
        user_id=record.author,
        timestamp=record.created_utc,
        post_id=own,
        parent_id=parent,
        thread_id=_submission_id(record.link_id) or (None if parent else own),
        community=record.subreddit,
        source=source,
    )
    context.notes["latest"] = post
    return [post]


def _listed(thing: _Record, context: Context) -> list[Post | Unused]:
    """With the replies that it holds. A thing of another kind, such as `more`, only points to posts."""
    if thing.kind == "more" and "latest" in context.notes:  # it follows the posts that are given
        context.notes["latest"].warning = PART_OF_A_THREAD
    if thing.kind not in _KINDS:
        return [IGNORE]
    records = [thing.data, *objects(at(thing.data, "replies", "data", "children"))]
    return [
        post for record in records for post in _read(msgspec.convert(record, _Record), context, context.source(record))
    ]


FORMAT = Format("reddit", _recognizes, _read, lists=(("data", "children"),), shape=_Record, has_warnings=True)
