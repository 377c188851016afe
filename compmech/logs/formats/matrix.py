"""Matrix events: Element's export of a room, pages of the API, or one event a line.

- A post is a message, sticker or poll, but not an edit. It mentions those in `m.mentions`, or else those linked or
  named in its text.
- Its parent is the message that it replies to, or its thread's first. The community is the room. Its name is followed
  by its id, as in `general (1002)`, so one that was renamed counts as two.
- In a direct chat of two, each message mentions the other person.
"""

import re
from typing import Any
from urllib.parse import unquote

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, name_with_id, text_at, without_code
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, name_of

_POSTS = ("m.room.message", "m.room.encrypted", "m.sticker", "m.poll.start", "org.matrix.msc3381.poll.start")
_OF_A_GROUP = ("m.room.name", "m.room.canonical_alias", "m.room.topic")
_NO_POSTS = ("m.replace", "m.annotation", "m.reference")  # an edit, a reaction, a vote
_USER = re.compile(r"(?<![\w/])@[\w.=+/-]++:[\w-]++(?:\.[\w-]++)++")
_QUOTED = re.compile(r"^> (?:\* )?<(@[^\s>]++)>")
_LINK_TO_USER = re.compile(r"""matrix\.to/#/((?:@|%40)[^"'?/\s<>]+)""")


def _recognizes(record: dict) -> bool:
    is_logged = {"ts", "content"} <= record.keys() and _USER.fullmatch(str(record.get("senderId")))
    return {"type", "sender", "origin_server_ts"} <= record.keys() or bool(is_logged)


def _as_event(logged: dict, path: str) -> dict:
    """matrix-archive-bot keeps only messages, under keys of its own, in a folder for each room."""
    renamed = {"sender": logged["senderId"], "origin_server_ts": logged.get("ts"), "event_id": logged.get("id")}
    return logged | renamed | {"type": "m.room.message", "room_name": name_of(folder_of(path))}


def _mentioned(content: Any) -> list[Person]:
    """Older clients have no m.mentions. They link to people, and begin a reply by quoting its parent's author."""
    if at(content, "m.mentions") is not None:
        return [(user_id, None) for user_id in at(content, "m.mentions", "user_ids") or ()]
    own_html, body = text_at(content, "formatted_body").rpartition("</mx-reply>")[2], text_at(content, "body")
    users = [*map(unquote, _LINK_TO_USER.findall(own_html)), *_USER.findall(without_code(body)), *_QUOTED.findall(body)]
    return [(user_id, None) for user_id in dict.fromkeys(users)]


def _parent(relation: Any) -> Any:
    """In a thread, a reply that is only a fallback for older clients gives way to the thread's first message."""
    replied_to = at(relation, "m.in_reply_to", "event_id")
    if at(relation, "rel_type") == "m.thread" and (not replied_to or relation.get("is_falling_back")):
        return relation.get("event_id")
    return replied_to


def _thread(event: dict, relation: Any) -> Any:
    if at(relation, "rel_type") == "m.thread":
        return relation.get("event_id")
    return event.get("event_id") if at(event, "unsigned", "m.relations", "m.thread") else None


def _read(event: dict, context: Context) -> list[Post | Unused]:
    event = _as_event(event, context.path) if "senderId" in event else event
    kind, sender, content = event.get("type"), event.get("sender"), event.get("content")
    context.add_person(sender)
    is_another_room = context.notes.setdefault("room", event.get("room_id")) != event.get("room_id")
    context.is_group |= kind in _OF_A_GROUP or is_another_room
    if kind == "m.room.member":
        context.add_person(event.get("state_key"))
        context.notes["lists its members"] = True
    relation = at(content, "m.relates_to")
    if kind not in _POSTS or at(relation, "rel_type") in _NO_POSTS:
        return [IGNORE]
    mentions = _mentioned(content)
    if len(context.people) < 3 and not context.is_group and "lists its members" in context.finished.notes:
        mentions += context.partner_of(sender)
    post = Post(
        user_id=sender,
        timestamp=event.get("origin_server_ts"),
        mentions=mentions,
        post_id=event.get("event_id"),
        parent_id=_parent(relation),
        thread_id=_thread(event, relation),
        community=name_with_id(event.get("room_name") or context.wrapper.value("room_name"), event.get("room_id")),
    )
    return [post]


FORMAT = Format(
    "matrix",
    _recognizes,
    _read,
    lists=(("messages",), ("chunk",), ("events_before",), ("event",), ("events_after",)),
    side_files=(SideFiles(r"export\.json", r"(?:files|images|videos|audio)/.* at \d[^/]*"),),
    has_flat_threads=True,
)
