"""Compressed bytes as a stream. The method is recognized from the content."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import zstandard

from compmech.logs.errors import DamagedStreamError

_MAGIC = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd", b"\xfd7zXZ": "xz"}
_DECOMPRESSORS: dict[str, Any] = {"bzip2": bz2.BZ2Decompressor, "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)}
_CHUNK = 2**20
_STEP = 2**16
_ZSTD_STEP = 2**11  # small, because one byte can stand for 32,768 and the library sets no limit on its output


def compression_of(head: bytes) -> str | None:
    if head[:3] == b"BZh" and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bzip2"
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def byte_chunks(file: IO[bytes], compression: str | None, size: int = _CHUNK) -> Iterator[bytes]:
    """From the start of the file. Raises EOFError, after all that could be read, if compressed data stops short."""
    file.seek(0)
    try:
        if compression == "zstd":
            yield from _zstd_chunks(file, size)
        elif compression in _DECOMPRESSORS:
            yield from _stream_chunks(file, _DECOMPRESSORS[compression], size)
        else:
            read = gzip.open(file).read1 if compression else file.read  # noqa: SIM115
            yield from iter(lambda: read(size), b"")
    except (zlib.error, lzma.LZMAError, zstandard.ZstdError, gzip.BadGzipFile) as error:
        raise DamagedStreamError(str(error)) from None
    except OSError as error:
        if str(error) != "Invalid data stream":  # bzip2 has no error of its own
            raise
        raise DamagedStreamError(str(error)) from None


def _stream_chunks(file: IO[bytes], new_decompressor: Callable[[], Any], size: int) -> Iterator[bytes]:
    """Reads each stream in turn, since `bz2.open` and `lzma.open` take padding or a damaged stream for the end."""
    data = b""
    while data := data or file.read(_STEP):
        if not (data := data.lstrip(b"\0")):
            continue
        stream = new_decompressor()
        while not stream.eof:
            if stream.needs_input and not (data := data or file.read(_STEP)):
                raise EOFError
            if chunk := stream.decompress(data, size):
                yield chunk
            data = b""
        data = stream.unused_data


def _zstd_chunks(file: IO[bytes], size: int) -> Iterator[bytes]:
    """Reads each frame in turn, since zstandard's stream reader takes a cut-off frame for a whole one."""
    decompressor = zstandard.ZstdDecompressor(max_window_size=2**31)  # Reddit's dumps use the longest window
    frame, output = None, bytearray()
    while data := file.read(_ZSTD_STEP):
        while data:
            frame = frame or decompressor.decompressobj()
            output += frame.decompress(data)
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
        while len(output) >= size:
            yield bytes(output[:size])
            del output[:size]
    yield bytes(output)
    if frame:
        raise EOFError


def has_long_window(file: IO[bytes]) -> bool:
    """Whether it is zstd data that needs a gigabyte or more of memory to be decompressed."""
    file.seek(0)
    try:
        return zstandard.get_frame_parameters(file.read(18)).window_size >= 2**30
    except zstandard.ZstdError:
        return False
