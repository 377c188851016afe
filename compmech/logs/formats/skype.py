"""The `messages.json` that Skype and the free Teams export. Teams at work is another format.

- A post is a message or album, but not an edit. It mentions those who are tagged, and its parent is what it quotes.
- The community is the chat. Its name is followed by its id, as in `general (1002)`, so one that was renamed counts as
  two.
- In a chat of two, each message mentions the other person.
"""

import re

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, name_with_id, text_at, without_quotations
from compmech.logs.formats.teams import is_of_two
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

_QUOTE = re.compile(r"(<(?:block)?quote\b)|</(?:block)?quote>")
_QUOTED = re.compile(r'(?:<quote [^<>]*?\bmessageid|skype\.com/Reply" itemid)="(\d+)"')
_MENTION = re.compile(r'<at id="(\d+:[^"]+)"')
_OF_A_USER = "8:"  # how a user's id begins; a chat of two has the other user's id
_MEMBER = re.compile(r'\\"(8:[^"\\]+)\\"')  # in a list that is written as a text
_EDITED = re.compile(r'<e_m\b(?=[^<>]{0,300} ts_ms="(\d+)"|[^<>]{0,300} ts="(\d+)")')  # the time of the original
_POST = re.compile(r"Text|Poll|RichText(?!/Media_(?:Album|Call))")  # an album's pictures have records of their own
_FEED = re.compile(r"48:(?!notes)")  # calls, mentions and the like, as if they were chats. Notes are to oneself


def _recognizes(record: dict) -> bool:
    return {"originalarrivaltime", "messagetype", "from"} <= record.keys()


def _note_record(message: dict, sender: str, own_text: str, context: Context) -> bool:
    """Whether its post has several records: each edit has one, as has each picture of an album."""
    own_id, edited = str(message.get("id")), _EDITED.search(own_text)
    key = (sender, at(message, "properties", "albumId") or (edited and (edited[1] or edited[2])))
    if not key[1] and (key := (sender, own_id)) not in context.notes:  # an original is listed after its edits
        return False
    records = context.notes[own_id] = context.notes.setdefault(key, [])
    records.append((text_at(message, "originalarrivaltime"), own_id))
    return True


def _post_of(record_id: str, context: Context) -> str:
    """The id of the earliest of a post's records."""
    records = context.finished.notes.get(record_id)
    return min(records)[1] if records else record_id


def _read(message: dict, context: Context) -> list[Post | Unused]:
    chat, content = text_at(message, "conversationid"), text_at(message, "content")
    if not _POST.match(text_at(message, "messagetype")) or _FEED.match(chat) or at(message, "properties", "call-log"):
        return [IGNORE]
    sender, own_text = text_at(message, "from").rpartition("/contacts/")[2], without_quotations(content, _QUOTE)
    own_id = str(message.get("id"))
    if _note_record(message, sender, own_text, context) and _post_of(own_id, context) != own_id:
        return [IGNORE]
    mentions: list[Person] = [(user_id, None) for user_id in _MENTION.findall(own_text)]
    if chat.startswith(_OF_A_USER) or is_of_two(chat):
        members = [chat] if chat.startswith(_OF_A_USER) else _MEMBER.findall(context.wrapper.text("threadProperties"))
        for user_id in (sender, *members):
            context.add_person(user_id)
        mentions += context.partner_of(sender)
    quoted = None if at(message, "properties", "forwardMetadata") else _QUOTED.search(content)
    post = Post(
        user_id=sender,
        handle=message.get("displayName"),
        timestamp=message.get("originalarrivaltime"),
        mentions=mentions,
        post_id=message.get("id"),
        parent_id=quoted and _post_of(quoted[1], context),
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
