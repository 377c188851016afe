"""Knowing a file by how its content begins, whatever it is called and however it is compressed."""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence

from compmech.logs.decoding import decompression
from compmech.logs.files import Files, reading_errors
from compmech.logs.parsing import typed_tables
from compmech.storage.manifest import File, Fingerprint, Input

HEAD = 2**16
_CHUNK = 2**22
_LARGEST_WITH_CHECKSUM = 10**10  # bytes; one core reads a whole file for it, while many may share its parsing


def checksum_of(files: Files, file: File) -> str | None:
    """The SHA-256 of the bytes that it had when it was listed, for a reader who wants to repeat the study."""
    if (left := file["size"]) > _LARGEST_WITH_CHECKSUM:
        return None
    digest = hashlib.sha256()
    with reading_errors(file["path"]), files.open(file["path"]) as stream:
        while left and (chunk := stream.read(min(left, _CHUNK))):
            digest.update(chunk)
            left -= len(chunk)
    return digest.hexdigest()


def head_of(files: Files, path: str, size: int) -> bytes:
    """The first HEAD bytes of the content, or all of it."""
    with files.open(path) as file:
        head = file.read(HEAD)
        # Typed tables and zips never grow, and may differ only at their end.
        if typed_tables.framing_of(head) or head.startswith(b"PK"):
            file.seek(max(0, size - HEAD))
            return hashlib.sha256(head + file.read(HEAD)).digest().ljust(HEAD)
        if compression := decompression.compression_of(head):
            head = b""
            with contextlib.suppress(EOFError, decompression.DamagedStreamError):  # the reader says what is wrong
                for chunk in decompression.byte_chunks(file, compression, HEAD):
                    if len(head := head + chunk) >= HEAD:
                        break
    return head[:HEAD]


def fingerprint_of(head: bytes) -> Fingerprint:
    return Fingerprint(size=len(head), sha256=hashlib.sha256(head).hexdigest()[:32])


def is_whole(entry: Input) -> bool:
    """Whether the file is so short that its fingerprint covers all of it."""
    return "fingerprint" in entry and entry["fingerprint"]["size"] < HEAD


def begun_by(head: bytes, entries: Sequence[Input]) -> Iterator[Input]:
    """The entries whose fingerprinted bytes are the start of `head`. They must be sorted by fingerprint size."""
    digest, size = hashlib.sha256(), 0
    for entry in entries:
        if (wanted := entry["fingerprint"]["size"]) > len(head):
            return
        digest.update(head[size:wanted])
        size = wanted
        if digest.hexdigest().startswith(entry["fingerprint"]["sha256"]):
            yield entry
