"""The members of zip and tar archives and the sheets of workbooks, as streams."""

import contextlib
import functools
import io
import itertools
import os
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from compmech.errors import InputError, printable
from compmech.logs.decoding import workbooks
from compmech.logs.decoding.decompression import byte_chunks
from compmech.logs.errors import DamagedStreamError, UnfinishedFileError
from compmech.logs.finding.expansion import Allowance
from compmech.logs.layout import Layout

_WINDOW = 2**25  # more than is read of a file to recognize it
_ENCRYPTED, _MARKED_AS_UTF8 = 0x1, 0x800  # flags of a zip's member
_INDEXED = (b"PAR1", b"ORC", b"ARROW1", b"PK")  # how the files begin that are read out of order


class ArchiveMember(NamedTuple):
    name: str
    chunks: Callable[[], Iterator[bytes]]
    is_link: bool = False  # links are never followed, since they may lead out of the archive

    def open(self) -> IO[bytes]:
        """A seekable stream. Parquet and the like are copied, since each long seek back would decompress them again."""
        chunks = self.chunks()
        first = next(chunks, b"")
        chunks = itertools.chain([first], chunks)
        if not first.startswith(_INDEXED):
            return io.BufferedReader(_Rewindable(chunks, self.chunks))
        with contextlib.ExitStack() as stack:
            copy = stack.enter_context(tempfile.SpooledTemporaryFile(_WINDOW))
            for chunk in chunks:
                copy.write(chunk)
            copy.seek(0)
            stack.pop_all()
        return copy


class _Rewindable(io.RawIOBase):
    """A stream made seekable: a short way back from memory, and a long way by starting again."""

    def __init__(self, chunks: Iterator[bytes], restart: Callable[[], Iterator[bytes]]) -> None:
        self._restart, self._position = restart, 0
        self._chunks, self._window, self._window_start = chunks, bytearray(), 0
        self._failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            raise io.UnsupportedOperation("the end of a stream is not known")
        self._position = max(0, offset + (self._position if whence == os.SEEK_CUR else 0))
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._window_start:
            self._chunks, self._window, self._window_start = self._restart(), bytearray(), 0
            self._failure = None
        while self._position >= self._window_start + len(self._window):
            if (chunk := self._next_chunk()) is None:
                return 0
            surplus = max(0, len(self._window) - _WINDOW)
            del self._window[:surplus]
            self._window_start += surplus
            self._window += chunk
        start = self._position - self._window_start
        data = self._window[start : start + len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _next_chunk(self) -> bytes | None:
        """Repeats an earlier error, since a generator that has raised would look like the end of the stream."""
        if self._failure:
            raise self._failure
        try:
            return next(self._chunks, None)
        except (EOFError, DamagedStreamError) as error:
            self._failure = error
            raise


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """Turns the libraries' many errors for bad content into DamagedStreamError."""
    try:
        yield
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, NotImplementedError, UnicodeError) as error:
        raise DamagedStreamError(str(error)) from None


def members(file: IO[bytes], layout: Layout, allowance: Allowance | None = None) -> Iterator[ArchiveMember]:
    """The members in the order in which they are stored. Folders are left out."""
    with _reading():
        if layout.framing == "tar":
            yield from _tar_members(file, layout.compression, allowance)
            return
        archive = _open_zip(file)
        if allowance:
            allowance.spend(sum(info.file_size for info in archive.infolist()), len(archive.infolist()))
        if layout.framing == "zip":
            yield from _zip_members(archive)
        else:
            yield from (ArchiveMember(printable(title), chunks) for title, chunks in workbooks.sheets(file, archive))


def _stream(open_member: Callable[[Any], Any], info: Any) -> Iterator[bytes]:
    with _reading():
        yield from iter(functools.partial(open_member(info).read, 2**16), b"")


def _tar_members(file: IO[bytes], compression: str | None, allowance: Allowance | None) -> Iterator[ArchiveMember]:
    file.seek(0)
    decompressed = functools.partial(byte_chunks, file, compression)
    whole = io.BufferedReader(_Rewindable(decompressed(), decompressed)) if compression else file
    with tarfile.open(
        fileobj=whole, mode="r:", tarinfo=_CheckedTarInfo, encoding="utf-8", errors="backslashreplace"
    ) as archive:
        for info in archive:
            if allowance:
                allowance.spend(info.size)
            is_link = info.issym() or info.islnk()
            if info.isfile() or is_link:
                yield ArchiveMember(
                    printable(info.name), functools.partial(_stream, archive.extractfile, info), is_link
                )
    while allowance and compression and (rest := whole.read(2**20)):  # the checksum comes last
        allowance.spend(len(rest), members=0)


class _CheckedTarInfo(tarfile.TarInfo):
    """By itself, tarfile takes a cut-off or damaged header for the end, and reads a long name of any size."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        start = archive.fileobj.tell()
        block = archive.fileobj.read(tarfile.BLOCKSIZE)
        archive.fileobj.seek(start)
        if len(block) < tarfile.BLOCKSIZE:
            raise EOFError
        if any(block):
            try:
                header = tarfile.TarInfo.frombuf(block, "utf-8", "replace")
            except tarfile.HeaderError as error:
                raise DamagedStreamError(str(error)) from None
            if header.size < 0 or (not header.isfile() and header.size > 2**20):
                raise DamagedStreamError("a header of impossible size")
        return super().fromtarfile(archive)


def _open_zip(file: IO[bytes]) -> zipfile.ZipFile:
    if not zipfile.is_zipfile(file):
        raise UnfinishedFileError  # its index is at the end
    try:
        archive = zipfile.ZipFile(file)
    except UnicodeDecodeError:
        raise InputError("has names that are marked as UTF-8 but are not. Unpack it, and name the folder") from None
    if any(info.header_offset < 0 for info in archive.infolist()):
        raise DamagedStreamError("its index points outside it")
    return archive


def zip_kind(file: IO[bytes]) -> str:
    """xlsx, zip, or else what the file is."""
    with _reading():
        names = set(_open_zip(file).namelist())
    others = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an xlsb workbook"}
    others["word/document.xml"] = "a Word document"
    return "xlsx" if "xl/workbook.xml" in names else next((others[name] for name in others if name in names), "zip")


def _zip_members(archive: zipfile.ZipFile) -> Iterator[ArchiveMember]:
    for info in sorted(archive.infolist(), key=lambda info: info.header_offset):
        if info.flag_bits & _ENCRYPTED:
            raise InputError("is encrypted. Unpack it with its password, and name the folder")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others are not streamed
            raise InputError("is a zip archive packed by an unusual method. Unpack it, and name the folder")
        if not info.filename.endswith("/"):
            is_link = stat.S_ISLNK(info.external_attr >> 16)  # the upper half holds a Unix file mode
            yield ArchiveMember(printable(_zip_name(info)), functools.partial(_stream, archive.open, info), is_link)


def _zip_name(info: zipfile.ZipInfo) -> str:
    """macOS and others write UTF-8 without marking it, which zipfile takes for code page 437."""
    name = info.filename
    if not info.flag_bits & _MARKED_AS_UTF8:
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")
