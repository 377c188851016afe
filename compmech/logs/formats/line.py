"""LINE's export of a chat. A line gives the day, and times are on the clock of the device that exported it.

- A post is a message, but not a call. It mentions each sender's full name after an @. There are no parents.
- In a chat of two, each message mentions the other person. A group in which only two people write counts as a chat of
  two, unless its title or a notice shows otherwise.
- Two people of one name count as one. The desktop app does not mark where a name ends, so names are inferred, with a
  warning.

[LINE] Chat history in Bean plot
Thu, 03/14/2024
09:05TABTilda MarshTABtext

The desktop app writes no title, and only spaces between the time, the name and the text:

2024.03.14 Thursday
09:05 Tilda Marsh text
"""

import re
from dataclasses import dataclass, field
from datetime import date

from compmech.logs.fields import names, times
from compmech.logs.formats.base import Context, Format, Post
from compmech.logs.rejects import EXCERPT, IGNORE, Unused
from compmech.paths import stem_of

_PERIOD = rf"(?i:{times.PERIOD})"
_CLOCK = rf"(?:{_PERIOD} ?)?\d\d?[:.]\d\d(?:[^\S\n\t]?{_PERIOD}| น\.)?"
_DATE = r"(?P<era>[RH]|令和|平成|民國)?(?P<date>\d{1,4}(?:[/.-] ?|[年년] ?)\d\d?(?:[/.-] ?|[月월] ?)\d{1,4})"
_DAY = rf"(?P<before>[^\d\s]{{1,14}}(?: \d,)? )?(?:[พค]\.ศ\. ?)?{_DATE}(?P<after>[^\d\n\t]{{0,20}})"
_START = re.compile(rf"^(?:(?P<clock>{_CLOCK})(?P<gap>[\t ])|{_DAY}$)", re.MULTILINE)
_BEGINNING = re.compile(rf"\[LINE\].*\n(?:.*\n){{0,4}}?{_DAY}\n+{_CLOCK}[\t ]|\[LINE\].*\n.*\d[:.]\d\d.*\s*$")
_UNTITLED = re.compile(rf"{_DAY}\n{_CLOCK}\t.*\t|\d{{4}}\.\d\d\.\d\d [^\d\s]+\n{_CLOCK} (?![<*-])(?!\S+: )")
_TITLES = {  # and whether each is a group's. Android words the title of a group as that of a chat of two
    r"Chat (?:history )?with (.+)|(.+)とのトーク(?:履歴)?|[與与](.+)的聊天.*|ประวัติการ\S+?กับ ?(.+)"
    r"|(.+?) ?님?[과와]의 대화.*|.*?(?i:obrolan|chat) dengan (.+)": False,
    r"Chat (?:history )?in (.+)|(.+)のトーク(?:履歴)?|(.+)的聊天.*|ประวัติการ\S+?(?:ในกลุ่ม|ใน|ของ) ?(.+)"
    r"|.*?(?i:obrolan|chat) di (.+)": True,
    "(.*)": False,
}
_YEAR_BEFORE = {"R": 2018, "令和": 2018, "H": 1988, "平成": 1988, "民國": 1911}
_BUDDHIST_YEARS = 543
_WEEKDAYS = ("mon|sen|จ", "tue|sel|อัง|อ\\.", "wed|rab|พุ|พ\\.", "thu|kam|พฤ", "fri|jum|ศ", "sat|sab|ส|เส", "sun|min|อา")
_CALL = "☎"
_OF_A_GROUP = re.compile(r"\b(?:group|joined|invited|grup|bergabung)\b|グループ|群組|群组|กลุ่ม|그룹|초대")
# The desktop app words a notice as it does a post.
_NOTICE = re.compile(
    r".{1,60} (?:(?:joined|left) the (?:group|chat)|unsent a message|(?:invited|added|removed) .+ (?:to|from) the group"
    r"|changed the group's .+|bergabung (?:dengan|ke) grup|(?:keluar dari|meninggalkan) grup)\.?|Message unsent\.?"
    r"|.*(?:が(?:グループ[にを])?(?:参加|退会|退出)しました|をグループ(?:に招待|に追加|から削除)しました|送信を取り消しました)。?"
    r"|.*(?:已?(?:加入|退出|離開|离开)(?:群[組组]|聊天)|已收回訊息|撤回了一条消息)。?"
    r"|.*(?:เข้าร่วมกลุ่ม|ออกจากกลุ่ม|ยกเลิกข้อความ)(?:แล้ว)?|.*님이 (?:그룹.{0,2} )?(?:참여했|들어왔|나갔)습니다\.?"
)
_LONGEST_NAME = 4  # words
_MOST_NAMESAKES = 3
_SPACED = (
    "is from LINE's desktop app, which does not mark where a name ends or a message begins. Check the authors with "
    "`compmech inspect`, or export the chat from a phone."
)


@dataclass
class _Words:
    """How lines go on after the same first words. Where they begin to vary, a name has ended."""

    lines: int = 0
    following: dict[str, "_Words"] = field(default_factory=dict)

    def add(self, words: list[str], is_first: bool = True) -> None:
        self.lines += 1
        if words and (is_first or words[0] in self.following or len(self.following) <= _MOST_NAMESAKES):
            self.following.setdefault(words[0], _Words()).add(words[1:], is_first=False)

    def names(self, start: str) -> list[str]:
        after = self.following
        least = 2 if len(after) == 1 else 4
        goes_on = sum(one.lines for one in after.values()) == self.lines and len(after) <= _MOST_NAMESAKES
        if not (goes_on and all(one.lines >= least and one.following for one in after.values())):
            return [start]
        return [name for word, one in after.items() for name in one.names(f"{start} {word}")]


@dataclass
class _Chat:
    title: str
    saved: str = ""  # the line that says when
    day: str | None = None
    shape: tuple[bool, ...] | None = None  # of the lines that give a day
    order: str | None = None  # of day and month, if the first day settles it
    gap: str | None = None  # what follows the time of a message
    words: _Words = field(default_factory=_Words)
    authors: set[str] | None = None  # as those words show
    last: Post | None = None


def _dates(found: re.Match[str]) -> dict[str, date]:
    """What a date may be, by the order of its parts."""
    parts = re.findall(r"\d+", found["date"])
    orders = ["ymd"] if found["era"] or len(parts[0]) > 2 else ["dmy", "mdy"]
    dates = {}
    for order in orders:
        year, month, day = (int(parts[order.index(part)]) for part in "ymd")
        year += _YEAR_BEFORE.get(found["era"], 2000 if year < 100 else -_BUDDHIST_YEARS if year > 2500 else 0)
        try:
            dates[order] = date(year, month, day)
        except ValueError:
            continue
    return dates


def _order(first_day: re.Match[str], saved: str) -> str | None:
    """A day above 12 settles it, here or in the date of the export, and so may the day of the week."""
    dates, word = _dates(first_day), (first_day["before"] or first_day["after"]).strip(" (").lower()
    by_weekday = [order for order, day in dates.items() if re.match(_WEEKDAYS[day.weekday()], word)]
    of_export = _dates(found) if (found := re.search(_DATE, saved)) else {}
    settled = (list(orders) for orders in (dates, by_weekday, dates.keys() & of_export) if len(orders) == 1)
    return next(settled, ["dmy" if re.search("[ก-๛]", word) else None])[0]


def _begins_a_day(entry: str, start: re.Match[str], chat: _Chat) -> bool:
    """A date within a message has more of the message after it, or is spelled unlike the others."""
    shape = (bool(start["before"]), bool(start["after"]), *(mark in start[0] for mark in '/.-(（"'))
    shape = shape if not start["before"] else shape[:3]  # Thai abbreviates a weekday with a point
    if entry[start.end() :].strip() or not (dates := _dates(start)) or chat.shape not in (None, shape):
        return False
    if not chat.shape:
        chat.shape, chat.order = shape, _order(start, chat.saved)
    if chat.order:
        chat.day = str(dates[chat.order]) if chat.order in dates else None
    else:  # it is left to the other dates of the file, or to the settings
        chat.day = "/".join([*re.findall(r"\d+", start["date"])[:2], str(min(dates.values()).year)])
    return True


def _chat(entry: str, context: Context) -> _Chat:
    if "chat" not in context.notes:
        heading = entry if entry.startswith("[LINE]") else stem_of(context.path)
        title, _, saved = heading.removeprefix("[LINE]").strip().partition("\n")
        found, context.is_group = next(
            (found, is_group) for pattern, is_group in _TITLES.items() if (found := re.fullmatch(pattern, title))
        )
        context.notes["chat"] = _Chat(found[found.lastindex or 0].strip(' "「」') or stem_of(context.path), saved)
    return context.notes["chat"]


def _after_tab(rest: str) -> tuple[str, str]:
    """The name, which a notice lacks, and the text."""
    name, tab, text = rest.partition("\t")
    return (name, text) if tab and "\n" not in name else ("", rest)


def _after_space(rest: str, chat: _Chat, context: Context) -> tuple[str, str]:
    words = rest.partition("\n")[0].split(" ", _LONGEST_NAME + 1)[: _LONGEST_NAME + 1]
    if len(words) < 2 or _NOTICE.fullmatch(rest.rstrip()):
        return "", rest
    chat.words.add(words)
    if chat.authors is None and (whole := context.finished) is not context:
        firsts = whole.notes["chat"].words.following
        chat.authors = {name for word, after in firsts.items() for name in after.names(word)}
        whole.people.clear()  # the first pass knew only the first word of each name
        whole.names.clear()
        for name in sorted(chat.authors):
            whole.add_person(names.clean_handle(name))
    starts = (" ".join(words[:count]) for count in range(1, len(words)))
    name = next((start for start in starts if start in (chat.authors or ())), words[0])
    return name, rest[len(name) + 1 :]


def _unquoted(text: str) -> str:
    text = text.rstrip("\n")
    return text[1:-1].replace('""', '"') if "\n" in text and text[0] == text[-1] == '"' else text


def _recognizes(text: str) -> bool:
    return bool(_BEGINNING.match(text) or _UNTITLED.match(text))


def _read(entry: str, context: Context) -> list[Post | Unused]:
    is_first, chat, start = "chat" not in context.notes, _chat(entry, context), _START.match(entry)
    if (is_first and not start) or (start and start["date"] and _begins_a_day(entry, start, chat)):
        return []
    chat.gap = chat.gap or (start["gap"] if start else None)
    if not start or not start["clock"] or start["gap"] != chat.gap:
        if chat.last:
            chat.last.text = _unquoted(chat.last.text + "\n" + entry)
        return []
    rest, chat.last = entry[start.end() :], None
    name, text = _after_tab(rest) if chat.gap == "\t" else _after_space(rest, chat, context)
    if not (author := names.clean_handle(name)):
        context.is_group |= bool(_OF_A_GROUP.search(text))
        return [IGNORE]
    context.add_person(author)
    if text.startswith(_CALL):
        return [IGNORE]
    if not chat.day:
        return [Unused(entry[:EXCERPT], "no line above it gives a date that can be read")]
    mentions = [*context.full_names_in(text), *(context.partner_of(author) if len(context.people) < 3 else [])]
    written, warning = f"{chat.day} {start['clock'].removesuffix(' น.')}", _SPACED if chat.gap == " " else None
    chat.last = Post(author, written, mentions, community=chat.title, text=_unquoted(text), warning=warning)
    return [chat.last]


FORMAT = Format(
    "line", _recognizes, _read, record_start=_START, has_links=False, has_warnings=True, has_local_times=True
)
