"""Messenger and Instagram chats, from Meta's download of one's information. Authors have names, and no ids.

- A message mentions each participant's full name after an @. There are no parents. The community is the chat.
- In a chat of two, each message mentions the other person. Two people of one name count as one.
- Some notices differ from posts only in their wording. English is covered best; in other languages the rarer notices
  count as posts.
- The posts of deleted accounts are ignored, since they all have one name.
"""

import re
import unicodedata
from typing import Any

from compmech.logs.formats import notices
from compmech.logs.formats.base import Context, Format, Post, SideFiles, Wrapper
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import name_of

_NOTICES = ("Subscribe", "Unsubscribe", "Call")
_FOLDER_OF_CHAT = re.compile(r"/(?:inbox|\w+_threads|message_requests|e2ee_cutover)/([^/]+)/[^/]+$")


def _text(value: Any) -> str:
    """Meta writes each byte of UTF-8 as a character of its own."""
    try:
        return (value or "").encode("latin-1").decode()
    except UnicodeError:
        return value


def _name(value: Any) -> str:
    return unicodedata.normalize("NFC", _text(value))


def _recognizes(record: dict) -> bool:
    return {"sender_name", "timestamp_ms"} <= record.keys() and not record.keys() & {"user_id", "sender_id", "mentions"}


def _read(message: dict, context: Context) -> list[Post | Unused]:
    if "name" in message:  # a participant, which is no record
        context.add_person(_name(message["name"]))
        return []
    sender, text = _name(message.get("sender_name")), _text(message.get("content"))
    context.add_person(sender)
    is_notice = message.get("type") in _NOTICES or message.keys() & {"call_duration", "users"}
    is_deleted = "sender_name" in message and notices.META_DELETED_ACCOUNT.fullmatch(sender)
    if is_deleted or is_notice or notices.is_meta_notice(text, sender):
        return [IGNORE]
    mentions = context.full_names_in(text)
    if len(context.people) == 2 and not _is_group(context.finished.wrapper):
        mentions += [
            other for other in context.partner_of(sender) if not notices.META_DELETED_ACCOUNT.fullmatch(other[0])
        ]
    return [Post(sender, message.get("timestamp_ms"), mentions, community=_chat(context), text=text)]


def _chat(context: Context) -> str | None:
    """The name of its folder in the download, such as allotment_123. A file that was moved says that at its end."""
    if "chat" not in context.notes:
        context.notes["chat"] = folder[1] if (folder := _FOLDER_OF_CHAT.search(context.path)) else None
    if context.notes["chat"]:
        return context.notes["chat"]
    chat = context.finished.wrapper
    return _name(name_of(chat.text("thread_path")) or chat.value("title"))


def _is_group(chat: Wrapper) -> bool:
    return "joinable_mode" in chat or chat.text("thread_type") == "RegularGroup"


_CHAT = r"[^/]+/[^/]+/message_1\.json"
FORMAT = Format(
    "messenger",
    _recognizes,
    _read,
    has_links=False,
    lists=(("participants",), ("messages",)),
    side_files=(
        SideFiles(r"message_1\.json", r"(?:photos|videos|gifs|audio|files)/.*"),
        SideFiles(rf"messages/{_CHAT}", r"messages/[^/]*\.json"),
        SideFiles(rf"your_\w+/messages/{_CHAT}", r"(?!.*/message_\d+\.json)[a-z_]+/.*\.(?:json|txt)"),
    ),
)
