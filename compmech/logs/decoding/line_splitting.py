"""Text cut at the ends of lines, in bounded memory."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TypeVar

from compmech.logs.errors import DamagedStreamError, ExpansionError
from compmech.logs.rejects import CUT_OFF, DAMAGED, EXCERPT, EXPANDS, Unused

_Item = TypeVar("_Item")
_ENTRY_KEPT = 2**17  # enough for any mail's headers, and for the longest chat message


def too_long(start: str, limit: int) -> Unused:
    return Unused(start[:EXCERPT], f"longer than input.max_record_size ({limit:,} characters)")


def until_broken(items: Iterable[_Item]) -> Iterator[_Item | Unused]:
    """The items, and then one rejected record if the stream turns out to be cut off, damaged or too large."""
    try:
        yield from items
    except EOFError:
        yield Unused("", CUT_OFF)
    except DamagedStreamError as error:
        yield Unused(str(error), DAMAGED)
    except ExpansionError:
        yield Unused("", EXPANDS)


def blocks(chunks: Iterable[str], limit: int, skip: int = 0) -> Iterator[str | Unused]:
    """Runs of whole lines, each with its line break, after the first `skip` lines."""
    for block in until_broken(_whole_lines(chunks, limit)):
        if isinstance(block, Unused):
            yield block
            continue
        if skip:
            *skipped, block = block.split("\n", skip)
            skip -= len(skipped)
        if len(block) > limit:
            lines = block.split("\n")[:-1]
            yield from (too_long(line, limit) for line in lines if len(line) > limit)
            block = "".join(line + "\n" for line in lines if len(line) <= limit)
        if block:
            yield block


def _whole_lines(chunks: Iterable[str], limit: int) -> Iterator[str]:
    """Text cut after line breaks. An overlong line is shortened, but stays longer than the limit."""
    unfinished: list[str] = []
    size = 0
    for chunk in chunks:
        if end := chunk.rfind("\n") + 1:
            yield "".join([*unfinished, chunk[:end]])
            unfinished, size = [], 0
        if size <= limit:
            unfinished.append(chunk[end:])
            size += len(chunk) - end
    if size:
        yield "".join(unfinished) + "\n"


def lines(text: Iterable[str | Unused]) -> Iterator[str | Unused]:
    """Each line that is not blank."""
    by_block = ([block] if isinstance(block, Unused) else filter(str.strip, block.split("\n")) for block in text)
    return itertools.chain.from_iterable(by_block)


def entries(text: Iterable[str | Unused], start: re.Pattern[str]) -> Iterator[str | Unused]:
    """Records of many lines, each from one match of `start` to the next. Only the beginning of a long one is kept."""
    entry = ""
    for block in text:
        if isinstance(block, Unused):
            yield block
            continue
        position = 0
        for found in start.finditer(block):
            entry += block[position : found.start()]
            if entry.strip():
                yield entry[:_ENTRY_KEPT]
            entry, position = "", found.start()
        entry += block[position : position + max(0, _ENTRY_KEPT - len(entry))]
    if entry.strip():
        yield entry
