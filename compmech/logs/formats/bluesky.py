"""Bluesky: both versions of Jetstream, and the API's posts, feeds, threads and records.

- A post or repost counts. It mentions the handles that Bluesky marks, and has the parent that it replies to.
- The time is the server's, since a client can write any `createdAt`. But a post that is dated over a day before the
  server saw it was imported from another network, and keeps its date, with a warning.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from compmech.logs.fields import times
from compmech.logs.formats.base import Context, Format, Post, at, objects, with_replied_to
from compmech.logs.rejects import IGNORE, Unused

_COLLECTIONS = ("app.bsky.feed.post", "app.bsky.feed.repost")
_FIRST_TWEET = 1142899200  # an earlier date is a broken clock's
_IMPORTED = (
    "has posts that are dated over a day before Bluesky saw them, as those imported from another network are. They "
    "keep their own dates. To study Bluesky alone, set calendar.start."
)


def _owner_of(uri: Any) -> str | None:
    return uri.split("/")[2] if isinstance(uri, str) and uri.startswith("at://") else None


def _post(did: Any, time: Any, uri: Any, record: Any, handle: Any = None) -> Post:
    features = (feature for facet in objects(at(record, "facets")) for feature in objects(facet.get("features")))
    mentions = [(feature["did"], None) for feature in features if "did" in feature]
    parent = at(record, "reply", "parent", "uri")
    post = Post(did, time, with_replied_to(mentions, _owner_of(parent)), handle, uri, parent_id=parent)
    post.thread_id = at(record, "reply", "root", "uri")
    created = at(record, "createdAt") or at(record, "created_at")
    if _is_imported(created, time):
        post.timestamp, post.warning = created, _IMPORTED
    return post


def _seconds(time: Any) -> float:
    if isinstance(time, int):
        return time / 10**6
    moment = datetime.fromisoformat(time)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _is_imported(created: Any, seen: Any) -> bool:
    try:
        return _FIRST_TWEET < _seconds(created) < _seconds(seen) - times.DAY
    except (ValueError, TypeError, OverflowError):
        return False


def _indexed(view: dict) -> Any:
    return view.get("indexedAt") or view.get("indexed_at")  # Python's client renames the keys


def _from_stream(event: dict, commit: Any, time: Any) -> Post | Unused:
    if at(commit, "operation") != "create" or commit.get("collection") not in _COLLECTIONS:
        return IGNORE
    uri = f"at://{event.get('did')}/{commit['collection']}/{commit['rkey']}" if commit.get("rkey") else None
    return _post(event.get("did"), time, uri, commit.get("record"))


def _is_from_second_stream(event: Any) -> bool:
    return str(at(event, "$type")).startswith("network.bsky.jetstream.")


def _in_thread(node: dict) -> Iterator[dict]:
    """The post that was asked for, those above it and all replies below. A blocked or deleted one has no `post`."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield from objects(node.get("post"))
        waiting += [*objects(node.get("parent")), *objects(node.get("replies"))]


def _recognizes(record: dict) -> bool:
    view = at(record, "thread", "post") or record.get("post", record)
    return (
        {"did", "time_us", "kind"} <= record.keys()
        or _is_from_second_stream(record.get("payload", record))
        or (_owner_of(at(view, "uri")) is not None and isinstance(at(view, "record") or at(view, "value"), dict))
    )


def _read(record: dict, context: Context) -> list[Post | Unused]:
    if "kind" in record:
        return [_from_stream(record, record.get("commit"), record.get("time_us"))]
    if _is_from_second_stream(event := record.get("payload", record)):
        return [_from_stream(event, event, event.get("time"))]
    if reposter := at(record, "reason", "by"):  # the post itself is only included
        post_id = f"repost of {record.get('post', record).get('uri')}"
        return [Post(reposter.get("did"), _indexed(record["reason"]), (), reposter.get("handle"), post_id)]
    node = record["thread"] if at(record, "thread", "post") else record
    return [_from_view(view, context) for view in list(_in_thread(node)) or [record]]


def _from_view(view: dict, context: Context) -> Post | Unused:
    uri, author = view.get("uri"), view.get("author")
    if _owner_of(uri) and not any(f"/{collection}/" in str(uri) for collection in _COLLECTIONS):
        return IGNORE
    content = view.get("record") or view.get("value")
    time = _indexed(view) or at(content, "createdAt") or at(content, "created_at")
    post = _post(at(author, "did") or _owner_of(uri), time, uri, content, at(author, "handle"))
    post.source = context.source(view)
    return post


FORMAT = Format("bluesky", _recognizes, _read, has_warnings=True, lists=(("feed",), ("posts",), ("records",)))
