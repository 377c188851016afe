"""The `messages.json` that Skype and the free Teams export. Teams at work is another format."""

import re

from compmech.logs.formats.base import Context, Format, Post, SideFiles, name_with_id, text_at, without_quotations
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

_QUOTE = re.compile(r"(<(?:block)?quote\b)|</(?:block)?quote>")
_QUOTED = re.compile(r'(?:<quote [^<>]*?\bmessageid|skype\.com/Reply" itemid)="(\d+)"')
_MENTION = re.compile(r'<at id="(\d+:[^"]+)"')
_OF_A_USER = "8:"  # how a user's id begins; a chat of two has the other user's id


def _recognizes(record: dict) -> bool:
    return {"originalarrivaltime", "messagetype", "from"} <= record.keys()


def _read(message: dict, context: Context) -> list[Post | Unused]:
    if not text_at(message, "messagetype").startswith(("Text", "RichText", "Poll")):
        return [IGNORE]
    sender = text_at(message, "from").rpartition("/contacts/")[2]
    chat, content = text_at(message, "conversationid"), text_at(message, "content")
    mentions: list[Person] = [(user_id, None) for user_id in _MENTION.findall(without_quotations(content, _QUOTE))]
    if chat.startswith(_OF_A_USER):
        context.add_person(sender)
        context.add_person(chat)
        mentions += context.partner_of(sender)
    quoted = _QUOTED.search(content)
    post = Post(
        user_id=sender,
        handle=message.get("displayName"),
        timestamp=message.get("originalarrivaltime"),
        mentions=mentions,
        post_id=message.get("id"),
        parent_id=quoted and quoted[1],
        scope=chat,
        community=name_with_id(context.wrapper.value("displayName"), chat),
    )
    return [post]


FORMAT = Format(
    "skype",
    _recognizes,
    _read,
    has_links=False,
    lists=(("conversations", "MessageList"),),
    side_files=(SideFiles(r"endpoints\.json", r"(?:endpoints|invites)\.json|media/.*"),),
)
