"""KakaoTalk's export of a chat. Times are on the clock of the device that exported it.

- It may be in Korean or English. A message mentions each sender's full name after an @. There are no parents.
- In a chat of two, each message mentions the other person. A group in which only two people write counts as a chat of
  two, unless its title or a notice shows otherwise.
- Two people of one name count as one.

[Tilda Marsh] [오후 4:25] text                      on Windows, below a line that gives the day
2021년 9월 22일 오후 4:25, Tilda Marsh : text       on Android
Sep 22, 2021 at 4:25 PM, Tilda Marsh : text        on iOS
2021-09-22 16:25:51,"Tilda Marsh","text"           on a Mac
"""

import re

from compmech.logs.fields import names
from compmech.logs.formats.base import Context, Format, Post
from compmech.logs.rejects import EXCERPT, IGNORE, Unused
from compmech.paths import stem_of

_CLOCK = r"(?:(?:오[전후]|[AP]M) )?\d\d?:\d\d(?::\d\d)?(?:[^\S\n]?(?i:[ap]\.?m\.?))?"
_DATE = (
    r"\d{4}(?:년 ?|[./-] ?)\d\d?(?:월 ?|[./-] ?)\d\d?[일.]?|[A-Z][a-z]{2,8}\.? \d\d?, \d{4}"
    r"|\d\d? [A-Z][a-z]{2,8},? \d{4}|\d\d?/\d\d?/\d{2,4}"
)
_DAY = rf"(?:[A-Z][a-z]+day,? )?(?P<day>{_DATE})(?: \S요일| [A-Z][a-z]+day)?"
_TIME = rf"(?:{_DATE})(?:,| at)? {_CLOCK}|{_CLOCK}, (?:{_DATE})"
# The name of the outermost group says what kind of line it is.
_START = re.compile(
    rf"^(?:(?P<windows>\[(?P<name>.{{1,100}}?)\] \[(?P<clock>{_CLOCK})\](?: |$))"
    rf"|(?P<heading>(?P<rule>-{{5,}} )?{_DAY}(?(rule) -{{5,}})$)"
    r"|(?P<mac>(?P<second>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)?,(?(second)(?! )|(?=\"\",)))"
    rf"|(?P<phone>(?P<time>{_TIME})(?:(?P<comma>, )|: |$)))",
    re.MULTILINE,
)
_CLOCK_FIRST = re.compile(rf"^({_CLOCK}), (.*)")
_SENDER = re.compile(r"(.{1,100}?) :(?: |$)", re.MULTILINE)
_CELLS = re.compile(r'(?:"((?:[^"]|"")*+)"|([^",\n]*+)),(.*)', re.DOTALL)
_HEADER = "Date,User,Message"
_BEGINNING = re.compile(
    r".*\n(?:저장한 날짜|Date Saved) ?: |.*(?:카카오톡 대화|KakaoTalk Chats).*\n+-{5,} "
    rf'|{_HEADER}(?:,Deleted)?\n\d{{4}}-\d\d-\d\d \d\d:\d\d:\d\d,"[^\n]*","'
    rf"|-{{5,}} {_DAY} -{{5,}}\n(?:.*\n){{0,5}}\[.+\] \[{_CLOCK}\]"
)
_TITLE = re.compile(
    r"(?:KakaoTalk Chats with )?(.*?)(?P<size> \(\d+(?:명| people)?\)| \d+(?= 님?과? ?카카오톡))?"
    r"(?: ?님?과? 카카오톡 대화| with KakaoTalk Chats)?(?:-\d+\.txt)?"
)
_FILE_OF_MAC = re.compile(r"^KakaoTalk_Chat_|(?:_\d{4}(?:-\d\d){5})?\.csv$")
# Windows gives a notice no time, and a Mac gives it a sender, so there only its wording tells it from a message.
_OF_MEMBERS = (
    r"님[이을] (?:들어왔|나갔|초대(?:했|하였)|내보냈)습니다\.(?:채팅방을 .*)?"
    r"| (?:invited .+|(?:joined|left) this chatroom|has been removed from this chatroom)\."
)
_MEMBERS_CHANGE = re.compile(rf"(?m)^.{{1,500}}(?:{_OF_MEMBERS})$")
_OTHER_NOTICE = re.compile(
    "메시지가 삭제되었습니다\\.|채팅방 관리자가 메시지를 가렸습니다\\.|.*님이 부?방장이 되었습니다\\."
)


def _recognizes(text: str) -> bool:
    return bool(_BEGINNING.match(text))


def _note_title(entry: str, context: Context) -> None:
    line = entry.strip().partition("\n")[0]
    is_untitled = line.startswith((_HEADER, "Talk_")) or _START.match(line)
    title = _TITLE.fullmatch(_FILE_OF_MAC.sub("", stem_of(context.path)) if is_untitled else line)
    assert title
    context.notes["title"] = title[1] or stem_of(context.path)
    context.is_group = int(re.sub(r"\D", "", title["size"] or "0")) > 2
    if line.startswith(_HEADER):
        context.notes["device"] = "mac"


def _without_notices(text: str, context: Context) -> str:
    """On Windows, notices follow a message as if they were its last lines."""
    first, *more = text.rstrip("\n").split("\n")
    while more and ((of_members := _MEMBERS_CHANGE.match(more[-1])) or _OTHER_NOTICE.fullmatch(more[-1])):
        context.is_group |= bool(of_members)
        more.pop()
    return "\n".join([first, *more])


def _message(start: re.Match[str], rest: str, context: Context) -> tuple[str, str | None, str]:
    """The sender, which a notice lacks, the time and the text."""
    if start["windows"]:
        day = context.notes.get("day")
        return start["name"], day and f"{day} {start['clock']}", _without_notices(rest, context)
    if start["phone"]:
        sender = _SENDER.match(rest) if start["comma"] else None
        time = _CLOCK_FIRST.sub(r"\2, \1", start["time"])
        return (sender[1], time, rest[sender.end() :]) if sender else ("", time, rest)
    if not (cells := _CELLS.match(rest)):
        return rest, None, ""
    name, text = (cells[1] or cells[2] or "").replace('""', '"'), cells[3].rstrip("\n")
    text = text[1 : text.rfind('"') or None].replace('""', '"') if text.startswith('"') else text
    is_notice = (text.startswith(name) and _MEMBERS_CHANGE.fullmatch(text)) or _OTHER_NOTICE.fullmatch(text)
    return "" if is_notice else name, start["second"], text


def _read(entry: str, context: Context) -> list[Post | Unused]:
    notes, start = context.notes, _START.match(entry)
    if "title" not in notes:
        _note_title(entry, context)
    if not start:
        return []
    rest = entry[start.end() :]
    device = ("windows" if start["rule"] else "phone") if start["heading"] else start.lastgroup
    # A line in the style of another device was pasted into a message.
    if notes.setdefault("device", device) != device or (start["day"] and not start["rule"] and rest.strip()):
        if last := notes.get("last"):
            last.text += "\n" + _without_notices(entry, context)
        return []
    notes["last"] = None
    if start["heading"]:
        notes["day"] = start["day"]
        context.is_group |= bool(_MEMBERS_CHANGE.search(rest))
        return []
    name, time, text = _message(start, rest, context)
    if not (author := names.clean_handle(name)):
        context.is_group |= bool(_MEMBERS_CHANGE.match(text))
        return [IGNORE] if text.strip() else []
    if not time:
        return [Unused(entry[:EXCERPT], "not a message of KakaoTalk with a date")]
    context.add_person(author)
    mentions = [*context.full_names_in(text), *(context.partner_of(author) if len(context.people) < 3 else [])]
    notes["last"] = Post(author, time, mentions, community=notes["title"], text=text.rstrip("\n"))
    return [notes["last"]]


FORMAT = Format("kakaotalk", _recognizes, _read, record_start=_START, has_links=False, has_local_times=True)
