"""What a file's first records cannot settle, so that more of it is read: the order of its dates, and its warnings."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator

import pyarrow.compute as pc

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.arrow_helpers import as_text
from compmech.logs.decoding import charsets
from compmech.logs.detection.time_columns import time_of_day
from compmech.logs.fields import times
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Format, Post
from compmech.logs.layout import Layout, Quirk
from compmech.logs.parsing import batching
from compmech.logs.parsing.validation import time_column
from compmech.logs.raw_cells import Chunk

_ENOUGH_DAYS = 10
_POSTS_READ_FOR_WARNINGS = 5000


def warnings_about(
    layout: Layout, file_chunks: Callable[[], Iterator[batching.FileChunk]], config: Config
) -> list[str]:
    """Each call of `file_chunks` reads the file from its start."""
    settings, platform = config.input, PLATFORMS.get(layout.format)
    first_posts = (
        itertools.islice(posts_in(file_chunks()), _POSTS_READ_FOR_WARNINGS)
        if platform and platform.has_warnings
        else ()
    )
    applies = dict.fromkeys([*layout.warnings, *(post.warning for post in first_posts if post.warning)], True)
    applies |= {
        warning_texts.MIDNIGHTS: Quirk.MIDNIGHTS in layout.quirks
        and _are_dates_alone(_written_times(file_chunks()), layout),
        warning_texts.CUT_IDS: Quirk.CUT_IDS in layout.quirks,
        warning_texts.NOT_UTF8: layout.encoding == charsets.LEGACY and settings.encoding == "auto",
        warning_texts.LOCAL_CLOCK: settings.time_zone == "UTC" and _is_on_a_local_clock(platform, file_chunks()),
    }
    return [warning for warning in applies if applies[warning]]


def posts_in(file_chunks: Iterator[batching.FileChunk]) -> Iterator[Post]:
    for file_chunk in file_chunks:
        yield from file_chunk.chunk.content.values if isinstance(file_chunk.chunk, Chunk) else ()


def _written_times(file_chunks: Iterator[batching.FileChunk]) -> Iterator[list[str]]:
    """The distinct times of each batch."""
    for batch in batching.batches_of(file_chunks):
        yield pc.utf8_trim_whitespace(as_text(time_column(batch.cells))).drop_null().unique().to_pylist()


def _is_on_a_local_clock(platform: Format | None, file_chunks: Iterator[batching.FileChunk]) -> bool:
    """Whether the times lack an offset. Some exports of such platforms have epoch times or offsets after all."""
    for post in posts_in(file_chunks) if platform and platform.has_local_times else ():
        if moment := times.parse_in_either_order(str(post.timestamp)):
            return moment.offset is None
    return False


def date_order_in(file_chunks: Iterator[batching.FileChunk]) -> str:
    """dmy or mdy, as a day above 12 shows. Raises InputError if the dates show both orders, or leave it open."""
    examples: dict[str, str] = {}
    for texts in _written_times(file_chunks):
        for text in texts:
            if (date := re.match(times.NUMERIC_DATE, text)) and (first := int(date[1])) != (second := int(date[2])):
                if min(first, second) <= 12 < max(first, second) <= 31:
                    examples.setdefault("dmy" if first > 12 else "mdy", text)
                examples.setdefault("either", text)
        if len(examples) > 1:
            break
    if len(examples) in (1, 3):
        both = len(examples) == 3
        found = (
            f"both {examples['dmy']!r} and {examples['mdy']!r}"
            if both
            else f"only dates such as {examples['either']!r}"
        )
        raise InputError(
            f"has {found}, so day and month are ambiguous. Set input.date_order to dmy (day first) or mdy (month first)"
        )
    return "mdy" if "mdy" in examples else "dmy"


def _are_dates_alone(batches: Iterator[list[str]], layout: Layout) -> bool:
    """Whether the first distinct times are mostly midnights, or all at one hour, as midnight in another zone is.

    Times are counted once each, since a busy log may begin with many posts at one true midnight.
    """
    distinct: set[str] = set()
    for texts in batches:
        distinct.update(texts[:1000])
        if len(distinct) >= _ENOUGH_DAYS:
            break
    counts = Counter(time_of_day(text, layout.date_order) for text in distinct)
    hours = [second for second in counts if second is not None]
    is_one_hour = len(distinct) >= _ENOUGH_DAYS and len(hours) in (1, 2) and max(hours) - min(hours) in (0, 3600)
    return is_one_hour or (len(distinct) > 1 and counts[0] > len(distinct) / 2)
