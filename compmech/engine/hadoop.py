"""Files by way of Hadoop's FileSystem, so that any scheme that Spark is set up for works alike."""

import contextlib
import fnmatch
import glob
import io
import os
from collections.abc import Iterator
from typing import IO, Any

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark.sql import SparkSession

from compmech.engine import gateway
from compmech.engine.local import LocalStorage, draft_of
from compmech.logs.files import Entry, glob_alternatives
from compmech.paths import folder_of, is_remote, name_of
from compmech.system import IS_WINDOWS

_OBJECT_STORES = {"s3", "s3a", "s3n", "gs", "oss", "cos"}  # a put is atomic there, and a rename is not
_LEAST_CHUNK, _MOST_CHUNK = 2**16, 2**22


@contextlib.contextmanager
def _faults_of(path: str) -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        is_missing = error.java_exception.getClass().getName() == "java.io.FileNotFoundException"
        said = error.java_exception.toString().partition("\n")[0]
        raise (FileNotFoundError if is_missing else OSError)(f"{path}: {said}") from error
    except Py4JError as error:
        raise OSError(f"{path}: the JVM does not answer") from error


class HadoopStorage(LocalStorage):
    """Paths on the local disk are left to LocalStorage. Without a session, Hadoop's own settings apply."""

    _driver: gateway.Gateway | None

    def __init__(self, spark: SparkSession | None) -> None:
        self._driver, self._setup = gateway.of_driver(spark) if spark else (None, gateway.Setup())

    def __getstate__(self) -> dict[str, Any]:
        return {"_driver": None, "_setup": self._setup}

    @property
    def _gateway(self) -> gateway.Gateway:
        return self._driver or gateway.of_this_process(self._setup)

    def _path(self, path: str) -> Any:
        is_relative = not is_remote(path) and not path.startswith("/")
        return self._gateway.jvm.org.apache.hadoop.fs.Path("./" * is_relative + path)  # or a colon would end a scheme

    @contextlib.contextmanager
    def _located(self, path: str) -> Iterator[tuple[Any, Any]]:
        with _faults_of(path):
            location = self._path(path)
            yield location.getFileSystem(self._gateway.settings), location

    def _is_local(self, path: str) -> bool:
        return not is_remote(path) and not is_remote(self.qualify(path))

    def qualify(self, path: str) -> str:
        if path.startswith("file:") or (IS_WINDOWS and not is_remote(path)):
            return super().qualify(path)
        with self._located(path) as (system, location):
            return system.makeQualified(location).toString()

    def exists(self, path: str) -> bool:
        if self._is_local(path):
            return super().exists(path)
        with self._located(path) as (system, location):
            return system.exists(location)

    def matches(self, pattern: str) -> list[Entry]:
        if self._is_local(pattern):
            return super().matches(pattern)
        if self.exists(pattern):
            with self._located(pattern) as (system, location):
                return self._entries(system, [system.getFileStatus(location)])
        return sorted({entry for one in glob_alternatives(self.qualify(pattern)) for entry in self._globbed(one)})

    def _globbed(self, pattern: str) -> list[Entry]:
        """Hadoop's own globs fail in a folder in which any name has a colon."""
        parent, name = folder_of(pattern), name_of(pattern)
        folders = [parent]
        if glob.has_magic(parent):
            folders = [entry.path for entry in self._globbed(parent) if entry.is_folder]
        entries = (entry for folder in folders for entry in self.children(f"{folder}/"))
        return [entry for entry in entries if fnmatch.fnmatchcase(entry.name, name.replace("[^", "[!"))]

    def children(self, folder: str) -> list[Entry]:
        if self._is_local(folder):
            return super().children(folder)
        with self._located(folder) as (system, location):
            return self._entries(system, system.listStatus(location)) if system.exists(location) else []

    def _entries(self, system: Any, statuses: Any) -> list[Entry]:
        may_be_hdfs, entries = system.getUri().getScheme() in ("hdfs", "viewfs"), []
        for status in statuses:
            location, is_folder = status.getPath(), status.isDirectory()
            size = None
            if may_be_hdfs and not is_folder:
                with contextlib.suppress(FileNotFoundError), _faults_of(location.toString()):  # removed meanwhile
                    size = self._size_if_open(system, location)
            entries.append(Entry(location.toString(), size or status.getLen(), status.getModificationTime(), is_folder))
        return sorted(entries)

    def _size_if_open(self, system: Any, location: Any) -> int | None:
        """Until its writer closes it, HDFS lists a file with the size of its finished blocks."""
        if system.getUri().getScheme() == "viewfs":
            location = system.resolvePath(location)
            system = location.getFileSystem(self._gateway.settings)
        if system.getUri().getScheme() != "hdfs" or system.isFileClosed(location):
            return None
        with contextlib.closing(system.open(location)) as stream:
            return stream.getWrappedStream().getFileLength()

    def open(self, path: str) -> IO[bytes]:
        if self._is_local(path):
            return super().open(path)
        with self._located(path) as (system, location):
            (entry,) = self._entries(system, [system.getFileStatus(location)])
            return io.BufferedReader(_Download(self._gateway, system.open(location), entry), _LEAST_CHUNK)

    def write(self, path: str, content: bytes) -> None:
        if self._is_local(path):
            return super().write(path, content)
        with self._located(path) as (system, location), contextlib.closing(system.create(location, True)) as stream:
            return stream.write(bytearray(content))

    def replace(self, path: str, content: bytes) -> None:
        """On Azure's stores the old file is deleted first, so for a moment there is none."""
        if self._is_local(path):
            return super().replace(path, content)
        with self._located(path) as (system, location):
            if system.getUri().getScheme() in _OBJECT_STORES:
                return self.write(path, content)
            self.write(draft := draft_of(path), content)
            if not system.rename(self._path(draft), location):
                self._rename_over(system, self._path(draft), location)
        return None

    def _rename_over(self, system: Any, source: Any, target: Any) -> None:
        """HDFS overwrites only through FileContext."""
        hadoop = self._gateway.jvm.org.apache.hadoop.fs
        rename = getattr(hadoop, "Options$Rename")
        options = self._gateway.java.new_array(rename, 1)
        options[0] = rename.OVERWRITE
        hadoop.FileContext.getFileContext(system.getUri(), self._gateway.settings).rename(source, target, options)

    def delete(self, path: str) -> None:
        if self._is_local(path):
            return super().delete(path)
        with self._located(path) as (system, location):
            system.delete(location, True)
        return None


class _Download(io.RawIOBase):
    """Fetches ever larger chunks while it is read in order, since each costs several calls to the JVM."""

    def __init__(self, through: gateway.Gateway, stream: Any, entry: Entry) -> None:
        self._gateway, self._stream, self._entry = through, stream, entry
        self._position, self._ahead, self._chunk = 0, memoryview(b""), _LEAST_CHUNK

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._entry.size)[whence]
        if position < 0:
            raise OSError(f"{self._entry.path}: cannot seek to before its start")
        if position != self._position:
            self._position, self._ahead, self._chunk = position, memoryview(b""), _LEAST_CHUNK
        return position

    def readinto(self, buffer: Any) -> int:
        if not self._ahead and self._position < self._entry.size:
            self._chunk = min(max(2 * self._chunk, len(buffer)), _MOST_CHUNK)
            with _faults_of(self._entry.path):
                self._stream.seek(self._position)
                self._ahead = memoryview(self._gateway.download(self._stream, self._chunk))
        size = min(len(buffer), len(self._ahead))
        buffer[:size], self._ahead = self._ahead[:size], self._ahead[size:]
        self._position += size
        return size

    def close(self) -> None:
        if not self.closed:
            with _faults_of(self._entry.path):
                self._stream.close()
        super().close()
