"""WhatsApp's export of a chat, from Android or iOS. Times are on the clock of the phone that exported it.

- A post is a message or poll, even if deleted. It mentions each tagged name or phone number. There are no parents.
- In a chat of two, each message mentions the other person. Two people of one name count as one.
- Some notices differ from posts only in their wording. English is covered best; in other languages the rarer notices
  count as posts.
- Each picture of an album counts as a post, as does each message that is pasted with its time and name.
- The community comes from the file's name. The oldest exports, whose dates have no year, are not read.

9/22/21, 4:25 PM - Tilda Marsh: text
[22.09.21, 16:25:51] Tilda Marsh: text
22/09/2015 16:25:51: Tilda Marsh: text
4:25PM, Sep 22, 2014 - Tilda Marsh: text
"""

import functools
import re

from compmech.logs.fields import names, times
from compmech.logs.formats import notices
from compmech.logs.formats.base import Context, Format, Post, SideFiles
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, stem_of

_MARK = "\u200e"  # iOS puts it before any text that the app wrote itself
_DATE = r"(?:\d{1,4}\u200f?[-/.] ?\d\d?\u200f?[-/.] ?\d{1,4}|\d\d? [A-Z][a-z]{2},? \d{4}|[A-Z][a-z]{2} \d\d?, \d{4})"
_CLOCK = rf"\d\d?(?:[:.]| h )\d\d(?:[:.]\d\d)?(?:[^\d\n\]:-]{{0,8}}?|[^\S\n](?i:{times.PERIOD}))"
_TIME = rf"(?:{_DATE}[^\d\n\]]{{1,10}}{_CLOCK}|{_CLOCK}, {_DATE})"
_CLOCK_FIRST = re.compile(rf"^({_CLOCK}), ({_DATE})$")
_OLD_START = rf"({_TIME}): (?=[^\n:]{{1,100}}: )|(?=.{{8,25}}:\d\d:\d\d)({_TIME}): "  # before a sender, or with seconds
_START = re.compile(rf"^[\u200e\u200f]{{0,2}}(?:\[({_TIME})\]:? |({_TIME}) [-–] |{_OLD_START})", re.MULTILINE)
# A colon between quotes is in the subject that a notice reports. A name may hold a nickname in quotes.
_SENDER = re.compile(r"""((?:[^\n:"“„«]|["“„«][^\n:"“”»]{0,40}["“”»]){1,100}):(?: |$)""", re.MULTILINE)
_NOTICE = re.compile(r"\b(?:changed|created|added|removed|left|joined|pinned|end-to-end|security code)\b")
_OF_A_GROUP = re.compile(r"""["“„«]|\b(?:group|added|joined|left)\b""")  # in any language, its subject is quoted
_POLL = re.compile(rf"{_MARK}[^\n:]{{1,20}}[:：] *\n")
_LINK_OR_FILE = re.compile(r"<.*>|https://|Location: ")
_LINE_OF_IRC = re.compile(r"(?m)^\[[^\]\n]{10,40}\] <[^\s<>]{1,40}> ")
_TAGGED = re.compile(r"@\u2068([^\u2068\u2069\n]+)\u2069|(?<!\w)@(\d{7,15})\b")


def _name(text: str) -> str:
    """Without the ~ of someone who is no contact. A phone number is spelled as in a mention."""
    name = (names.clean_handle(text) or "").lstrip("~").strip()
    return "+" + re.sub(r"\D", "", name) if re.fullmatch(r"\+[\d\s()\u2011-]+", name) else name


@functools.lru_cache(16)
def _chat(path: str) -> str:
    """Only the file's name says which chat it is. On iOS that is the name of the archive around _chat.txt."""
    name = stem_of(folder_of(path) if stem_of(path) in ("_chat", "chat") else path)
    return re.sub("^WhatsApp Chat (?:with|-) ", "", name)


def _is_notice(entry: str, text: str) -> bool:
    """On iOS a notice has a sender, as a post has. Its text begins with _MARK; for a picture, so does the line."""
    if notices.WHATSAPP_CALL.match(text):
        return True
    if not text.startswith(_MARK):
        return False
    line = text.partition("\n")[0][:300]
    if _POLL.match(text) or _LINK_OR_FILE.search(line) or notices.is_placeholder(line):
        return False
    return not entry.startswith(_MARK) or bool(_NOTICE.search(line))


def _recognizes(entry: str) -> bool:
    start = _START.match(entry)
    if not start or entry.startswith(("<", "*"), start.end()) or _LINE_OF_IRC.search(entry, 0, 5000):
        return False  # a log of IRC has such times too, followed by <nick> or by the star of an action
    is_title = "\n" in entry.strip() and not _SENDER.match(entry, start.end()) and not _START.search(entry, start.end())
    return not is_title  # of a table, with the time of its export


def _read(entry: str, context: Context) -> list[Post | Unused]:
    if not (start := _START.match(entry)):
        return [Post()]
    if not (sender := _SENDER.match(entry, start.end())) or _NOTICE.search(sender[1]):
        context.is_group |= bool(_OF_A_GROUP.search(entry, start.end()))
        return [IGNORE]
    author, text = _name(sender[1]), entry[sender.end() :]
    context.add_person(author)  # on iOS a group sends its own notices, so it never passes for a chat of two
    if _is_notice(entry, text):
        return [IGNORE]
    tagged = [(_name(name or f"+{number}"), None) for name, number in _TAGGED.findall(text)]
    partner = context.partner_of(author) if len(context.people) < 3 else []
    written = _CLOCK_FIRST.sub(r"\2, \1", names.clean_handle(start[start.lastindex or 0]) or "")
    mentions = [*tagged, *context.full_names_in(text), *partner]
    return [Post(author, written, mentions, community=_chat(context.path), text=text)]


FORMAT = Format(
    "whatsapp",
    _recognizes,
    _read,
    has_links=False,
    has_local_times=True,
    record_start=_START,
    side_files=(SideFiles(r"_chat\.txt|[^/]*WhatsApp[^/]*\.txt", r"\d{8}-[^/]*|[A-Z]{3}-\d{8}-WA[^/]*"),),
)
