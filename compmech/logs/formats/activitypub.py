"""The outbox.json of a Mastodon archive. An author is name@server, which keeps namesakes on two servers apart.

- A post is a status or boost. It mentions those in its tags, and has the parent that it replies to.
"""

import re
from typing import Any

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, objects, with_replied_to
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

_BY_NAME = re.compile(r"https?://([^/]+)/(?:users/|u/|@)([^/@]+)(?:@([^/]+))?")
_BY_NUMBER = re.compile(r"https?://[^/]+/ap/users/\d+")


def _user_in(address: Any) -> str | None:
    """The name@server in the address of a profile or of a status."""
    if not isinstance(address, str):
        return None
    if named := _BY_NAME.match(address):
        return f"{named[2]}@{named[3] or named[1]}".lower()
    return numbered[0] if (numbered := _BY_NUMBER.match(address)) else None


def _mentioned(tag: dict) -> Person:
    """A tag leaves out the server if it is the author's own."""
    address, name = tag.get("href") or "", (tag.get("name") or "").removeprefix("@")
    server = address.partition("://")[2].partition("/")[0]
    return _user_in(address) or address or None, (f"{name}@{server}" if name and "@" not in name else name)


def _read(activity: dict, context: Context) -> list[Post | Unused]:
    if activity.get("type") not in ("Create", "Announce", None):
        return [IGNORE]
    note = activity.get("object") if activity.get("type") == "Create" else None
    actor = at(activity, "actor", "id") or activity.get("actor")
    mentions = [_mentioned(tag) for tag in objects(at(note, "tag")) if tag.get("type") == "Mention"]
    post = Post(
        user_id=_user_in(actor) or actor,
        timestamp=activity.get("published") or at(note, "published"),
        post_id=at(note, "id") or activity.get("id"),
        parent_id=at(note, "inReplyTo"),
        thread_id=at(note, "conversation"),
        mentions=with_replied_to(mentions, _user_in(at(note, "inReplyTo"))),
    )
    return [post]


FORMAT = Format(
    "mastodon_outbox",
    lambda record: {"type", "actor", "object"} <= record.keys() and "http" in str(record["actor"]),
    _read,
    lists=(("orderedItems",),),
    side_files=(SideFiles(r"outbox\.json", r"(?:actor|likes|bookmarks)\.json|media_attachments/.*"),),
)
