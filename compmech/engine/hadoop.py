"""Files by way of Hadoop's FileSystem, so that any scheme Spark is configured for works alike."""

import io
import os
import re
import uuid
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from pyspark.sql import SparkSession

_OBJECT_STORES = {"s3", "s3a", "s3n", "gs", "oss", "cos"}  # a put is atomic there, and a rename is not


class Entry(NamedTuple):
    path: str  # qualified: with its scheme, and not URL-encoded
    size: int
    modified: int  # epoch milliseconds
    is_folder: bool

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]


def local_path(path: str) -> str | None:
    return re.sub("^file:(//)?", "", path) if path.startswith("file:") else None


def displayed(path: str) -> str:
    return local_path(path) or path


def literal(path: str) -> str:
    """Spark's readers take every path for a glob."""
    return re.sub(r"([\\{}\[\]*?])", r"\\\1", path)


class FileSystem:
    def __init__(self, spark: SparkSession) -> None:
        jvm: Any = spark.sparkContext._jvm
        self._path_class, self._hadoop = jvm.org.apache.hadoop.fs.Path, jvm.org.apache.hadoop.fs
        self._gateway: Any = spark.sparkContext._gateway
        self._conf = spark.sparkContext._jsc.hadoopConfiguration()

    def _locate(self, path: str) -> tuple[Any, Any]:
        location = self._path_class(path)
        system = location.getFileSystem(self._conf)
        # The raw local system keeps no checksum files, which would make the swap of a file two steps.
        is_checksummed = system.getUri().getScheme() == "file"
        return system.getRawFileSystem() if is_checksummed else system, location

    def qualify(self, path: str) -> str:
        system, location = self._locate(path)
        return system.makeQualified(location).toString()

    def spellings(self, path: str) -> set[str]:
        """The ways in which Spark may name this file in `_metadata.file_path`."""
        names = {path, self._path_class(path).toUri().toString(), self._path_class(path).toUri().toASCIIString()}
        return {re.sub("^([^:]+):/(//)?(?!/)", rf"\1:{slashes}", name) for name in names for slashes in ("/", "///")}

    def exists(self, path: str) -> bool:
        system, location = self._locate(path)
        return system.exists(location)

    def matches(self, pattern: str) -> list[Entry]:
        """The file or folder of that very name, else whatever the glob matches."""
        system, location = self._locate(pattern)
        if system.exists(location):
            return [_entry(system.getFileStatus(location))]
        return [_entry(status) for status in system.globStatus(location) or ()]

    def children(self, folder: str) -> list[Entry]:
        system, location = self._locate(folder)
        return sorted(map(_entry, system.listStatus(location))) if system.exists(location) else []

    def walk(self, folder: str) -> Iterator[Entry]:
        for entry in self.children(folder):
            yield from self.walk(entry.path) if entry.is_folder else [entry]

    def open(self, path: str) -> IO[bytes]:
        if local := local_path(path):
            return open(local, "rb")
        system, location = self._locate(path)
        return io.BufferedReader(_Download(system.open(location), system.getFileStatus(location).getLen()), 2**16)

    def read_text(self, path: str) -> str:
        with self.open(path) as file:
            return file.read().decode()

    def write(self, path: str, content: bytes) -> None:
        system, location = self._locate(path)
        stream = system.create(location, True)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    def replace(self, path: str, content: bytes) -> None:
        """Write so that a reader finds the old content or the new, whole."""
        system, location = self._locate(path)
        if system.getUri().getScheme() in _OBJECT_STORES:
            self.write(path, content)
            return
        folder, name = path.rsplit("/", 1)
        draft = f"{folder}/.{name}.{uuid.uuid4().hex}.draft"
        self.write(draft, content)
        if local := local_path(draft):
            with open(local, "rb") as file:
                os.fsync(file.fileno())
        if not system.rename(self._path_class(draft), location):  # HDFS overwrites only through FileContext
            rename = getattr(self._hadoop, "Options$Rename")
            options = self._gateway.new_array(rename, 1)
            options[0] = rename.OVERWRITE
            context = self._hadoop.FileContext.getFileContext(system.getUri(), self._conf)
            context.rename(self._path_class(draft), location, options)

    def delete(self, path: str) -> None:
        system, location = self._locate(path)
        system.delete(location, True)


def _entry(status: Any) -> Entry:
    return Entry(status.getPath().toString(), status.getLen(), status.getModificationTime(), status.isDirectory())


class _Download(io.RawIOBase):
    def __init__(self, stream: Any, size: int) -> None:
        self._stream, self._size, self._position = stream, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        self._stream.seek(self._position)
        chunk = self._stream.readNBytes(min(len(buffer), 2**22))
        buffer[: len(chunk)] = chunk
        self._position += len(chunk)
        return len(chunk)

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()
