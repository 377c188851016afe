"""Scanning each source before it is read: its layout, an archive's members, and what it needs from side files."""

import copy
import dataclasses
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError, RunError
from compmech.logs import warning_texts
from compmech.logs.decoding import decompression
from compmech.logs.detection import reading_ahead, side_files
from compmech.logs.detection.file_layout import file_layout
from compmech.logs.errors import DamagedStreamError, NoLogError, SideFileError, UnfinishedFileError
from compmech.logs.files import Files, Skipped, reading_errors
from compmech.logs.finding import archives, delta, expansion
from compmech.logs.finding.skipping import LINK, SIDE_FILE, reasons_within_archive
from compmech.logs.finding.sources import Listed, Source
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Roll
from compmech.logs.formats.twitter_archive import OWNER_FILE
from compmech.logs.layout import ARCHIVES, Layout, Person
from compmech.logs.parsing import batching, streaming
from compmech.logs.pieces import Part
from compmech.paths import displayed, folder_of, name_of, partition_values

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # as `map`, but on many cores or machines

_ARCHIVE_NAME = re.compile(r"(?i)\.(?:zip|tar(?:\.\w+)?|tgz|tbz2?|txz|tzst)$")
_WORTH_SPREADING = 2**22  # bytes of archives
_LARGE = 2**24  # compressed bytes; a smaller file cannot fill much of a long window
_ROLLS = {name: platform.roll for name, platform in PLATFORMS.items() if platform.roll}


class _LocatedError(InputError):
    """An error whose message already names the file, so that an enclosing archive does not add its own name."""


@dataclass
class Scan:
    """What was learned of one source."""

    source: Source
    allowance: expansion.Allowance
    part: Part | None = None  # None if there is nothing to read
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)  # a path, and the warning about it


class Scanner:
    """Scans sources one after another, and remembers the side files that several of them need."""

    def __init__(self, files: Files, config: Config) -> None:
        self._files, self._config = files, config
        # Sheets come as UTF-8 with commas, whatever the settings say of other files.
        sheet_input = dataclasses.replace(config.input, encoding="utf-8", delimiter=",")
        self._sheet_config = dataclasses.replace(config, input=sheet_input)
        self._layouts: dict[Layout, Layout] = {}
        self._owners: dict[str, Person] = {}  # by folder
        self._rolls: dict[str, dict[str, tuple[Person, ...]]] = {}  # by path

    def scan(self, source: Source) -> Scan:
        """Raises UnfinishedFileError for a file that is still being written."""
        found = Scan(source, expansion.Allowance(source.size))
        try:
            with reading_errors(source.path), self._files.open(source.path) as file:
                found.part = self._part(found, file, source.path, depth=0)
                for leaf in found.part.leaves() if found.part else ():
                    if leaf.layout.format == "twitter_archive":
                        leaf.owner = self._owner(found, leaf)
                    elif roll := _ROLLS.get(leaf.layout.format):
                        leaf.listed = self._listed(found, leaf, roll)
        except _LocatedError as error:
            raise InputError(str(error)) from None
        return found

    def _part(self, found: Scan, file: IO[bytes], path: str, depth: int, is_sheet: bool = False) -> Part | None:
        """A file that is no log stops the run, unless it is one of several and holds no posts, or it is a sheet, or
        its name or its folder's begins with _."""
        is_one_of_several = found.source.role != "users" and (depth > 0 or isinstance(found.source, Listed))
        try:
            config = self._sheet_config if is_sheet else self._config
            in_table = found.source.in_table or delta.InTable(tuple(partition_values(path).items()), ())
            if not (layout := file_layout(file, path, found.source.role, config, in_table, is_packed=depth > 0)):
                return None
            part = Part(path, layout, partitions=dict(in_table.partitions))
            if layout.framing in ARCHIVES:
                self._scan_archive(found, file, part, depth + 1)
            else:
                if depth and layout.compression:
                    found.allowance.count_ahead(file, layout.compression)
                if is_one_of_several and self._is_a_list(found, file, part):
                    raise SideFileError
                self._read_ahead(found, file, part)
            part.layout = self._layouts.setdefault(part.layout, part.layout)
            return part
        except _LocatedError:
            raise
        except SideFileError:
            found.skipped.append(Skipped(displayed(path), SIDE_FILE))
        except InputError as error:
            may_be_skipped = is_sheet or any(name.startswith("_") for name in path.split("/")[-2:])
            may_be_skipped |= is_one_of_several and isinstance(error, side_files.NoPostsError)
            if not (may_be_skipped and isinstance(error, NoLogError)):
                raise _LocatedError(f"{displayed(path)} {error}.") from None
            found.skipped.append(Skipped(displayed(path), f"it {error}"))
        except (DamagedStreamError, EOFError, UnfinishedFileError) as error:
            if depth == 0 and not isinstance(error, DamagedStreamError):
                raise UnfinishedFileError from None
            cause = str(error)[:200] or "it stops short"
            raise _LocatedError(f"{displayed(path)} is damaged ({cause}). Fetch it again, or move it away.") from None
        return None

    def _scan_archive(self, found: Scan, file: IO[bytes], part: Part, depth: int) -> None:
        is_workbook, n_skipped = part.layout.framing == "xlsx", len(found.skipped)
        if depth > expansion.DEEPEST and not is_workbook:
            raise InputError(f"is nested more than {expansion.DEEPEST} archives deep. Unpack it, and name the folder")
        names = ["/" + member.name for member in archives.members(file, part.layout, found.allowance)]
        if any(map(delta.TABLE_FILE.search, names)):
            raise InputError("holds a Delta, Hudi or Iceberg table. Unpack it, and name the folder")
        reasons = {} if is_workbook else reasons_within_archive(names)
        for place, (name, member) in enumerate(zip(names, archives.members(file, part.layout), strict=False)):
            if member.is_link:
                found.skipped.append(Skipped(displayed(part.path + name), LINK))
                continue
            for roll in _ROLLS.values():
                if name_of(name) == roll.file_name:
                    with member.open() as inner_file:
                        self._rolls[part.path + name] = roll.read(inner_file.read(self._config.input.max_record_size))
            if name in reasons:
                found.skipped.append(Skipped(displayed(part.path + name), reasons[name]))
                continue
            with member.open() as inner_file:
                if inner := self._part(found, inner_file, part.path + name, depth, is_workbook):
                    part.members[place] = inner
        if is_workbook and not part.members and (sheets := found.skipped[n_skipped:]):
            raise NoLogError(f"has no sheet that is a log. Of {name_of(sheets[0].path)!r}: {sheets[0].reason}")
        if not part.members and (unread := [one for one in found.skipped[n_skipped:] if one.reason.startswith("it ")]):
            raise side_files.NoPostsError(f"holds no log. Of {name_of(unread[0].path)!r}: {unread[0].reason}")

    def _chunks(self, found: Scan, file: IO[bytes], part: Part) -> Iterator[batching.FileChunk]:
        allowance = copy.copy(found.allowance) if part.path != found.source.path else None
        looks_ahead = part.layout.format in PLATFORMS and PLATFORMS[part.layout.format].has_warnings
        options = streaming.ReadOptions(self._config.input.max_record_size, looks_ahead, allowance)
        return streaming.chunks_of(file, streaming.whole_piece(part), options)

    def _is_a_list(self, found: Scan, file: IO[bytes], part: Part) -> bool:
        """A table of users with the times at which they joined has the columns of a log, but each of them once."""
        if not side_files.may_be_a_list(part.path, part.layout):
            return False
        meanings = part.layout.stored_columns.keys()
        batch = next(iter(batching.batches_of(self._chunks(found, file, part))), None)
        authors = [batch.cells.columns[name].drop_null() for name in meanings & {"user_id", "handle"}] if batch else []
        return any(len(column.unique()) == len(column) > 0 for column in authors)

    def _read_ahead(self, found: Scan, file: IO[bytes], part: Part) -> None:
        """Reads past the first records where they do not settle the order of dates, or call for a warning."""
        file_chunks = functools.partial(self._chunks, found, file, part)
        if part.layout.date_order == "undecided":
            part.layout = replace(part.layout, date_order=reading_ahead.date_order_in(file_chunks()))
        warnings = reading_ahead.warnings_about(part.layout, file_chunks, self._config)
        if found.source.size > _LARGE and decompression.has_long_window(file):
            warnings.append(warning_texts.LONG_WINDOW)
        found.warnings += [(displayed(part.path), warning) for warning in warnings]
        if part.layout.format == "twitter_archive" and name_of(part.path) == OWNER_FILE:
            for post in reading_ahead.posts_in(file_chunks()):
                self._owners[folder_of(part.path)] = (post.user_id, post.handle)

    def _listed(self, found: Scan, part: Part, roll: Roll) -> tuple[Person, ...]:
        if (folder := roll.folder(part.path)) is None:
            return ()
        path = f"{folder}/{roll.file_name}"
        if path not in self._rolls and part is found.part and self._files.exists(path):
            with self._files.open(path) as file:
                self._rolls[path] = roll.read(file.read(self._config.input.max_record_size))
        return self._rolls.get(path, {}).get(folder_of(part.path)[len(folder) + 1 :], ())

    def _owner(self, found: Scan, part: Part) -> Person:
        """The author of a Twitter archive's tweets. Without its account file, they are named after the folder."""
        folder = folder_of(part.path)
        path = f"{folder}/{OWNER_FILE}"
        if folder not in self._owners and part is found.part and self._files.exists(path):
            with self._files.open(path) as file:
                self._part(found, file, path, depth=0)
        return self._owners.get(folder, (f"archive:{displayed(folder)}", None))


def scan_sources(
    files: Files, sources: Sequence[Source], config: Config, spread: Spread | None
) -> Iterator[tuple[Source, Scan | None]]:
    """Each source with its scan, or None if it is unfinished. Archives are slow to scan, so `spread` shares them."""
    packed = [source for source in sources if _ARCHIVE_NAME.search(source.path)]
    outcomes = {}
    if spread and sum(source.size for source in packed) > _WORTH_SPREADING:
        outcomes = dict(zip(packed, spread(functools.partial(_scan_alone, files, config), packed), strict=True))
    scanner = Scanner(files, config)
    unread: dict[tuple[str, int], list[Skipped]] = {}
    for source in sources:
        outcome = outcomes[source] if source in outcomes else _outcome(scanner, source)
        if isinstance(outcome, Exception):
            raise outcome
        if isinstance(source, Listed) and outcome and not outcome.part and outcome.skipped:
            (skipped := unread.setdefault(source.listing, [])).append(outcome.skipped[-1])
            pattern, n_files = source.listing
            if len(skipped) == n_files:
                raise InputError(f"{displayed(pattern)} holds no log. {warning_texts.about_skipped(skipped)}")
        yield source, outcome


def _scan_alone(files: Files, config: Config, source: Source) -> Scan | Exception | None:
    return _outcome(Scanner(files, config), source)


def _outcome(scanner: Scanner, source: Source) -> Scan | Exception | None:
    """An error is returned and not raised, so that it reaches the driver without Spark's wrapping."""
    try:
        return scanner.scan(source)
    except UnfinishedFileError:
        return None
    except (InputError, RunError) as error:
        return error
