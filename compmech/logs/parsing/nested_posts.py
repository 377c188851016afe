"""Tables in JSON whose posts hold more posts, such as a question with `comments` or a comment with `replies`."""

from collections.abc import Iterable, Iterator
from typing import Any

from compmech.logs.formats.base import at, objects
from compmech.logs.layout import Field, Layout

_OF_REPLIES = ("replies", "children")  # these reply to the post that holds them; a comment may be for anyone
_OF_POSTS = (*_OF_REPLIES, "comments", "answers", "posts", "messages", "responses", "thread")
# Where `with_nested` writes what a post takes over from the one that holds it.
_PARENT, _THREAD, _COMMUNITY = ADDED_KEYS = ("(the post that holds it)", "(its thread)", "(its community)")
INHERITED = {"thread_id": _THREAD, "community": _COMMUNITY}


def is_post(value: dict, layout: Layout) -> bool:
    """Whether it has an author and a time where the table's records have them."""
    has = {meaning for meaning, field in layout.columns if at(value, *field) is not None}
    return "timestamp" in has and bool(has & {"user_id", "handle"})


def lists_within(records: Iterable[dict]) -> Iterator[tuple[str, dict]]:
    """Each object in a list that is named for posts, at any depth, with that name."""
    waiting = list(records)
    while waiting:
        record = waiting.pop()
        for key in _OF_POSTS:
            if isinstance(record.get(key), list):
                yield from ((key, inner) for inner in objects(record[key]))
                waiting += objects(record[key])


def nested_keys(records: list[dict], layout: Layout) -> tuple[str, ...]:
    """The keys under which records hold posts. An empty list counts, since later records may fill it."""
    empty = (key for record in records for key in _OF_POSTS if record.get(key) == [])
    return tuple(sorted({*empty, *(key for key, inner in lists_within(records) if is_post(inner, layout))}))


def parent_column(keys: Iterable[str]) -> Field | None:
    """Where `with_nested` writes the id of the post that holds a reply, in a table with no such column."""
    return (_PARENT,) if set(keys) & set(_OF_REPLIES) else None


def with_nested(record: dict, layout: Layout) -> Iterator[dict]:
    """The record, then all the posts within it."""
    yield record
    if not (keys := [key for key in layout.nested if record.get(key) and isinstance(record[key], list)]):
        return
    columns = dict(layout.columns + layout.carried)

    def own(meaning: str) -> Any:
        value = at(record, *columns[meaning]) if meaning in columns else None
        return record.get(INHERITED.get(meaning)) if value is None else value

    thread = own("post_id") if own("thread_id") is None and not own("parent_id") else own("thread_id")
    inherited = {_THREAD: thread, _COMMUNITY: own("community")}
    for key in keys:
        is_linked = key in _OF_REPLIES and columns.get("parent_id") == (_PARENT,)
        for inner in objects(record[key]):
            inner.update(inherited | {_PARENT: own("post_id")} if is_linked else inherited)
            yield from with_nested(inner, layout)
