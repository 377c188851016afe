"""Looking into each file before it is read: its layout, an archive's members, and what it needs from other files."""

import copy
import dataclasses
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

import pyarrow.compute as pc
from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError, RunError
from compmech.logs import doubts
from compmech.logs.arrays import as_text
from compmech.logs.cells import Chunk
from compmech.logs.decoding import charsets, decompression
from compmech.logs.detection.file_layout import detect
from compmech.logs.detection.json_layout import SideFileError
from compmech.logs.detection.table_layout import time_of_day
from compmech.logs.fields import times
from compmech.logs.files import Files, Skipped, displayed, reading_errors
from compmech.logs.finding import archives, delta
from compmech.logs.finding.skipping import LINK, SIDE_FILE, reasons_within_archive
from compmech.logs.finding.sources import Source
from compmech.logs.formats import PLATFORMS, slack
from compmech.logs.formats.base import Format, Post
from compmech.logs.formats.twitter_archive import OWNER_FILE
from compmech.logs.layout import ARCHIVES, Layout, NoLogError, Part, Person, Quirk, UnfinishedFileError
from compmech.logs.parsing import streaming
from compmech.logs.parsing.validation import time_column

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # as `map`, but on many cores or machines

_ARCHIVE_NAME = re.compile(r"(?i)\.(?:zip|tar(?:\.\w+)?|tgz|tbz2?|txz|tzst)$")
_WORTH_SPREADING = 2**22  # bytes of archives
_ENOUGH_DAYS = 10
_DOUBTED_POSTS = 5000
_LARGE = 2**24  # compressed bytes; a smaller file cannot fill much of a long window


class _LocatedError(InputError):
    """Its message already names the file."""


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


@dataclass
class Finding:
    """What was learned of one source."""

    source: Source
    allowance: archives.Allowance
    part: Part | None = None  # None if there is nothing to read
    skipped: list[Skipped] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)  # a path, and the warning about it


class Survey:
    """Visits sources one after another, and remembers the side files that several of them need."""

    def __init__(self, files: Files, config: Config) -> None:
        self._files, self._config = files, config
        # Sheets come as UTF-8 with commas, whatever the settings say of other files.
        as_sheets_come = dataclasses.replace(config.input, encoding="utf-8", delimiter=",")
        self._sheet_config = dataclasses.replace(config, input=as_sheets_come)
        self._layouts: dict[Layout, Layout] = {}
        self._owners: dict[str, Person] = {}  # by folder
        self._pairs: dict[str, dict[str, tuple[str, ...]]] = {}  # by the folder of an export, then by chat

    def visit(self, source: Source) -> Finding:
        """Raises UnfinishedFileError."""
        finding = Finding(source, archives.Allowance(source.size))
        try:
            with reading_errors(source.path), self._files.open(source.path) as file:
                finding.part = self._part(finding, file, source.path, depth=0)
                for leaf in finding.part.leaves() if finding.part else ():
                    if leaf.layout.format == "twitter_archive":
                        leaf.owner = self._owner(finding, leaf)
                    elif leaf.layout.format == "slack" and slack.is_direct(leaf.path):
                        leaf.pair = self._pair(finding, leaf)
        except _LocatedError as error:
            raise InputError(str(error)) from None
        return finding

    def _part(self, finding: Finding, file: IO[bytes], path: str, depth: int, is_sheet: bool = False) -> Part | None:
        """A file that is no log stops the run, unless it is a sheet, or its name or its folder's begins with _."""
        try:
            if not (
                layout := detect(file, path, finding.source.role, self._sheet_config if is_sheet else self._config)
            ):
                return None
            part = Part(path, layout)
            if layout.framing in ARCHIVES:
                self._look_inside(finding, file, part, depth + 1)
            else:
                if depth and layout.compression:
                    finding.allowance.count_ahead(file, layout.compression)
                self._read_on(finding, file, part)
            part.layout = self._layouts.setdefault(part.layout, part.layout)
            return part
        except _LocatedError:
            raise
        except SideFileError:
            finding.skipped.append(Skipped(displayed(path), SIDE_FILE))
        except InputError as error:
            is_set_apart = is_sheet or any(name.startswith("_") for name in path.split("/")[-2:])
            if not (is_set_apart and isinstance(error, NoLogError)):
                raise _LocatedError(f"{displayed(path)} {error}.") from None
            finding.skipped.append(Skipped(displayed(path), f"it {error}"))
        except (decompression.DamagedStreamError, EOFError, UnfinishedFileError) as error:
            if depth == 0 and not isinstance(error, decompression.DamagedStreamError):
                raise UnfinishedFileError from None
            cause = str(error)[:200] or "it stops short"
            raise _LocatedError(f"{displayed(path)} is damaged ({cause}). Fetch it again, or move it away.") from None
        return None

    def _look_inside(self, finding: Finding, file: IO[bytes], part: Part, depth: int) -> None:
        is_workbook, n_skipped = part.layout.framing == "xlsx", len(finding.skipped)
        if depth > archives.DEEPEST and not is_workbook:
            raise InputError(f"is nested more than {archives.DEEPEST} archives deep. Unpack it, and name the folder")
        names = ["/" + member.name for member in archives.members(file, part.layout, finding.allowance)]
        if any(map(delta.TABLE_FILE.search, names)):
            raise InputError("holds a Delta, Hudi or Iceberg table. Unpack it, and name the folder")
        reasons = {} if is_workbook else reasons_within_archive(names)
        for place, (name, member) in enumerate(zip(names, archives.members(file, part.layout), strict=False)):
            if member.is_link:
                finding.skipped.append(Skipped(displayed(part.path + name), LINK))
                continue
            if name.endswith(f"/{slack.PAIRS_FILE}"):
                with member.open() as inner_file:
                    content = inner_file.read(self._config.input.max_record_size)
                self._pairs[folder_of(part.path + name)] = slack.pairs_in(content)
            if name in reasons:
                finding.skipped.append(Skipped(displayed(part.path + name), reasons[name]))
                continue
            with member.open() as inner_file:
                if inner := self._part(finding, inner_file, part.path + name, depth, is_workbook):
                    part.members[place] = inner
        if is_workbook and not part.members and (sheets := finding.skipped[n_skipped:]):
            raise NoLogError(
                f"has no sheet that is a log. Of {sheets[0].path.rpartition('/')[2]!r}: {sheets[0].reason}"
            )

    def _read_on(self, finding: Finding, file: IO[bytes], part: Part) -> None:
        """Reads past the first records where they do not settle the order of dates, or call for a warning."""

        def items() -> Iterator[streaming.Item]:
            allowance = copy.copy(finding.allowance) if part.path != finding.source.path else None
            reading = streaming.Reading(self._config.input.max_record_size, looks_ahead=False, allowance=allowance)
            return streaming.items_of(file, streaming.whole(part), reading)

        if part.layout.date_order == "undecided":
            part.layout = replace(part.layout, date_order=_date_order(_written_times(items())))
        layout, settings, platform = part.layout, self._config.input, PLATFORMS.get(part.layout.format)
        first_posts = itertools.islice(_posts(items()), _DOUBTED_POSTS) if platform and platform.has_doubts else ()
        signs = dict.fromkeys([*layout.doubts, *(post.doubt for post in first_posts if post.doubt)], True)
        signs |= {
            doubts.MIDNIGHTS: Quirk.MIDNIGHTS in layout.quirks and _are_dates(_written_times(items()), layout),
            doubts.CUT_IDS: Quirk.CUT_IDS in layout.quirks,
            doubts.NOT_UTF8: layout.encoding == charsets.LEGACY and settings.encoding == "auto",
            doubts.LOCAL_CLOCK: settings.time_zone == "UTC" and _is_on_a_local_clock(platform, items()),
            doubts.LONG_WINDOW: finding.source.size > _LARGE and decompression.has_long_window(file),
        }
        finding.doubts += [(displayed(part.path), warning) for warning, applies in signs.items() if applies]
        if layout.format == "twitter_archive" and part.path.endswith(f"/{OWNER_FILE}"):
            for post in _posts(items()):
                self._owners[folder_of(part.path)] = (post.user_id, post.handle)

    def _pair(self, finding: Finding, part: Part) -> tuple[str, ...]:
        """Slack has a file for each day of a direct chat, and on some days only one of the two writes."""
        export, _, chat = folder_of(part.path).rpartition("/")
        if export not in self._pairs and part is finding.part and self._files.exists(f"{export}/{slack.PAIRS_FILE}"):
            with self._files.open(f"{export}/{slack.PAIRS_FILE}") as file:
                self._pairs[export] = slack.pairs_in(file.read(self._config.input.max_record_size))
        return self._pairs.get(export, {}).get(chat, ())

    def _owner(self, finding: Finding, part: Part) -> Person:
        """Without the file that names the owner of a personal archive, the folder stands for them."""
        folder = folder_of(part.path)
        path = f"{folder}/{OWNER_FILE}"
        if folder not in self._owners and part is finding.part and self._files.exists(path):
            with self._files.open(path) as file:
                self._part(finding, file, path, depth=0)
        return self._owners.get(folder, (f"archive:{displayed(folder)}", None))


def findings(
    files: Files, sources: Sequence[Source], config: Config, spread: Spread | None
) -> Iterator[tuple[Source, Finding | None]]:
    """None for a file that is unfinished. Archives must be read through to be known, so `spread` shares them out."""
    packed = [source for source in sources if _ARCHIVE_NAME.search(source.path)]
    outcomes = {}
    if spread and sum(source.size for source in packed) > _WORTH_SPREADING:
        outcomes = dict(zip(packed, spread(functools.partial(_visit_alone, files, config), packed), strict=True))
    survey = Survey(files, config)
    for source in sources:
        outcome = outcomes[source] if source in outcomes else _outcome(survey, source)
        if isinstance(outcome, Exception):
            raise outcome
        yield source, outcome


def _visit_alone(files: Files, config: Config, source: Source) -> Finding | Exception | None:
    return _outcome(Survey(files, config), source)


def _outcome(survey: Survey, source: Source) -> Finding | Exception | None:
    """An error is returned, so that it reaches the driver as it is."""
    try:
        return survey.visit(source)
    except UnfinishedFileError:
        return None
    except (InputError, RunError) as error:
        return error


def _written_times(items: Iterator[streaming.Item]) -> Iterator[list[str]]:
    """The distinct times of each batch."""
    for batch in streaming.batches_of(items):
        yield pc.utf8_trim_whitespace(as_text(time_column(batch.cells))).drop_null().unique().to_pylist()


def _posts(items: Iterator[streaming.Item]) -> Iterator[Post]:
    for item in items:
        yield from item.chunk.content.values if isinstance(item.chunk, Chunk) else ()


def _is_on_a_local_clock(platform: Format | None, items: Iterator[streaming.Item]) -> bool:
    """Some exports of these platforms have epoch times or offsets after all."""
    for post in _posts(items) if platform and platform.has_local_times else ():
        written = str(post.timestamp)
        if moment := times.parse(written, "dmy") or times.parse(written, "mdy"):
            return moment.offset is None
    return False


def _date_order(batches: Iterator[list[str]]) -> str:
    """A file must show by its own dates, a 13 or more in one place, whether the day comes first."""
    examples: dict[str, str] = {}
    for texts in batches:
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


def _are_dates(batches: Iterator[list[str]], layout: Layout) -> bool:
    """Whether most of the first distinct times are midnights, here or on some clock. A busy log may begin with one."""
    distinct: set[str] = set()
    for texts in batches:
        distinct.update(texts[:1000])
        if len(distinct) >= _ENOUGH_DAYS:
            break
    counts = Counter(time_of_day(text, layout.date_order) for text in distinct)
    hours = [second for second in counts if second is not None]
    is_one_hour = len(distinct) >= _ENOUGH_DAYS and len(hours) in (1, 2) and max(hours) - min(hours) in (0, 3600)
    return is_one_hour or (len(distinct) > 1 and counts[0] > len(distinct) / 2)
