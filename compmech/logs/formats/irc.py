"""Logs of IRC and of Twitch's chat, as most clients and bots write them. An author is a nickname, in any letter case.

- A post is a message or action. It mentions a nickname that begins the line, or follows an @. There are no parents.
- A line without a date takes it from one such as `--- Day changed`, or else from the file's path. Most logs are on the
  clock of the device that wrote them.
- Someone who changes their nickname becomes a new author. Each name behind a webhook or bridge is an author.
- The community comes from the name of the file or its folder.
- Lines such as `[2024-01-01 12:00:00] tilda: hello` may also be WhatsApp's. If nothing else tells, a warning asks for
  `input.format`.

16:25 <@tilda> osric: text
[2021-09-22 16:25:51] <tilda> text
Sep 22 16:25:51 <tilda>TABtext
(16:25:51) tilda: text
[2021-09-22 16:25:51] tilda: text
2021-09-22 16:25:51TABtildaTABtext
"""

import functools
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

from compmech.logs.fields import names, times
from compmech.logs.formats.base import Context, Format, Post
from compmech.logs.layout import Person
from compmech.logs.rejects import EXCERPT, IGNORE, NO_DAY, Unused
from compmech.paths import stem_of

_NICK = r"[\w\[\]\\`^{|}-]{1,40}+"
_BRIDGED_NICK = rf"{_NICK}(?:[./]{_NICK})*+"  # other chats allow more characters
_CLOCK = r"(?P<clock>\d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?: ?[AaPp][Mm])?(?:Z| ?[+-]\d\d:?\d\d| UTC| GMT)?)"
_STAMP = re.compile(
    rf"[\[(]?(?:(?P<day>\w[\w ,./-]{{4,40}}?)(?:[T _]|\] \[))??{_CLOCK}[\])]?(?: \|(?= ))?(?=[\s<]|-!-)"
    r"|(?P<epoch>\d{10})(?= )"
)
_MESSAGE = re.compile(
    rf"\s*+<[ @+%~&!]*+({_BRIDGED_NICK})(?:[:!][^\s>]*)?>(?:\s++(.*))?|\t[@+%~&!]?(?![-\d])({_BRIDGED_NICK})\t(.*)"
    rf"| (?:\S++ )?:({_NICK})!\S++ PRIVMSG \S++ :(.*)"  # as the server sent it
)
# Pidgin, Textual and Twitch's loggers put no brackets around the nickname. Some of the last name the channel first.
_BARE_MESSAGE = re.compile(rf" (?:#\w++ )?[@+]?({_NICK}): (.*)")
# WhatsApp on iOS also writes "[date time] name: text". Only it has a comma after the date, a mark of writing direction
# before a line or a text, or a sender who is a phone number or has a full name.
_SIGN_OF_WHATSAPP = re.compile(
    r"(?m)^[\u200e\u200f]|^\[[^\]\n]{5,20}, "
    r"|^\[[^\]\n]{10,40}\] (?:[~\u202a]|\+\d|[^:\n]{1,100}: \u200e|[^\W\d_a-z]\w* [^\W\d_a-z][^:\n]{0,40}: )"
)
_ACTION = re.compile(rf"\s++(?:\*|Action:|—)\s++[@+%~&]?({_BRIDGED_NICK})\s(.*)")
_NOTICE = re.compile(
    r"\s*+(?:-!-|\*{1,3}|-->|<--|-{2,3}|={3}|=!=|-[^\s-]\S*-|[→←⇐])\s"
    rf"| {_NICK} (?:[(\[]\S+[)\]] )?(?:(?:has )?(?:joined|left|quit|parted)|is now known as)\b"
)
_HEADING = re.compile(
    r"--- (?:Log|Day) |\*{4} (?:BEGIN|ENDING) LOGGING|Session (?:Start|Time|Close|Ident): |=== "
    r"|Conversation with \S+ at "
)
_DAY_IN_HEADING = re.compile(r"\b(\w{3})\.? +(\d\d?) (?:[\d:]{8} )?(\d{4})$|\b(\d{4}-\d\d-\d\d)(?: [\d:]{8})?$")
# In the file's name, or as the whole name of its folder: any other may be the day of a backup.
_DAY = r"((?:19|20)\d\d)[-_./]?(0[1-9]|1[0-2])[-_./]?([0-2]\d|3[01])"
_DAYS_IN_PATH = (
    re.compile(rf"(?<!\d){_DAY}(?!\d)[^/]*$"),
    re.compile(rf"/{_DAY}/[^/]*$"),
    re.compile(r"\.(\d\d)([A-Z][a-z]{2})(\d{4})$"),  # Eggdrop's
)
# A day, month or year in a name, with any time of day and zone after it.
_DATE_IN_NAME = re.compile(
    rf"(?<!\d){_DAY}(?:[-_.T ][\d.:+-]+[A-Z]*\b)?|(?<![^-_. ])(?:\d\d[A-Z][a-z]{{2}})?(?:19|20)\d\d(?:[-_.]?\d\d)?$"
)
_CHANNEL_IN_LINE = re.compile(r" (#\w++) ")
_MONTH_NAMES = {"Mär": "Mar", "Mrz": "Mar", "Mai": "May", "Okt": "Oct", "Dez": "Dec"}  # irssi follows the locale
_FORMATTING = re.compile(r"\x03(?:\d\d?(?:,\d\d?)?)?|[\x02\x0f\x16\x1d\x1f]")
# HexChat and mIRC put a star before their notices, as before an action.
_NO_ACTION = re.compile(
    r"\(\S+@|has (?:joined|left|quit|kicked|changed)|is now known|was kicked|sets (?:mode|ban)|changes topic"
    r"|(?:gives|removes) .*(?:status|voice|ban)"
)
_RELAYED = re.compile(r"<([^<>]{1,40})> (.*)")
_ADDRESS = re.compile(rf"@?({_BRIDGED_NICK})(?:([:,])(?:\s+|$)|\s+|$)")
_LABEL = re.compile(
    r"note|edit|ps|btw|fyi|re|eg|ie|error|warning|info|question|q|a|example|update|todo|hint|also|so|ok"
)


@dataclass
class _Calendar:
    """The day that a file has reached."""

    day: date | None
    second: int = 0  # of that day

    def timestamp(self, stamp: re.Match[str]) -> str | None:
        written, clock = stamp["day"], stamp["clock"]
        if stamp["epoch"] or (written and not re.fullmatch(r"[A-Z][a-z]{2} +\d\d?", written)):
            return stamp["epoch"] or f"{written} {clock}"
        if not self.day:
            return None
        if written:  # without its year
            has_turned = (day := _day(f"{written} {self.day.year}")) and day < self.day - timedelta(days=1)
            self.day = (_day(f"{written} {self.day.year + 1}") if has_turned else day) or self.day
            return f"{written} {self.day.year} {clock}"
        hour, minute = map(int, re.findall(r"\d+", clock)[:2])
        hour = hour % 12 + 12 * ("p" in clock.lower()) if re.search("(?i)[ap]m", clock) else hour
        earlier, self.second = self.second, hour * 3600 + minute * 60
        if self.second < earlier - 2 * 3600:  # by more than daylight saving explains
            self.day += timedelta(days=1)
        return f"{self.day} {clock}"


def _day(text: str) -> date | None:
    moment = times.parse(f"{' '.join(text.split())} 0:00")
    return date(1970, 1, 1) + timedelta(seconds=moment.clock) if moment and moment.clock < 10**11 else None


def _calendar(line: str, context: Context) -> _Calendar:
    if "calendar" not in context.notes:
        in_path = next(filter(None, (pattern.search(context.path) for pattern in _DAYS_IN_PATH)), None)
        context.notes["calendar"] = _Calendar(_day("-".join(in_path.groups())) if in_path else None)
    is_heading = _HEADING.match(line) or re.match(r"\[00:00(?::00)?\] --- ", line)
    if is_heading and not line.startswith("===") and (found := _DAY_IN_HEADING.search(line)):
        context.notes["calendar"] = _Calendar(
            _day(found[4] or f"{_MONTH_NAMES.get(found[1], found[1])} {found[2]} {found[3]}")
        )
        context.notes["stars its notices"] = line.startswith(("*", "Session"))
    return context.notes["calendar"]


@functools.lru_cache(16)
def _channel_in(path: str) -> str | None:
    """Of the file's name and its nearest folders, without dates: the first with a #, or else with a letter."""
    parts = [_DATE_IN_NAME.sub("", stem_of(part)).strip("-_. ") for part in path.split("/")[:-5:-1]]
    named = [part for part in parts if "#" in part] or [part for part in parts if any(map(str.isalpha, part))]
    return named[0].lower() if named else None


def _is_of_irc(line: str, may_be_whatsapp: bool) -> bool:
    if not (stamp := _STAMP.match(line)):
        return bool(_HEADING.match(line))
    may_be_bare = not stamp["day"] or (line.startswith("[") and not may_be_whatsapp)
    is_bare = may_be_bare and _BARE_MESSAGE.fullmatch(line, stamp.end())
    is_known = is_bare or any(pattern.match(line, stamp.end()) for pattern in (_MESSAGE, _ACTION, _NOTICE))
    return bool(is_known and line.count("\t") < 3)


def _recognizes(text: str) -> bool:
    """A table with tabs is no log of WeeChat's if it has a header, or if its third column holds nicknames too."""
    lines = [line for line in _FORMATTING.sub("", text[:5000]).split("\n")[:20] if line.strip()]
    may_be_whatsapp = bool(_SIGN_OF_WHATSAPP.search(text[:5000]))
    are_of_irc = [_is_of_irc(line, may_be_whatsapp) for line in lines]
    if not lines or not (are_of_irc[0] or (len(lines) > 2 and not re.search("[\t,;|{]", lines[0]))):
        return False
    cells = [line.split("\t")[1:] for line in lines if line.count("\t") == 2]
    nicks = {nick for nick, _ in cells}
    return sum(are_of_irc) - sum(last in nicks for _, last in cells) > len(lines) / 2


def _spoken(line: str, start: int, context: Context) -> tuple[str, str] | None:
    """The nickname and the text of a message or an action."""
    if message := _MESSAGE.fullmatch(line, start):
        context.notes["brackets its nicks"] = True
        return message[1] or message[3] or message[5], message[2] or message[4] or message[6] or ""
    if (bare := _BARE_MESSAGE.fullmatch(line, start)) and "brackets its nicks" not in context.finished.notes:
        return bare[1], bare[2]
    if not (action := _ACTION.fullmatch(line, start)) or _NO_ACTION.match(action[2]):
        return None
    is_unknown = context.notes.get("stars its notices") and action[1].lower() not in context.finished.names
    return None if is_unknown else (action[1], action[2])


def _behind_relay(nick: str, text: str, context: Context) -> tuple[str, str]:
    """A bridge to another chat begins nearly every line with the name of its true author."""
    relayed = _RELAYED.fullmatch(text)
    context.notes.setdefault("lines", Counter())[nick, bool(relayed)] += 1
    if not relayed:
        return nick, text
    lines = context.finished.notes["lines"]
    is_bridge = lines[nick, True] > max(2, 4 * lines[nick, False])
    context.names.setdefault(names.folded(relayed[1]), None)
    return (relayed[1], relayed[2]) if is_bridge else (nick, text)


def _addressed(text: str, context: Context) -> list[Person]:
    """The nicknames that begin a line. One that is not in this file needs a colon to be told from a word."""
    found, position = names.handles_in_text(text) if "@" in text else [], 0
    while address := _ADDRESS.match(text, position):
        word, mark = address[1].lower(), address[2]
        is_known = word in context.finished.names and (mark or position == 0 or text[position - 2] == ",")
        is_like_a_nick = re.fullmatch(_NICK, word) and not word[0].isdigit() and not _LABEL.fullmatch(word)
        if not (is_known or (mark == ":" and position == 0 and is_like_a_nick)):
            break
        found.append(address[1])
        position = address.end()
    return [(nick, None) for nick in found]


def _read(entry: str, context: Context) -> list[Post | Unused]:
    line = _FORMATTING.sub("", entry.rstrip(" \n"))
    calendar, stamp = _calendar(line, context), _STAMP.match(line)
    if not stamp:
        return [IGNORE if _HEADING.match(line) else Unused(line[:EXCERPT], "not a line of an IRC log")]
    time = calendar.timestamp(stamp)
    if not (spoken := _spoken(line, stamp.end(), context)):
        return [IGNORE]
    if not time:
        return [Unused(line[:EXCERPT], NO_DAY)]
    nick, text = _behind_relay(*spoken, context)
    context.add_person(nick.lower())
    is_query = any(part.lower() in context.finished.people for part in re.split("[/.]", context.path)[-3:-1])
    partner = context.partner_of(nick.lower()) if is_query else []  # a private chat is filed under the other's name
    if named := _CHANNEL_IN_LINE.match(line, stamp.end()):
        context.notes["channel"] = named[1].lower()
    channel = context.notes.get("channel") or _channel_in(context.path)
    return [Post(None, time, [*_addressed(text, context), *partner], nick, community=channel, text=text)]


FORMAT = Format(
    "irc", _recognizes, _read, record_start=re.compile("^(?=.)", re.MULTILINE), has_links=False, has_local_times=True
)
