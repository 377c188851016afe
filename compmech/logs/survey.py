"""Looking into each file before it is read: its layout, an archive's members, and what it needs from other files."""

import dataclasses
import re
from collections.abc import Iterator
from typing import IO, Any

import pyarrow.compute as pc
from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import archives, decoding, delta, doubts, streaming
from compmech.logs.arrays import as_text
from compmech.logs.cells import Chunk
from compmech.logs.detection import detect
from compmech.logs.exports import SIDE_FILE, Skipped, reason_to_skip, side_files
from compmech.logs.files import Files, displayed
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Post
from compmech.logs.formats.twitter_archive import OWNER_FILE
from compmech.logs.json_detection import SideFileError
from compmech.logs.layout import ARCHIVES, Layout, NoLogError, Part, Person, Quirk, UnfinishedFileError
from compmech.logs.records import time_column
from compmech.logs.sources import Source
from compmech.logs.tables import is_midnight
from compmech.logs.times import NUMERIC_DATE

_LARGE = 2**24  # compressed bytes; a smaller file cannot fill much of a long window


class _LocatedError(InputError):
    """Its message already names the file."""


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


class Survey:
    """Of some sources, one after another. Then `finish` tells each what it needs of the others."""

    def __init__(self, files: Files, config: Config) -> None:
        self._files, self._config = files, config
        self._layouts: dict[Layout, Layout] = {}
        self._owners: dict[str, Person] = {}  # by folder
        self._authors: dict[str, dict[Any, Person]] = {}  # by folder, then by post
        self._replies: list[tuple[Part, str, set[Any]]] = []  # with the folder, and the posts answered
        self.skipped: list[Skipped] = []  # in the latest source
        self.doubts: list[tuple[str, str]] = []  # in the latest source: the path and the warning

    def visit(self, source: Source) -> Part | None:
        """None if there is nothing to read. Raises UnfinishedFileError."""
        self._source, self._allowance = source, archives.Allowance(source.size)
        self.skipped, self.doubts = [], []
        try:
            with self._files.open(source.path) as file:
                part = self._part(file, source.path, depth=0)
                if part and part.layout.compression == "zstd" and source.size > _LARGE:
                    file.seek(0)
                    self._doubt(part, doubts.LONG_WINDOW, decoding.has_long_window(file.read(18)))
            for leaf in part.leaves() if part else ():
                if leaf.layout.format == "twitter_archive":
                    leaf.owner = self._owner(folder_of(leaf.path), is_on_disk=leaf is part)
        except OSError as error:
            raise InputError(f"Cannot read {displayed(source.path)}: {error}. Check that it is readable.") from None
        except _LocatedError as error:
            raise InputError(str(error)) from None
        return part

    def finish(self) -> None:
        for part, folder, answered in self._replies:
            authors = self._authors[folder]
            part.answered = {post: authors[post] for post in sorted(answered) if post in authors}

    def _part(self, file: IO[bytes], path: str, depth: int, config: Config | None = None) -> Part | None:
        try:
            if not (layout := detect(file, path, self._source.role, config or self._config)):
                return None
            part = Part(path, layout)
            if layout.framing in ARCHIVES:
                self._look_inside(file, part, depth + 1)
            else:
                if depth and layout.compression:
                    self._allowance.probe(file, layout.compression)
                self._study(file, part)
            part.layout = self._layouts.setdefault(part.layout, part.layout)
            return part
        except _LocatedError:
            raise
        except NoLogError as error:
            is_set_apart = any(name.startswith("_") for name in path.split("/")[-2:])
            if not isinstance(error, SideFileError) and not is_set_apart and config is None:
                raise _LocatedError(f"{displayed(path)} {error}.") from None
            self.skipped.append(Skipped(displayed(path), SIDE_FILE if isinstance(error, SideFileError) else "no log"))
            self._last_complaint = f"{displayed(path)} {error}."
            return None
        except InputError as error:
            raise _LocatedError(f"{displayed(path)} {error}.") from None
        except (decoding.DamagedStreamError, EOFError, UnfinishedFileError) as error:
            if depth == 0 and not isinstance(error, decoding.DamagedStreamError):
                raise UnfinishedFileError from None
            cause = str(error) or "it stops short"
            raise _LocatedError(f"{displayed(path)} is damaged ({cause}). Fetch it again, or move it away.") from None

    def _look_inside(self, file: IO[bytes], part: Part, depth: int) -> None:
        if depth > archives.DEEPEST:
            raise InputError(f"is nested in more than {archives.DEEPEST} archives. Unpack it, and name the folder")
        paths = [f"{part.path}/{member.name}" for member in archives.members(file, part.layout, self._allowance)]
        if any(re.search(rf"/(?:{delta.LOG}|\.hoodie)/|\.metadata\.json$", path[len(part.path) :]) for path in paths):
            raise InputError("holds a Delta, Hudi or Iceberg table. Unpack it, and name the folder")
        is_workbook, side = part.layout.framing == "xlsx", side_files(paths)
        # Sheets come as UTF-8 with commas, whatever the settings say of other files.
        plain = dataclasses.replace(self._config.input, encoding="utf-8", delimiter=",")
        sheet_config = dataclasses.replace(self._config, input=plain) if is_workbook else None
        self._last_complaint = ""
        for place, (path, member) in enumerate(zip(paths, archives.members(file, part.layout), strict=True)):
            if reason := None if is_workbook else _reason_to_skip(member.name) or (path in side and SIDE_FILE):
                self.skipped.append(Skipped(displayed(path), reason))
            elif inner := self._part(member.open(), path, depth, sheet_config):
                part.members[place] = inner
        if is_workbook and not part.members and self._last_complaint:
            raise _LocatedError(self._last_complaint)

    def _study(self, file: IO[bytes], part: Part) -> None:
        """Read on where the first records leave a question open."""
        if part.layout.date_order == "undecided":
            part.layout = replace(part.layout, date_order=_date_order(self._written_times(file, part)))
        layout, settings = part.layout, self._config.input
        if Quirk.MIDNIGHTS in layout.quirks:
            self._doubt(part, doubts.MIDNIGHTS, _are_midnights(self._written_times(file, part), layout))
        self._doubt(part, doubts.CUT_IDS, Quirk.CUT_IDS in layout.quirks)
        self._doubt(part, doubts.NOT_UTF8, layout.encoding == decoding.LEGACY and settings.encoding == "auto")
        self._doubt(part, doubts.LOCAL_CLOCK, layout.format == "whatsapp" and settings.time_zone == "UTC")
        if layout.format == "twitter_archive" and part.path.endswith(f"/{OWNER_FILE}"):
            for post in self._posts(file, part):
                self._owners[folder_of(part.path)] = (post.user_id, post.handle)
        if layout.format in PLATFORMS and PLATFORMS[layout.format].answers_within == "folder":
            folder = folder_of(self._source.path)
            authors, answered = self._authors.setdefault(folder, {}), set()
            for post in self._posts(file, part):
                authors[post.post_id] = (post.user_id, post.handle)
                answered.add(post.answers)
            self._replies.append((part, folder, answered - {None}))

    def _doubt(self, part: Part, warning: str, applies: bool) -> None:
        if applies:
            self.doubts.append((displayed(part.path), warning))

    def _written_times(self, file: IO[bytes], part: Part) -> Iterator[list[str]]:
        """The distinct times of each batch."""
        items = streaming.items_of(file, streaming.whole(part), self._config.input.max_record_size)
        for batch in streaming.batches_of(items):
            yield pc.utf8_trim_whitespace(as_text(time_column(batch.cells))).drop_null().unique().to_pylist()

    def _posts(self, file: IO[bytes], part: Part) -> Iterator[Post]:
        for item in streaming.items_of(file, streaming.whole(part), self._config.input.max_record_size):
            yield from item.chunk.content.values if isinstance(item.chunk, Chunk) else ()

    def _owner(self, folder: str, is_on_disk: bool) -> Person:
        """Without the file that names the owner of a personal archive, the folder stands for them."""
        path = f"{folder}/{OWNER_FILE}"
        if folder not in self._owners and is_on_disk and self._files.exists(path):
            with self._files.open(path) as file:
                self._part(file, path, depth=0)
        return self._owners.get(folder, (f"archive:{displayed(folder)}", None))


def _reason_to_skip(path: str) -> str | None:
    *folders, name = (part for part in path.split("/") if part != ".")
    return next(filter(None, [*(reason_to_skip(folder, True) for folder in folders), reason_to_skip(name)]), None)


def _date_order(batches: Iterator[list[str]]) -> str:
    """A file must show by its own dates, a 13 or more in one place, whether the day comes first."""
    examples: dict[str, str] = {}
    for texts in batches:
        for text in texts:
            if (date := re.match(NUMERIC_DATE, text)) and (first := int(date[1])) != (second := int(date[2])):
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


def _are_midnights(batches: Iterator[list[str]], layout: Layout) -> bool:
    """Whether most of the first few distinct times are. A busy log may simply begin at midnight."""
    distinct: set[str] = set()
    for texts in batches:
        distinct.update(texts[:1000])
        if len(distinct) >= 3:
            break
    return len(distinct) > 1 and sum(is_midnight(text, layout.date_order) for text in distinct) > len(distinct) / 2
