"""Mail: mbox files, Mailman's text archives and single messages. An author is an address.

- A mail mentions those in To and Cc, other than the list itself. Its offset from UTC is the sender's own.
- Its parent is the mail in `In-Reply-To`, or else the last in `References`. A mail inside a mail is no post.
- The community is the list in `List-Id` or `List-Post`, or the folder of a Mailman archive.
- Where a list sends as `Tilda Marsh via List`, the author is the original address if a header keeps it, and else the
  name.
"""

import email.errors
import email.header
import re

from compmech.logs.fields import names, times
from compmech.logs.formats.base import Context, Format, Post, SideFiles
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, name_of, stem_of

_DATED = r"[^\n]{0,300}? (?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? [^\n]{3,12} \d\d?:\d\d(?=[^\n]{0,40}$)"
_UNDATED = r"(?:-?\d*+|[^\s@]++@\S++) *+$"  # as Thunderbird and archives of Usenet may write it
_START = re.compile(rf"^From (?:{_DATED}|{_UNDATED})", re.MULTILINE)
_HEADER = re.compile(r"^([\w-]++):(.*+(?:\n[ \t].*+)*+)", re.MULTILINE)
_MESSAGE_ID = re.compile(r"<([^<>]+)>")
_PATCH_DATE = " Mon Sep 17 00:00:00 2001"  # git begins every patch with it
_BOUNDARY = re.compile(r'(?i)boundary="?([^";]+)')
_MONTHS_FILE = r"\d{4}-[A-Z][a-z]+\.txt(?:\.gz)?"  # of Mailman's archive
_OF_THE_SENDER = ("x-original-from", "x-original-sender", "x-mailfrom", "reply-to")


def _headers(entry: str) -> dict[str, str]:
    top = entry.lstrip("\n").partition("\n\n")[0]
    return {name.lower(): " ".join(value.split()) for name, value in reversed(_HEADER.findall(top))}


def _addresses(header: str) -> list[str]:
    return names.addresses(re.sub(r"(?<=\w) at (?=[\w-]+\.)", "@", header))  # as Mailman hides them


def _decoded(header: str) -> str:
    """A name that is not ASCII is written as =?utf-8?q?Zo=C3=AB?=."""
    if "=?" not in header:
        return header
    try:
        return str(email.header.make_header(email.header.decode_header(header[:1000])))
    except (email.errors.MessageError, LookupError, ValueError):
        return header


def _sender(headers: dict[str, str], the_list: list[str]) -> str | None:
    written = headers.get("from", "")
    name, via, _ = _decoded(written).partition(" via ")
    if via:  # the list has put its own address in the sender's place
        own = _addresses(",".join(headers.get(header, "") for header in _OF_THE_SENDER))
        not_own = {*_addresses(written), *the_list}
        name = name if "<" in written else name.partition("(")[2] or name
        return next((address for address in own if address not in not_own), name.strip("\"' "))
    bare = written.partition(" (")[0]
    if "<" not in written and bare.count("@") > 1:  # scrambled, but always in the same way
        return bare.lower()
    return next(iter(_addresses(written)), bare or None)


def _parent_id(headers: dict[str, str]) -> str | None:
    """Old programs write words and an address around the id: Message from Al <al@x.org> of Monday <id>."""
    written = headers.get("in-reply-to", "")
    if ids := _MESSAGE_ID.findall(written):
        return ids[0 if written.startswith("<") else -1]
    return next(reversed(_MESSAGE_ID.findall(headers.get("references", ""))), None)


def _list_name(headers: dict[str, str], the_list: list[str], path: str) -> str | None:
    """Its List-Id, which is most often its address with a dot for the @. Mailman's archive has only its folder."""
    written = headers.get("list-id", "")
    name = next(reversed(_MESSAGE_ID.findall(written)), written) or "".join(the_list[:1])
    if not name and re.fullmatch(_MONTHS_FILE, name_of(path)):
        return stem_of(folder_of(path))
    return name.lower().replace("@", ".") or None


def _recognizes(entry: str) -> bool:
    is_alone = re.match(r"[\w-]+: ", entry) and "message-id" in _headers(entry)
    return bool(_START.match(entry) or is_alone) and "from" in _headers(entry)


def _is_enclosed(entry: str, headers: dict[str, str], context: Context) -> bool:
    """Whether it is a patch in the mail before, or a mail attached to it. A file of patches alone is a mailbox."""
    is_patch = entry.partition("\n")[0].endswith(_PATCH_DATE)
    if is_patch and context.notes.get("has mail"):
        return True
    own = boundary[1] if (boundary := _BOUNDARY.search(headers.get("content-type", ""))) else None
    outer = context.notes.get("boundary")
    if outer and outer != own and f"\n--{outer}--" in entry and f"\n--{outer}\n" not in entry:
        return True
    context.notes |= {"has mail": not is_patch, "boundary": None if f"\n--{own}--" in entry else own}
    return False


def _read(entry: str, context: Context) -> list[Post | Unused]:
    headers = _headers(entry)
    if _START.match(entry) and not headers.keys() & {"from", "date", "message-id", "received"}:
        return []  # a line of the mail before, which only looks like a start
    if _is_enclosed(entry, headers, context):
        return []
    the_list = _addresses(f"{headers.get('list-post', '')},{headers.get('x-beenthere', '')}")
    sender = _sender(headers, the_list)
    if (sender or "").partition("@")[0] == "mailer-daemon" or "x-imap" in headers:
        return [IGNORE]
    recipients = _addresses(f"{headers.get('to', '')},{headers.get('cc', '')}")
    own_id = headers.get("message-id", "")
    date = re.sub(r" CST$", " -0600", headers.get("date", ""))  # in mail, CST is always US Central time
    post = Post(
        user_id=sender,
        timestamp=date,
        time_zone=times.zone_written_in(date),
        post_id=next(iter(_MESSAGE_ID.findall(own_id)), own_id or None),
        mentions=[(address, None) for address in recipients if address not in the_list],
        parent_id=_parent_id(headers),
        community=_list_name(headers, the_list, context.path),
    )
    return [post]


FORMAT = Format(
    "mbox",
    _recognizes,
    _read,
    record_start=_START,
    side_files=(
        SideFiles(_MONTHS_FILE, r"(?:attachments|database)/.*|pipermail\.pck"),
        SideFiles("mbox", r"table_of_contents|Info\.plist"),  # Apple Mail
        SideFiles(r"[^/]+\.msf", r"[^/]+\.(?:msf|dat)"),  # Thunderbird
    ),
)
