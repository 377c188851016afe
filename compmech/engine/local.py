"""What an output folder asks of a file system beyond reading, and the answer for a local disk."""

import contextlib
import os
import shutil
import uuid
from functools import partial
from pathlib import Path
from typing import Protocol

from compmech.logs.files import Files, LocalFiles
from compmech.paths import displayed, folder_of, name_of
from compmech.system import once_released


class Storage(Files, Protocol):
    def write(self, path: str, content: bytes) -> None:
        """Makes the folders above it too."""

    def replace(self, path: str, content: bytes) -> None:
        """Write so that no reader finds a part of the content."""

    def delete(self, path: str) -> None:
        """A file, or a folder with all that it holds, if it is there."""


def read_text(files: Files, path: str) -> str:
    with files.open(path) as file:
        return file.read().decode()


def draft_of(path: str) -> str:
    return f"{folder_of(path)}/.{name_of(path)}.{uuid.uuid4().hex}.draft"


class LocalStorage(LocalFiles):
    def write(self, path: str, content: bytes) -> None:
        target = Path(displayed(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def replace(self, path: str, content: bytes) -> None:
        draft = draft_of(path)
        try:
            self.write(draft, content)
            once_released(partial(os.replace, displayed(draft), displayed(path)))
        finally:
            self.delete(draft)

    def delete(self, path: str) -> None:
        target = Path(displayed(path))
        is_folder = target.is_dir() and not target.is_symlink()
        with contextlib.suppress(FileNotFoundError):
            once_released(lambda: shutil.rmtree(target) if is_folder else target.unlink())
