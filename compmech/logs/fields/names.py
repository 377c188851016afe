"""People's names as they stand in cells and in text.

A name in a list is a *token*: a handle if it starts with @, and otherwise tried as an id first, then as a handle.
"""

import re
import unicodedata
from collections.abc import Collection

ROUNDED = "\0rounded"  # stands for an id that has lost digits
DELETED = ("[deleted]", "[removed]", "deleted")  # what Reddit and its scrapers write for an author who is gone
GUEST_IDS = ("0", "-1")  # many sites give one of these to everyone who is not logged in
NO_POST = ("root", "false")  # as yt-dlp and others write that a post has no parent
TAG = r"#\d{4}$"  # Discord told namesakes apart as name#1234
SALUTATION = r"^([^\s:,]{1,40})[:,] "  # "tilda: hello", as on IRC
NOTHING = ("", "na", "n/a", "nan", "none", "null", "[]", "{}", "character(0)", "\\n")

_WAS_FLOAT = re.compile(r"\d{1,15}\.0|\d\.\d+E(?:[7-9]|1[0-4])")  # as pandas and Java print a whole number
_ROUNDED = re.compile(r"\d(?:[.,]\d+[eE]\+?|[eE]\+)\d+|\d{16,}\.0")
_DIRECTION_MARKS = dict.fromkeys([0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), *range(0x2066, 0x206A)])

_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"  # scripts with no space before or after a name
_LETTER = r"[\w\u0300-\u036f\u0900-\u0963\u0966-\u0eff]"  # \w lacks the vowel signs of Indic scripts
_SPACED_LETTER = rf"(?:(?![{_UNSPACED}]){_LETTER})"
_IN_TEXT = re.compile(
    rf"[@＠](?<!{_SPACED_LETTER}.)(?<!@.)(?<!://.)"
    rf"((?=[{_UNSPACED}]){_LETTER}++(?:-{_LETTER}++)*+"
    rf"|{_LETTER}{{1,30}}+(?=[:：])"  # a colon ends a name of mixed scripts, as on Weibo
    rf"|{_SPACED_LETTER}++(?:[.-]{_SPACED_LETTER}++)*+(?:@[\w-]++(?:\.[\w-]++)++)?)"
)
_CALLING = re.compile(rf"@(?<!{_SPACED_LETTER}.)([^@\n]{{1,80}})")
_WORD_OR_SIGN = re.compile(rf"{_SPACED_LETTER}++|\S")  # a name may end with either
_GOES_ON = re.compile(r"[.-][a-z\d]")  # so that @ana.marsh is not ana
_WEB_ADDRESS = re.compile(r"\w\.[a-z]{2,}(?:/[\w.~%-]+)*/$")

_HANDLE_KEY = re.compile(r"""\b(?:screen_name|screenName|username|userName|acct|handle)['"]?\s*+[:=]\s*+['"]([^'"]+)""")
_ID_KEY = re.compile(r"""\b(?:id|id_str|user_id|userId|did)['"]?\s*+[:=]\s*+['"]?([^'",\s})]+)""")
_NAME_KEY = re.compile(r"""\b(?:name|address|email)['"]\s*+:\s*+['"]([^'"]+)""")
_ITEM = re.compile(r"""np\.\w++\(|"([^"]*+)"|'([^']*+)'|([^\s,\[\](){}]++)""")
_PROFILE = re.compile(r"^https?://(?:twitter|x)\.com/")


def clean_handle(text: str) -> str | None:
    """The name without its @, and in one Unicode spelling for all that look the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_DIRECTION_MARKS))
    text = text.strip().removeprefix("@")
    if text.endswith((">", ")")) and len(found := addresses(text)) == 1:
        return found[0]
    return text or None


def clean_id(text: str) -> str | None:
    """An id as it was before a spreadsheet, a float or a mail program dressed it up; ROUNDED if digits are lost.

    >>> [clean_id(text) for text in (" 007", "12.0", "@ann", '"Marsh, T" <T@x.org>', "9.06E+17")]
    ['007', '12', 'ann', 't@x.org', '\\x00rounded']
    """
    if text.isascii() and text.isalnum():
        return text
    name = clean_handle(text)
    if name and _WAS_FLOAT.fullmatch(name):
        return str(int(float(name)))
    return ROUNDED if name and _ROUNDED.fullmatch(name) else name


def is_cut(user_id: str) -> bool:
    """Whether it could be a long number of which a spreadsheet kept 15 digits."""
    return len(user_id) > 15 and user_id.isdigit() and not user_id[15:].strip("0")


def is_tagged(name: str) -> bool:
    return bool(re.search(TAG, name))


def addresses(text: str) -> list[str]:
    """The mail addresses in a header or a cell, in lower case."""
    bare = re.sub(r'"[^"]*+"|\([^()]*+\)', " ", text.replace('\\"', ""))
    found = []
    for person in re.split("[,;]", bare):
        words = re.split(r"[\s<>:]+", person.rpartition("<")[2])  # a name may itself look like an address
        found += [word.strip("'").lower() for word in words if word.find("@") > 0]
    return found


def handles_in_text(text: str) -> list[str]:
    """The @handles, without the @.

    >>> handles_in_text(".@ann 好@bo.b-c, x//@d not e@f.org or medium.com/@g")
    ['ann', 'bo.b-c', 'd']
    """
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    if "/@" not in text:
        return _IN_TEXT.findall(text)
    return [
        found[1]
        for found in _IN_TEXT.finditer(text)
        if text[(at := found.start()) - 1] != "/" or not _WEB_ADDRESS.search(text, max(0, at - 100), at)
    ]


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def full_names_in(text: str, names: Collection[str]) -> tuple[list[str], str]:
    """Those of the `folded` names, which may hold spaces, that follow an @; and the text without them.

    >>> full_names_in("@Al Ng, @Al N and @bo", {"al", "al ng"})
    (['al ng', 'al'], ' ,   N and @bo')
    """
    found = []

    def take(call: re.Match[str]) -> str:
        after = call[1]
        ends = [piece.end() for piece in _WORD_OR_SIGN.finditer(after)]
        for end in reversed(ends):
            if (name := after[:end].lower()) in names and not _GOES_ON.match(after, end):
                found.append(name)
                return " " + after[end:]
        return call[0]

    return found, _CALLING.sub(take, text if text.isascii() else unicodedata.normalize("NFC", text))


def tokens_in_cell(cell: str, one_may_hold: str = "") -> list[str]:
    """The tokens of one cell: separated names, or a list as JSON, Python or R prints it, of names or of objects.

    `one_may_hold` lists the characters, a space or a comma, that may be part of one name.

    >>> tokens_in_cell("Li, Bo; Wu, Cy", one_may_hold=", ")
    ['Li, Bo', 'Wu, Cy']
    """
    cell = cell.strip()
    if cell.lower() in NOTHING:
        return []
    if cell.isalnum():
        return [cell]
    if ("{" in cell or "(" in cell) and (handles := _HANDLE_KEY.findall(cell)):
        return ["@" + handle for handle in handles]
    if re.search(r"""\{\s*+(['"])[\w$]++\1\s*+:""", cell):
        return _ID_KEY.findall(cell) or _NAME_KEY.findall(cell)
    if cell.startswith(("[", "(", "{", "c(")):
        items = ("".join(item) for item in _ITEM.findall(cell.removeprefix("c")))
        tokens = [item for item in items if item not in ("null", "None")]
    elif ("<" in cell or "(" in cell) and (found := addresses(cell)):
        return found
    elif "," in one_may_hold and "@" not in cell:
        tokens = re.split("[;|]", cell)
    elif re.search("[,;|]", cell) and not _ROUNDED.fullmatch(cell):
        tokens = re.split("[,;|]", cell)
    else:
        tokens = re.split(r"\s(?=@)", cell) if " " in one_may_hold else cell.split()
    return [_PROFILE.sub("@", token.strip()) for token in tokens if token.strip()]
