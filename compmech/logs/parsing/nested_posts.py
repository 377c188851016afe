"""Posts wherever they stand in a record of JSON: in lists, in edges and nodes, or in objects that are keyed by id."""

import functools
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from compmech.logs.formats.base import at
from compmech.logs.layout import Field, Layout, Quirk

_OF_REPLIES = re.compile(r"(?i)repl[yi]|child|kids|sub_?(?:comment|post)|threaded|回复|回覆|返信|답글|대댓글")
OF_POSTS = {"replies", "children", "comments", "answers", "posts", "messages", "responses", "thread"}
# Where `with_nested` writes what a post has from its place.
_ID, _PARENT, _THREAD, _COMMUNITY = ADDED_KEYS = (
    "(its place)",
    "(the post that holds it)",
    "(its thread)",
    "(its community)",
)
INHERITED = {"post_id": _ID, "parent_id": _PARENT, "thread_id": _THREAD, "community": _COMMUNITY}
_NO_POSTS = re.compile(  # under such a key are people, or other posts that are only shown
    r"(?i)(?:.*[_ ])?(?:quot|retweet|repost|share|forward|parent|in_?reply|reply_?to|replied|referenc|origin"
    r"|pinned|last"
    r"|latest_?message|user|author|owner|from$|sender|member|participant|account|profile|mention|react|like|vote|edit"
    r"|histor|version|attachment|embed|label|milestone|assignee|meta)(?!.*(?:comments|replies|posts|messages)$)\D*$"
)
IsPost = Callable[[dict], bool]


class Placed(NamedTuple):
    post: dict
    path: Field  # the keys that lead to it
    outer_id: Any  # its key in an object of posts, or the id of the object that wraps it


def posts_in(value: Any, is_post: IsPost, path: Field = (), outer_id: Any = None) -> Iterator[Placed]:
    """The outermost posts in any value."""
    if isinstance(value, list):
        for item in value:
            yield from posts_in(item, is_post, path)
    elif isinstance(value, dict) and is_post(value):
        yield Placed(value, path, outer_id)
    elif isinstance(value, dict):
        is_keyed = all(isinstance(inner, dict) and key not in ("node", "data", "post") for key, inner in value.items())
        for key, inner in value.items():
            if isinstance(inner, dict | list) and may_hold_posts(key):
                yield from posts_in(
                    inner, is_post, (*path, key), key if is_keyed and _is_an_id(key) else value.get("id")
                )


@functools.lru_cache(2**10)
def may_hold_posts(key: str) -> bool:
    return not _NO_POSTS.match(key)


@functools.lru_cache(2**6)
def holds_replies(keys: tuple[str, ...]) -> bool:
    """Whether, by the name of any key, the posts under it reply to the post that holds them."""
    return any(map(_OF_REPLIES.search, keys))


def _is_an_id(key: str) -> bool:
    return not key.replace("_", "").isalpha() and not (key.isdigit() and len(key) < 3)  # a short number is a place


def _meanings_in(value: dict, layout: Layout) -> set[str]:
    has = {meaning for meaning, field in (*layout.columns, *layout.spellings) if at(value, *field) is not None}
    return has & {"timestamp", "text"} | ({"author"} if has & {"user_id", "handle"} else set())


def is_post(value: dict, layout: Layout) -> bool:
    """Whether it has two of a time, an author and a text where the table's records have them."""
    return len(_meanings_in(value, layout)) >= 2


def is_whole(value: dict, layout: Layout) -> bool:
    return _meanings_in(value, layout) >= {"timestamp", "author"}


def with_nested(record: dict, layout: Layout) -> Iterator[dict]:
    """All the posts of a record, each with what it has from its place."""
    fits = functools.partial(is_post, layout=layout)
    for placed in posts_in(record, fits) if Quirk.WRAPPED in layout.quirks else [Placed(record, (), None)]:
        yield from _with_those_within(placed, layout, fits)


def _with_those_within(placed: Placed, layout: Layout, fits: IsPost) -> Iterator[dict]:
    def own(meaning: str) -> Any:
        """Posts of different kinds may spell their keys differently."""
        found = (
            at(post, *field) for name, field in (*layout.columns, *layout.carried, *layout.spellings) if name == meaning
        )
        return next((value for value in found if value is not None), None)

    post, has_links = placed.post, holds_replies(layout.nested)
    post[_ID] = placed.outer_id
    if layout.nested and own("post_id") is None:  # its replies need an id to name
        post[_ID] = f"{own('timestamp')}-{zlib.crc32(ascii([*map(own, ('user_id', 'handle', 'text'))]).encode()):08x}"
    yield post
    thread = own("post_id") if own("thread_id") is None and not own("parent_id") else own("thread_id")
    # Where nothing has replies of its own, a comment may be for anyone in the thread.
    inherited = {_THREAD: thread, _COMMUNITY: own("community"), _PARENT: own("post_id") if has_links else None}
    for key in layout.nested:
        for inner in posts_in(post.get(key), fits):
            inner.post.update(inherited)
            yield from _with_those_within(inner, layout, fits)
