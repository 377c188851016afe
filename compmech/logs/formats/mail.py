"""Mail: mbox files, Mailman's text archives and single messages. A user is an address.

A mail mentions those in To and Cc, and the author of the mail that it answers. Its offset is the sender's own.
"""

import re

from compmech.logs import names, times
from compmech.logs.cells import IGNORE, Unused
from compmech.logs.formats.base import Context, Export, Format, Post

_START = re.compile(
    r"^From [^\n]{0,300}? (?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? [^\n]{3,12} \d\d?:\d\d(?=[^\n]{0,40}$)", re.MULTILINE
)
_HEADER = re.compile(r"^([\w-]++):(.*+(?:\n[ \t].*+)*+)", re.MULTILINE)
_MESSAGE_ID = re.compile(r"<([^<>]+)>")


def _headers(entry: str) -> dict[str, str]:
    top = entry.lstrip("\n").partition("\n\n")[0]
    return {name.lower(): " ".join(value.split()) for name, value in reversed(_HEADER.findall(top))}


def _addresses(header: str) -> list[str]:
    return names.addresses(re.sub(r"(?<=\w) at (?=[\w-]+\.)", "@", header))  # as Mailman hides them


def _sender(headers: dict[str, str]) -> str | None:
    written = headers.get("from", "")
    if " via " in written:  # the list has put its own address in the sender's place
        own = _addresses(headers.get("x-original-from") or headers.get("reply-to", ""))
        others = [address for address in own if address not in _addresses(written)]
        return others[0] if others else written.partition(" via ")[0].rpartition("(")[2].strip("\"' ")
    bare = written.partition(" (")[0]
    if "<" not in written and bare.count("@") > 1:  # scrambled, but always in the same way
        return bare.lower()
    return next(iter(_addresses(written)), bare or None)


def _recognizes(entry: str) -> bool:
    is_alone = re.match(r"[\w-]+: ", entry) and "message-id" in _headers(entry)
    return bool(_START.match(entry) or is_alone) and "from" in _headers(entry)


def _read(entry: str, context: Context) -> list[Post | Unused]:
    headers = _headers(entry)
    if _START.match(entry) and not headers:  # a line of the mail before, which only looks like a start
        return []
    sender = _sender(headers)
    if (sender or "").partition("@")[0] == "mailer-daemon" or "x-imap" in headers:
        return [IGNORE]
    the_list = _addresses(f"{headers.get('list-post', '')},{headers.get('x-beenthere', '')}")
    recipients = _addresses(f"{headers.get('to', '')},{headers.get('cc', '')}")
    answered = (
        _MESSAGE_ID.findall(headers.get("in-reply-to", "")) or _MESSAGE_ID.findall(headers.get("references", ""))[-1:]
    )
    date = re.sub(r" CST$", " -0600", headers.get("date", ""))  # in mail it has one meaning
    post = Post(
        user_id=sender,
        timestamp=date,
        time_zone=times.zone_written_in(date),
        post_id=headers.get("message-id", "").strip("<>") or None,
        mentions=[(address, None) for address in recipients if address not in the_list],
        answers=next(iter(answered), None),
    )
    return [post]


FORMAT = Format(
    "mbox",
    _recognizes,
    _read,
    starts=_START,
    answers_within="folder",
    exports=(Export(r"\d{4}-[A-Z][a-z]+\.txt(?:\.gz)?", r"(?:attachments|database)/.*|pipermail\.pck"),),
)
