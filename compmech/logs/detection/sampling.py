"""Lines from further on in a file, since its first records may all be of one thread, or none be a reply."""

import io
from typing import IO

from compmech.logs.detection.table_layout import SAMPLE

_PLACES, _BLOCK = 3, 2**14  # bytes


def later_lines(file: IO[bytes], head: bytes, encoding: str) -> list[list[str]]:
    """A run of whole lines from the end of each third of what follows the first records. `head` begins the file."""
    if "\n".encode(encoding) != b"\n":
        return []
    start = len(head) - len(head.split(b"\n", 2 * SAMPLE)[-1])
    third = (file.seek(0, io.SEEK_END) - start) // _PLACES
    runs = []
    for place in range(1, _PLACES + 1):
        file.seek(start + place * third - min(third, _BLOCK))
        lines = file.read(min(third, _BLOCK)).decode(encoding, errors="replace").split("\n")
        runs.append(lines[1:-1][-SAMPLE // _PLACES :])
    return list(filter(None, runs))
