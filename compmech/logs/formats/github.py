"""GitHub's issues, pull requests and discussions with their comments: from either API, `gh`, GH Archive or a backup.

An author is a login. A comment is written to the whole thread, so only a reply within a review has a parent.
"""

import re
from collections.abc import Iterator
from typing import Any

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, objects, text_at, without_code
from compmech.logs.rejects import IGNORE, Unused

_TIMES = ("created_at", "createdAt", "submitted_at", "submittedAt")
_TELLTALE_KEYS = {
    "number",
    "html_url",
    "issue_url",
    "node_id",
    "author_association",
    "authorAssociation",
    "event",
    "comments",
}
_HOLDS_POSTS = re.compile(  # gh repeats some reviews under latestReviews
    r"(?i)^(?:issue|pull|pull_?request|nodes?|edges)$|comment|(?<!latest)review|repl(?:ies|y_data)|event|timeline"
)
_ANNOUNCED = ("comment", "review", "issue", "pull_request", "discussion")  # a comment comes with its issue
_WRITTEN = (None, "commented", "reviewed")  # any other event is a label, a closing or the like
_MENTION = re.compile(r"(?<![\w/@])@([A-Za-z0-9][\w-]*+)(?!/\w)")  # @org/name is a team


def _login(item: dict) -> Any:
    return at(item, "user", "login") or at(item, "author", "login") or at(item, "actor", "login")


def _time(item: dict) -> Any:
    return next(filter(None, map(item.get, _TIMES)), None)


def _is_an_event(record: dict) -> bool:
    return text_at(record, "type").endswith("Event") and {"actor", "payload"} <= record.keys()


def _written_in(event: dict) -> dict | None:
    """The post that an event of GH Archive announces. A star, a push or a closing has none."""
    payload = event["payload"]
    if at(payload, "action") not in (None, "opened", "created"):
        return None
    item = next((one for key in _ANNOUNCED for one in objects(at(payload, key))), None)
    return item and {"user": event["actor"], "created_at": event.get("created_at")} | item


def _recognizes(record: dict) -> bool:
    if _is_an_event(record):
        return True
    item = next((inner for key in ("issue", "pull", "node") for inner in objects(record.get(key))), record)
    return bool(
        _login(item) and _time(item) and item.keys() & _TELLTALE_KEYS and item.keys() & {"body", "title", "event"}
    )


def _items(record: dict, parent: Any = None) -> Iterator[tuple[dict, Any]]:
    """The record if it is dated, and all that it holds; each with the comment that it replies to."""
    if _time(record) or "event" in record:
        yield record, parent
        parent = None
    for key in filter(_HOLDS_POSTS.search, record) if record.get("event") in (*_WRITTEN, "line-commented") else ():
        for inner in objects(record[key]):
            yield from _items(inner, record.get("id") if key in ("replies", "reply_data") else parent)


def _post(item: dict, parent: Any) -> Post | Unused:
    is_written = item.get("event") in _WRITTEN and (item.get("body") or item.keys() & {"title", "number"})
    is_comment = item.get("event") in _WRITTEN and not item.keys() & {"state", "actor", "__typename"}
    if not (is_written or is_comment) or _login(item) in (None, "ghost"):  # all deleted accounts show as ghost
        return IGNORE
    return Post(
        user_id=_login(item),
        timestamp=_time(item),
        post_id=item.get("id"),
        parent_id=item.get("in_reply_to_id") or at(item, "replyTo", "id") or parent,
        mentions=[(None, login) for login in _MENTION.findall(without_code(text_at(item, "body")))],
    )


def _read(record: dict, context: Context) -> list[Post | Unused]:
    if _is_an_event(record):
        return [_post(item, None) if (item := _written_in(record)) else IGNORE]
    return [_post(*found) for found in _items(record)] or [Post()]


FORMAT = Format(
    "github",
    _recognizes,
    _read,
    has_links=False,
    lists=tuple(("data", "repository", name) for name in ("issue", "pullRequest", "discussion")),
    side_file_content=r'"url"\s*:\s*"https://api\.github\.com/[^"]*/(?:labels|milestones)/',
    side_files=(
        SideFiles(
            r"(?:issues|pulls|discussions)/\d+\.json",
            r"state\.json|(?:repository|wiki|labels|milestones|releases|hooks|(?:issues|pulls)/attachments)/.*",
        ),
    ),
)
