"""Telling a file that holds no posts from a log that could not be read. Where in doubt, it is a log."""

import re
from collections import Counter

from compmech.logs.detection import unsupported
from compmech.logs.errors import NoLogError
from compmech.logs.layout import Layout
from compmech.paths import name_of

_TIME = re.compile(
    r"(?<!\d)(?:(?P<clock>\d\d?[:h时時시] ?\d\d|1\d{9}(?:\d{3}){0,3}|20\d{6}T?\d{4,6}|[34]\d{4}\.\d+|\d+ \w+ ago)"
    r"|\d{4} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    r"|[A-Z][a-z]{2,8} \d\d?, \d{4}|\d\d? \w{3,9} \d{4})(?!\d)"
)
_KEY_AND_VALUE = re.compile(r'"([^"\n]{1,100})"\s*:\s*("[^"\n]{0,60}"|[\d.]+)?')
_OF_A_POST = re.compile(r"(?i)(?:.*[\W_])?(?:text|body|content|message|msg|comment|tweet)")
_OF_A_PERSON = re.compile(r"(?i)user|author|sender|from|name|nick|handle|who")
_OF_A_PROGRAM = re.compile(r"\b(?:DEBUG|INFO|WARN(?:ING)?|ERROR)\b")
_LINKS = {"mentions", "mentioned", "parent_id", "thread_id"}
# Lists of people, places or properties, whose times say when those were created.
_LIST = re.compile(
    r"(?i)(?:.*[-_. ])?(?:users|members|participants|authors|profiles?|accounts|people|contacts|channels|categories"
    r"|tags|groups|meta(?:data)?|manifest|changelog)\.[\w.]+"
)
_LOG = re.compile(r"(?i)[^.]*|.*\.(?:[ct]sv|(?:nd)?jsonl?|txt|log|mbox|dat|db|parquet|br|snappy|deflate)(?:\.\w+)?")


class NoPostsError(NoLogError):
    """Nothing in the file looks like a post, so a folder or an archive is read without it."""


def may_be_a_list(path: str, layout: Layout) -> bool:
    """Whether a table is named as a list, and has nothing that only posts have. A description is no such thing."""
    if layout.format != "table" or not _LIST.fullmatch(name_of(path)):
        return False
    columns = layout.stored_columns
    return not (columns.keys() & _LINKS or any(_OF_A_POST.fullmatch(field[-1]) for field in columns.values()))


def may_hold_posts(path: str, text: str, is_json: bool) -> bool:
    """Whether the beginning of a file has times in record after record, or fields for an author and a text."""
    if unsupported.is_binary(text):
        return bool(_LOG.fullmatch(name_of(path)))
    lines = [line for line in text.split("\n") if line.strip()]
    pairs = _KEY_AND_VALUE.findall(text) if is_json else []
    header = re.split(r"[,;|\t]", lines[0]) if lines else []
    fields = {key for key, _ in pairs} if is_json else {name.strip(' "') for name in header if len(name.split()) < 3}
    texts = set(filter(_OF_A_POST.fullmatch, fields))
    if texts and any(map(_OF_A_PERSON.search, fields - texts)):
        return True
    if _LIST.fullmatch(name_of(path)):
        return False
    if is_json:
        by_key = Counter(key for key, value in pairs if _TIME.search(value))
        in_no_value = len(_TIME.findall(_KEY_AND_VALUE.sub("", text))) + sum(bool(_TIME.search(k)) for k in fields)
        is_a_record = bool(texts) or text.lstrip().startswith("[")
        return max([in_no_value, *by_key.values()]) > (0 if is_a_record else 1)
    timed = [line for line in lines if _TIME.search(line) and not _OF_A_PROGRAM.search(line)]
    with_clocks = sum(any(time["clock"] for time in _TIME.finditer(line)) for line in timed)
    return with_clocks > 2 or (len(timed) > (len(header) == 1) and len(timed) >= (len(lines) - 1) / 2)
