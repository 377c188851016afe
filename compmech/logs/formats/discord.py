"""Discord, as DiscordChatExporter writes it in JSON, or from its API. The offset of a time is the exporter's.

- A post is a message or reply. It mentions those in `mentions`. The exporter's CSV is read as a table, without parents.
- The community is the channel. Its name is followed by its id, as in `general (1002)`, so one that was renamed counts
  as two.
- In a direct chat of two, each message mentions the other person.
- Each name behind a webhook or bridge is an author.
- The posts of deleted accounts are ignored, since they all have one name.
"""

import functools
import re
from typing import Any

import msgspec

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, name_with_id, objects, with_replied_to
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

# A message, a reply, or a bot's answer to a command. The exporter writes a kind that it does not know as a number.
_REPLIES = ("Reply", "19")
_POSTS = (*_REPLIES, "Default", "0", "20", "23", "ChatInputCommand", "ContextMenuCommand")
DELETED_USER = "456226577798135808"  # the one id that all deleted accounts share
# The exporter's CSV is read as a table. It has no column for the kind of record, and words its notices in English.
CSV_HEADER = ("AuthorID", "Author", "Date", "Content", "Attachments", "Reactions")
CSV_OF_TWO = "Direct Messages - "  # as its name begins
CSV_NOTICES = (
    r"^(?:(?:Joined the server|Left the group|Pinned a message|Started a thread|Changed the channel (?:name|icon)"
    r"|(?:Added|Removed) (?:a recipient|.+ (?:to|from) the group)|Started a call that lasted .+ minutes)\."
    r"|Changed the channel name: .+)$"
)
_CSV_NAME = re.compile(r"(?:.* - )?(.+?) \[(\d+)\]")  # server - category - channel [id]
_TEXT_ENTRY = re.compile(r'"(\w+)"\s*:\s*("(?:[^"\\]|\\.)*+")')


def channel_of_csv(file_name: str) -> str | None:
    return name_with_id(*found.groups()) if (found := _CSV_NAME.match(file_name)) else None


def _decoded(string: str) -> str:
    try:
        return msgspec.json.decode(string)
    except (msgspec.DecodeError, UnicodeError):  # a flaw in a name must not cost the messages
        return string[1:-1]


@functools.lru_cache(16)
def _thread_and_channel(written: str) -> tuple[str | None, str | None]:
    """From the exporter's `channel`, which may be cut short. It calls the channel of a thread its category."""
    channel = {key: _decoded(text) for key, text in _TEXT_ENTRY.findall(written)}
    if "Thread" in channel.get("type", ""):  # it has the id of the message that it began from
        return channel.get("id"), name_with_id(channel.get("category"), channel.get("categoryId"))
    return None, name_with_id(channel.get("name"), channel.get("id"))


def _person(user: dict | None) -> Person:
    """A webhook has one id for all who post through it. Unlike other bots, it has the discriminator 0000."""
    user_id, name = at(user, "id"), at(user, "name") or at(user, "username")
    is_webhook = (at(user, "isBot") or at(user, "bot")) and at(user, "discriminator") == "0000"
    return f"{user_id}/{name}" if is_webhook and user_id and name else user_id, name


def _recognizes(record: dict) -> bool:
    author = record.get("author")
    if not isinstance(author, dict) or not {"type", "timestamp", "content"} <= record.keys():
        return False
    return bool(
        author.keys() & {"discriminator", "isBot", "nickname"} or record.keys() & {"timestampEdited", "isPinned"}
    )


def _parent(message: dict) -> Any:
    """A forward refers to a message too, as does a copy from a followed channel. Only a reply has a parent."""
    if str(message.get("type")) in _REPLIES:
        referred = at(message, "reference", "messageId") or at(message, "message_reference", "message_id")
        return referred or at(message, "referenced_message", "id")
    return at(message, "referenced_message", "id")


def _read(message: dict, context: Context) -> list[Post | Unused]:
    user_id, handle = _person(message.get("author"))
    is_direct = '"DirectTextChat"' in context.wrapper.text("channel")
    if is_direct and str(user_id) != DELETED_USER:
        context.add_person(user_id, handle)
    if str(message.get("type", 0)) not in _POSTS or str(user_id) == DELETED_USER:
        return [IGNORE]
    mentions = [_person(user) for user in objects(message.get("mentions"))]
    mentions += context.partner_of(user_id) if is_direct else []
    thread, channel = _thread_and_channel(context.wrapper.text("channel"))
    post = Post(
        user_id=user_id,
        handle=handle,
        timestamp=message.get("timestamp"),
        post_id=message.get("id"),
        mentions=with_replied_to(mentions, *_person(at(message, "referenced_message", "author"))),
        parent_id=_parent(message),
        thread_id=thread or at(message, "thread", "id"),
        community=channel or message.get("channel_id"),
    )
    return [post]


FORMAT = Format(
    "discord",
    _recognizes,
    _read,
    lists=(("messages",),),
    side_files=(SideFiles(r"[^/]*\]\.json", r"[^/]*\.json_Files/.*"),),
    has_flat_threads=True,
)
