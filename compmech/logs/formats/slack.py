"""Slack's exports, and the pages of its API. A reply in a thread mentions the author who began it.

- A post is a message, also a bot's. It mentions those who are tagged. The community is the channel.
- In a direct chat of two, each message mentions the other person.
- Each name behind a webhook or bridge is an author.
- `users.json` supplies handles and zones, and `dms.json` the members of direct chats.
"""

import re
from typing import Any

from compmech.logs.formats.base import (
    Context,
    Format,
    Post,
    Profiles,
    Roll,
    SideFiles,
    at,
    decoded,
    objects,
    text_at,
    with_replied_to,
)
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, name_of

# Every other subtype is a notice: a join, a new topic, an edit, a huddle and so on.
_POSTS = (None, "bot_message", "me_message", "thread_broadcast", "reply_broadcast", "file_share", "file_comment")
_MENTION = re.compile(r"<@(\w+)(?:\|[^<>]*)?>")
_DAYS_FILE = re.compile(r"\d{4}-\d\d-\d\d")


def _channel(path: str) -> str:
    """The name of the file's folder: an export has one for each channel."""
    return name_of(folder_of(path))


def _community(message: dict, context: Context) -> Any:
    """Outside an export, a file's folder may hold several channels, so only the message itself can say."""
    if _DAYS_FILE.match(name_of(context.path)):
        return _channel(context.path)
    return at(message, "channel", "name") or at(message, "channel", "id") or message.get("channel")


def _is_direct(path: str) -> bool:
    return bool(re.fullmatch(r"D(?=.*\d)[A-Z0-9]+", _channel(path)))


def _pairs(content: bytes) -> dict[str, tuple[Person, ...]]:
    """The members of each direct chat, since a day's file may show only one."""
    chats = (chat for chat in objects(decoded(content)) if isinstance(chat.get("members"), list))
    return {text_at(chat, "id"): tuple((str(member), None) for member in chat["members"]) for chat in chats}


def _recognizes(record: dict) -> bool:
    has_its_time = re.fullmatch(r"\d+\.\d+", str(record.get("ts")))  # other chats' tables have the same few keys
    is_message = record.get("type") == "message" and has_its_time and "mentions" not in record
    return bool(is_message and record.keys() & {"user", "bot_id", "subtype"})


def _read(message: dict, context: Context) -> list[Post | Unused]:
    if (message.get("subtype") or None) not in _POSTS or message.get("type", "message") != "message":
        return [IGNORE]
    user = message.get("user") or at(message, "comment", "user")
    handle = at(message, "user_profile", "name") if user else message.get("username")
    if not user:  # a webhook may give each message a name, as bridges from other chats do
        is_its_own = handle == at(message, "bot_profile", "name")
        user = "/".join(filter(None, [message.get("bot_id"), None if is_its_own else handle]))
    mentions: list[Person] = [(user_id, None) for user_id in _MENTION.findall(message.get("text") or "")]
    if _is_direct(context.path):
        context.add_listed()
        if message.get("user") not in (None, "USLACKBOT"):
            context.add_person(user)
        mentions += context.partner_of(user)
    thread = message.get("thread_ts") or at(message, "root", "ts")
    post = Post(
        user_id=user,
        handle=handle,
        timestamp=message.get("ts"),
        post_id=message.get("ts"),
        parent_id=thread,
        thread_id=thread,
        community=_community(message, context),
        scope=_channel(context.path),
        mentions=with_replied_to(mentions, message.get("parent_user_id") or at(message, "root", "user")),
    )
    return [post]


def _profiles(user: dict) -> list[Post]:
    is_member = {"id", "name"} <= user.keys() and re.fullmatch("[UW][A-Z0-9]+", str(user["id"]))
    return [Post(user["id"], handle=user["name"], time_zone=user.get("tz"))] if is_member else []


_CANVAS = r"canvas_in_the_conversation\.json"
_SIDE_FILES = (
    r"(?:channels|groups|dms|mpims|integration_logs|canvases|lists|file_conversations|huddle_transcripts"
    r"|content_flags|teams|user_groups|usergroups|emoji)\.json|__uploads/.*"
)
FORMAT = Format(
    "slack",
    _recognizes,
    _read,
    lists=(("messages",),),
    side_files=(SideFiles(r"(?:channels|users|org_users)\.json", _SIDE_FILES), SideFiles(_CANVAS, _CANVAS)),
    profiles=Profiles(r"(?:org_)?users\.json", _profiles),
    roll=Roll("dms.json", _pairs, lambda path: folder_of(folder_of(path)) if _is_direct(path) else None),
    has_flat_threads=True,
)
