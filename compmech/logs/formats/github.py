"""GitHub's issues, pull requests and discussions with their comments: from either API, `gh`, GH Archive or a backup.

- Each of those is a post, as is a review with a text. It mentions each @login outside quotes and code.
- An author is a login. Only a reply within a review or a discussion has a parent.
- The thread is named as `owner/name#7`, and the community is the repository.
- The posts of deleted accounts are ignored, since they all have one name.
- The API gives a long thread in parts. A file that says it holds only a part gets a warning.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from compmech.logs.formats.base import (
    PART_OF_A_THREAD,
    Context,
    Format,
    Post,
    SideFiles,
    at,
    objects,
    text_at,
    without_code,
)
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
_OPENERS = ("issue", "pull", "pull_request", "discussion")  # keys for the first post, beside its comments
_ADDRESSES = ("issue_url", "pull_request_url", "html_url", "url")
_IN_ADDRESS = re.compile(r"https?://[^/]+/(?:api/v3/)?(?:repos/)?([^/]+/[^/]+)/(?:issues|pulls?|discussions)/(\d+)")


class _Thread(NamedTuple):
    id: Any = None
    repository: Any = None


def _thread_of(item: dict) -> _Thread | None:
    """Its id is owner/name#7, which an issue and its pull request share. With no address, it is its first post's."""
    for one in (item, *(opener for key in _OPENERS for opener in objects(item.get(key)))):
        for key in _ADDRESSES:
            if found := _IN_ADDRESS.match(text_at(one, key)):
                return _Thread(f"{found[1]}#{found[2]}", found[1])
        if _time(one) and one.keys() & {"number", "title"} and (own_id := one.get("id") or one.get("number")):
            return _Thread(own_id, at(one, "repository", "nameWithOwner"))
    return None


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


def _items(record: dict, parent: Any = None, thread: _Thread | None = None) -> Iterator[tuple[dict, Any, _Thread]]:
    """The record if it is dated, and all that it holds; each with the comment that it replies to, and its thread."""
    thread = thread or _thread_of(record)
    if _time(record) or "event" in record:
        yield record, parent, thread or _Thread()
        parent = None
    for key in filter(_HOLDS_POSTS.search, record) if record.get("event") in (*_WRITTEN, "line-commented") else ():
        for inner in objects(record[key]):
            yield from _items(inner, record.get("id") if key in ("replies", "reply_data") else parent, thread)


def _id(item: dict) -> Any:
    """A pull request is also listed as an issue, under another id. So a first post goes by its thread's."""
    own_thread = _thread_of(item) if "number" in item else None
    return own_thread.id if own_thread and "#" in str(own_thread.id) else item.get("id")


def _numbering(item: dict) -> str | None:
    """The REST API numbers these apart from the comments of reviews, which alone are replied to."""
    if "number" in item or "in_reply_to_id" in item:
        return None
    if "issue_url" in item or "#issuecomment-" in text_at(item, "html_url"):
        return "comments"
    return "reviews" if "submitted_at" in item else None


def _lacks_replies(item: dict) -> bool:
    """GraphQL gives a page of each list, and may say that there is more."""
    for page in (one for key in ("comments", "replies", "reviews") if isinstance(one := item.get(key), dict)):
        held, total = page.get("nodes", page.get("edges")), page.get("totalCount")
        if isinstance(held, list) and (at(page, "pageInfo", "hasNextPage") or len(held) < (total or 0)):
            return True
    return False


def _post(item: dict, parent: Any, thread: _Thread, context: Context) -> Post | Unused:
    is_written = item.get("event") in _WRITTEN and (item.get("body") or item.keys() & {"title", "number"})
    is_comment = item.get("event") in _WRITTEN and not item.keys() & {"state", "actor", "__typename"}
    if not (is_written or is_comment) or _login(item) in (None, "ghost"):  # all deleted accounts show as ghost
        return IGNORE
    return Post(
        user_id=_login(item),
        timestamp=_time(item),
        post_id=_id(item),
        scope=_numbering(item),
        parent_id=item.get("in_reply_to_id") or at(item, "replyTo", "id") or parent,
        thread_id=thread.id,
        community=thread.repository,
        source=context.source(item),
        mentions=[(None, login) for login in _MENTION.findall(without_code(text_at(item, "body")))],
        warning=PART_OF_A_THREAD if _lacks_replies(item) else None,
    )


def _read(record: dict, context: Context) -> list[Post | Unused]:
    if not _is_an_event(record):
        return [_post(*found, context) for found in _items(record)] or [Post()]
    if not (item := _written_in(record)):
        return [IGNORE]
    thread = _thread_of(record["payload"]) or _thread_of(item) or _Thread()
    return [_post(item, None, _Thread(thread.id, thread.repository or at(record, "repo", "name")), context)]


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
    has_flat_threads=True,
    has_warnings=True,
)
