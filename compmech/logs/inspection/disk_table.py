"""Tables of whole numbers that wait on disk, and are joined a partition at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

_PARTITIONS = 61  # a prime, so that times which are all multiples of 60 still spread evenly
_BYTES_AT_ONCE = 2**26


class DiskTable:
    """Rows of whole numbers on disk, read back a part at a time. Rows that agree in the first column stay together."""

    def __init__(self, stack: ExitStack, *columns: str) -> None:
        self._columns = list(columns)
        self._files = [stack.enter_context(tempfile.SpooledTemporaryFile(2**18)) for _ in range(_PARTITIONS)]  # noqa: SIM115

    def add(self, *columns: Any) -> None:
        rows = np.column_stack(columns).astype(np.int64)
        places = (rows[:, 0] % _PARTITIONS).astype(np.uint8)
        shares = np.split(rows[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places)))
        for file, share in zip(self._files, shares, strict=False):
            file.write(share.tobytes())

    def paired_with(self, other: "DiskTable") -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        size = sum(file.tell() for file in (*self._files, *other._files))
        for partitions in np.array_split(np.arange(_PARTITIONS), min(_PARTITIONS, 1 + size // _BYTES_AT_ONCE)):
            yield self._read(partitions), other._read(partitions)

    def _read(self, partitions: np.ndarray) -> pd.DataFrame:
        for partition in partitions:
            self._files[partition].seek(0)
        numbers = np.frombuffer(b"".join(self._files[partition].read() for partition in partitions), np.int64)
        return pd.DataFrame(numbers.reshape(-1, len(self._columns)), columns=self._columns)
