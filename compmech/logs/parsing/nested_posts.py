"""Tables in JSON whose posts hold more posts, such as a question with `comments` or a comment with `replies`."""

from collections.abc import Iterable, Iterator

from compmech.logs.formats.base import at, objects
from compmech.logs.layout import Field, Layout

_OF_REPLIES = ("replies", "children")  # these reply to the post that holds them; a comment may be for anyone
_OF_POSTS = (*_OF_REPLIES, "comments", "answers", "posts", "messages", "responses", "thread")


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
    return ("(the post that holds it)",) if set(keys) & set(_OF_REPLIES) else None


def with_nested(record: dict, layout: Layout) -> Iterator[dict]:
    """The record, then all the posts within it."""
    yield record
    columns = dict(layout.columns)
    for key in layout.nested:
        for inner in objects(record.get(key)) if isinstance(record.get(key), list) else ():
            if key in _OF_REPLIES and (parent := columns.get("parent_id")) == parent_column([key]) and parent:
                inner[parent[0]] = at(record, *columns["post_id"])
            yield from with_nested(inner, layout)
