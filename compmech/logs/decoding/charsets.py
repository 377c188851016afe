"""Bytes to text, as a stream. The encoding is recognized from the content."""

import codecs
import io
from collections.abc import Iterator

LEGACY = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Give each stray byte a character of its own, so that ids which differ stay different."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode(LEGACY, "ignore") or chr(byte) for byte in stray), error.end


codecs.register_error("compmech.legacy", _as_legacy)


def encoding_of(head: bytes, setting: str) -> str:
    """The encoding of a file that begins with `head`. A byte-order mark outranks input.encoding."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if setting != "auto":
        return setting
    if b"\0" in head and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        has_utf8 = not head.decode("utf-8", "ignore").isascii()  # then it is UTF-8 with a few bad bytes
        return "utf-8" if has_utf8 and head.decode("utf-8", "replace").count("\ufffd") < 3 else LEGACY
    return "utf-8"


def text_chunks(chunks: Iterator[bytes], encoding: str) -> Iterator[str]:
    """Every kind of line ending becomes \\n. Byte-order marks are dropped, also in the middle of joined files."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("compmech.legacy"), translate=True)
    for chunk in chunks:
        yield decoder.decode(chunk).replace("\ufeff", "")
    yield decoder.decode(b"", final=True)
