"""Messenger's separate download of end-to-end encrypted chats. It has keys of its own, and proper UTF-8.

- A message mentions each sender's full name after an @. There are no parents.
- In a chat of two, each message mentions the other person.
"""

import unicodedata

from compmech.logs.formats.base import Context, Format, Post


def _recognizes(record: dict) -> bool:
    has_keys = {"senderName", "timestamp", "isUnsent"} <= record.keys()
    return has_keys and not record.keys() & {"senderId", "mentions"}


def _read(message: dict, context: Context) -> list[Post]:
    sender = unicodedata.normalize("NFC", message.get("senderName") or "")
    for name in (*context.wrapper.get("participants", ()), sender):
        context.add_person(unicodedata.normalize("NFC", name))
    partner = context.partner_of(sender) if len(context.people) < 3 else []
    text, chat = message.get("text"), context.wrapper.value("threadName")
    return [Post(sender, message.get("timestamp"), [*context.full_names_in(text), *partner], community=chat, text=text)]


FORMAT = Format("messenger_encrypted", _recognizes, _read, lists=(("messages",),), has_links=False)
