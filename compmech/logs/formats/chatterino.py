"""Chatterino's logs of Twitch's chat. An author is a login, which follows any display name in another script.

- A message mentions each @name. There are no parents. The community comes from the name of the file or its folder.

# Start logging at 2021-09-22 16:25:00 CEST
[16:25:51] tilda: @osric text
[16:25:52] 틸다 tilda: text
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from compmech.logs.fields import times
from compmech.logs.formats.base import Context, Format, Post, handles_in
from compmech.logs.rejects import EXCERPT, IGNORE, Unused
from compmech.paths import stem_of

_HEADING = re.compile(r"# (?:Start|Stop) logging at (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) ?(.*)")
_LINE = re.compile(
    r"(?:#(?P<channel>\S+) )?\[(?P<time>[^\]]{4,30})\] *(?P<rest>.*)"
)  # the log of mentions has channels
_MESSAGE = re.compile(r"(?:(\S+) )?(?!(?:Error|Warning|AutoMod|Announcement):)([A-Za-z0-9_]{1,40}):(?: (.*)|$)")
_MODERATION = re.compile(r"(\w+) (?:(?:un)?timed out|(?:un)?banned|warned) \w+(?: for [\w ]+)?(?:\.|: .*)")
_DAY_OR_STREAM = re.compile(r"-(?:\d{4}-\d\d-\d\d|\d{9,})$")
_EPOCH = datetime(1970, 1, 1)


@dataclass
class _Clock:
    """The time that a file has reached."""

    now: datetime
    zone: str  # empty unless the heading's name for it has one meaning

    def timestamp(self, written: str) -> str:
        if not (moment := times.parse(f"{self.now.date()} {written}")):
            return f"{written} {self.zone}"  # the settings may add a date
        earlier, self.now = self.now, _EPOCH + timedelta(seconds=moment.clock)
        if self.now < earlier - timedelta(hours=12):  # the log of a stream goes on past midnight
            self.now += timedelta(days=1)
        return f"{self.now} {self.zone}"


def _recognizes(text: str) -> bool:
    return bool(_HEADING.match(text))


def _read(entry: str, context: Context) -> list[Post | Unused]:
    if (heading := _HEADING.match(entry)) and (moment := times.parse(heading[1])):
        zone = heading[2] if times.parse(f"{heading[1]} {heading[2]}") else ""
        context.notes["clock"] = _Clock(_EPOCH + timedelta(seconds=moment.clock), zone)
        return []
    if not (line := _LINE.match(entry)) or "clock" not in context.notes:
        return [Unused(entry[:EXCERPT], "not a line of Chatterino with a date and a time")]
    time = context.notes["clock"].timestamp(line["time"])
    if not (message := _MESSAGE.fullmatch(line["rest"])):
        return [IGNORE]
    display_name, login, text = message[1], message[2].lower(), message[3] or ""
    is_phrase = display_name and display_name.isascii() and display_name.lower() != login
    if is_phrase or ((action := _MODERATION.fullmatch(text.strip())) and action[1].lower() == login):
        return [IGNORE]
    channel = line["channel"] or _DAY_OR_STREAM.sub("", stem_of(context.path))
    return [Post(None, time, handles_in(text), login, community=channel.lower(), text=text)]


FORMAT = Format(
    "chatterino",
    _recognizes,
    _read,
    record_start=re.compile("^(?=.)", re.MULTILINE),
    has_links=False,
    has_local_times=True,
)
