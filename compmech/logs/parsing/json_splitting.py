"""JSON of any size, cut into its records: objects on their own, in arrays, or in lists that other objects wrap.

Brackets and commas are passed over, so arrays at any level make no difference.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import msgspec

from compmech.logs.decoding.line_splitting import too_long
from compmech.logs.formats.base import Wrapper
from compmech.logs.layout import Field
from compmech.logs.rejects import CUT_OFF, EXCERPT, UNCLOSED, Unused

_STRING_BODY = r'[^"\\]*+(?:\\.[^"\\]*+)*+'
_REST_OF_STRING = re.compile(_STRING_BODY, re.DOTALL)
_UP_TO_BRACE = re.compile(rf'[^"{{}}]*+(?:"{_STRING_BODY}"[^"{{}}]*+)*+', re.DOTALL)
_FILLER = re.compile(r"[\s,;\[\]]*+")
_WORD = re.compile(r'[^"{},\]]*+')
_BLANKS = re.compile(r"\s*+")
_OPENING = re.compile(r'\{\s*"[^"]{0,100}"')
_DEEPEST_LIST = 6
_MOST_KEPT = 100  # keys of a wrapper, and values under each


class InvalidError(Exception):
    """A text is not one JSON object of the shape that is wanted."""


def decoder(shape: Any = dict) -> Callable[[str], Any]:
    fast = msgspec.json.Decoder(shape).decode

    def decode(text: str) -> Any:
        try:
            return fast(text)
        except (msgspec.DecodeError, ValueError, RecursionError):
            pass
        try:  # Python's own parser also takes NaN, raw tabs and halves of emoji
            return msgspec.convert(json.loads(text, strict=False), shape)
        except (msgspec.ValidationError, ValueError, RecursionError):
            raise InvalidError from None

    return decode


_decode = decoder()


def as_object(text: str) -> dict | None:
    try:
        return _decode(text)
    except InvalidError:
        return None


class _Scanner:
    """A position in a stream of text. Of the value being passed, at most a chunk more than `limit` is kept."""

    def __init__(self, chunks: Iterable[str], limit: int) -> None:
        self._chunks, self._limit = iter(chunks), limit
        self._text, self._position = "", 0
        self._kept: list[str] = []
        self._kept_from = self._size = 0

    def _advance(self) -> bool:
        """Go on to the next chunk, if there is one."""
        if (chunk := next(self._chunks, None)) is None:
            return False
        if self._size <= self._limit:
            self._kept.append(self._text[self._kept_from : self._position])
            self._size += len(self._kept[-1])
        self._text, self._position, self._kept_from = self._text[self._position :] + chunk, 0, 0
        return True

    def _pass(self, pattern: re.Pattern[str], unless_at: str = "") -> str:
        """Pass what matches, over any number of chunks, and give the next character; none at the end."""
        while True:
            self._position = pattern.match(self._text, self._position).end()  # type: ignore[union-attr]
            if (mark := self._text[self._position : self._position + 1]) not in unless_at:
                return mark
            if not self._advance():
                return ""

    def _pass_string(self) -> bool:
        self.step()
        is_closed = bool(self._pass(_REST_OF_STRING, unless_at="\\"))  # an escape may go on in the next chunk
        self._position = self._position + 1 if is_closed else len(self._text)
        return is_closed

    def _pass_object(self) -> bool:
        depth = 0
        while mark := self._pass(_UP_TO_BRACE):
            if mark == '"':  # a string that goes on in the next chunk
                self._pass_string()
                continue
            self.step()
            depth += 1 if mark == "{" else -1
            if depth == 0:
                return True
        return False

    def peek(self) -> str:
        """The first character of the next value or closing brace; none at the end."""
        return self._pass(_FILLER)

    def step(self) -> None:
        self._position += 1

    def value(self) -> tuple[str, bool]:
        """The text of the object, string or word that was peeked at, and whether it is whole."""
        self._kept, self._kept_from, self._size = [], self._position, 0
        mark = self._text[self._position]
        is_whole = self._pass_object() if mark == "{" else self._pass_string() if mark == '"' else self._pass_word()
        return "".join([*self._kept, self._text[self._kept_from : self._position]]), is_whole

    def _pass_word(self) -> bool:
        self.step()
        self._pass(_WORD)
        return True

    def was_key(self) -> bool:
        """Whether a colon follows the string just passed."""
        if is_key := self._pass(_BLANKS) == ":":
            self.step()
        return is_key

    def first_in_list(self) -> str | None:
        """The first character inside the list that comes next, if one does."""
        if self._pass(_BLANKS) != "[":
            return None
        self.step()
        return self._pass(_BLANKS)


def _key(text: str) -> str:
    return text[1:-1] if "\\" not in text else (as_object(f'{{"key":{text}}}') or {}).get("key", "")


def records(chunks: Iterable[str], lists: Collection[Field], limit: int) -> Iterator[str | Unused | Wrapper]:
    """The text of each object under one of the `lists` of keys or, with none, of each outermost object.

    A Wrapper comes before the records that it wraps.
    """
    scanner, lists = _Scanner(chunks, limit), set(lists) or {()}
    wrappers = {path[:length] for path in lists for length in range(len(path))}
    path: Field = ()  # the latest key of each open wrapper
    wrapper = Wrapper()
    while mark := scanner.peek():
        if mark == "}" and path:
            scanner.step()
            path = path[:-1]
        elif mark == "{" and path in wrappers:
            scanner.step()
            path = (*path, "")
            yield (wrapper := Wrapper())
        else:
            text, is_whole = scanner.value()
            if mark == '"' and path and scanner.was_key():
                path = (*path[:-1], _key(text))
            elif not is_whole:
                yield Unused(text[:EXCERPT], UNCLOSED if _hides_records(text, limit) else CUT_OFF)
                return
            elif mark == "{" and path in lists:
                yield text if len(text) <= limit else too_long(text, limit)
            elif not path or (path in lists and text.strip() != "null"):
                is_assignment = text.startswith("window.")  # as the files of a Twitter archive begin
                yield from () if is_assignment else [Unused(text[:EXCERPT], "not a JSON object")]
            elif len(wrapper) < _MOST_KEPT and len(values := wrapper.setdefault(path[-1], [])) < _MOST_KEPT:
                values.append(_key(text) if mark == '"' and len(text) < EXCERPT else text[:EXCERPT].strip())
    if path:
        yield Unused("", CUT_OFF)


def _hides_records(text: str, limit: int) -> bool:
    """Whether an object that runs to the end of the file is more than its last record, cut off."""
    opening = _OPENING.match(text)
    return len(text) > limit or bool(opening and text.count(opening[0]) > 3)  # a tweet may hold two others


def lists_in(chunks: Iterable[str]) -> Iterator[tuple[Field, bool]]:
    """Each path of keys that leads to a list of objects or an empty one, and whether it is empty."""
    scanner, seen = _Scanner(chunks, 1000), set()
    path: Field = ()
    while mark := scanner.peek():
        if mark == "}" or (mark == "{" and len(path) < _DEEPEST_LIST):
            scanner.step()
            path = path[:-1] if mark == "}" else (*path, "")
            continue
        text, _ = scanner.value()
        if mark == '"' and path and scanner.was_key():
            path = (*path[:-1], _key(text))
            if (first := scanner.first_in_list()) in ("{", "[", "]") and (path, first == "]") not in seen:
                seen.add((path, first == "]"))
                yield path, first == "]"
