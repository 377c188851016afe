"""The limits that keep a small archive from expanding until it fills the disk or the memory."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import IO

from compmech.logs.decoding.decompression import byte_chunks
from compmech.logs.errors import ExpansionError

DEEPEST = 3  # archives within archives
MOST_MEMBERS = 200_000
MOST_EXPANSION = 200  # times its own size; logs seldom pass 30
ALWAYS_ALLOWED = 2**26
_SMALL = 2**22  # an archive that can be decompressed in a moment


class Allowance:
    """How far one archive, with all that is nested in it, may expand."""

    def __init__(self, size: int) -> None:
        self._is_small = size <= _SMALL
        self._bytes, self._members = max(ALWAYS_ALLOWED, MOST_EXPANSION * size), MOST_MEMBERS

    @property
    def is_spent(self) -> bool:
        return self._bytes < 0 or self._members < 0

    def spend(self, size: int, members: int = 1) -> None:
        self._bytes -= size
        self._members -= members
        if self.is_spent:
            excess = f"{MOST_EXPANSION} times its size" if self._bytes < 0 else f"{MOST_MEMBERS:,} files"
            raise ExpansionError(
                f"makes the archive expand to over {excess}. If you trust it, unpack it and name the folder"
            )

    def counted(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Spends the bytes as they are read: a compressed member or a sheet does not state its size."""
        for chunk in chunks:
            self.spend(len(chunk), members=0)
            yield chunk

    def count_ahead(self, file: IO[bytes], compression: str) -> None:
        """Counts a small archive's compressed member at once, so that it is refused before any parsing."""
        with contextlib.suppress(EOFError):
            for _ in self.counted(byte_chunks(file, compression)) if self._is_small else ():
                pass
