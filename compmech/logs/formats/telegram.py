"""Telegram Desktop's result.json, of one chat or of all.

- A message mentions those who are tagged by name. An @username reaches its owner only if it is also their displayed
  name.
- Its parent is the message that it replies to. A forward is no reply, nor is a message that names only its forum topic.
- Each picture of an album counts as a post. Without `date_unixtime`, times are on the clock of the exporting device.
- The community is the chat. Its name is followed by its id, as in `general (1002)`, so one that was renamed counts as
  two.
- In a chat of two, each message mentions the other person.
"""

from typing import Any

from compmech.logs.formats.base import Context, Format, Post, SideFiles, name_with_id, objects
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

_MEDIA = "photos|files|video_files|voice_messages|round_video_messages|stickers|contacts|profile_pictures|stories"


def _sender(written: Any) -> Any:
    """The id as user123 or channel123. Old exports have a number, some with 2**32 (user) or 2**33 (channel) added."""
    if not str(written).isdecimal() or len(str(written)) > 11:
        return written
    kind, number = divmod(int(written), 2**32)
    return {1: f"user{number}", 2: f"channel{number}"}.get(kind, f"user{written}")


def _recognizes(record: dict) -> bool:
    has_sender = record.keys() & {"from_id", "actor_id"}
    return record.get("type") in ("message", "service") and "date" in record and bool(has_sender)


def _read(message: dict, context: Context) -> list[Post | Unused]:
    topics = context.notes.setdefault("topics", set())
    if message.get("action") == "topic_created":
        topics.add(message.get("id"))
    if message.get("type", "message") != "message":
        return [IGNORE]
    mentions: list[Person] = []
    for entity in objects(message.get("text_entities") or message.get("text")):
        if entity.get("type") == "mention_name" and entity.get("user_id"):
            mentions.append((f"user{entity['user_id']}", None))
        elif entity.get("type") == "mention":
            mentions.append((None, entity.get("text")))
    sender, chat = _sender(message.get("from_id")), context.wrapper.text("id")
    if context.wrapper.text("type") in ("personal_chat", "bot_chat"):
        context.add_person(sender, message.get("from"))
        mentions += context.partner_of(sender) or [(_sender(chat), None)] * bool(chat)  # named by the other's id
    parent = message.get("reply_to_message_id")  # in a forum, a message that is no reply names its topic here
    post = Post(
        user_id=sender,
        handle=message.get("from"),
        timestamp=message.get("date_unixtime") or message.get("date"),  # `date` is on the exporter's clock
        post_id=message.get("id"),
        mentions=mentions,
        parent_id=None if parent in topics or "reply_to_peer_id" in message else parent,  # or is in another chat
        scope=chat or f"#{context.place}",
        community=name_with_id(context.wrapper.value("name"), chat),
    )
    return [post]


FORMAT = Format(
    "telegram",
    _recognizes,
    _read,
    has_local_times=True,
    lists=(("messages",), ("chats", "list", "messages"), ("left_chats", "list", "messages")),
    side_files=(SideFiles(r"result\.json", rf"(?:chats/chat_\d+/)?(?:{_MEDIA})/.*"),),
)
