"""The folders in which compiled kernels and Spark's classes are kept, and clearing out those that have gone unused."""

import contextlib
import functools
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_DAYS_KEPT = 30
_OUR_ENTRIES = re.compile(r"[0-9a-f]{16}|classes-[0-9a-f]{16}\.jsa")


def home_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "compmech")


def kernel_folder(key: str) -> Path | None:
    """The folder for `key` under the first root that is writable. We must own it, since the cache holds pickles."""
    for root in _roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == _user():
                (folder := root / key).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                note_use(folder)
                _prune(root)
                return folder
    return None


def note_use(entry: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(entry)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "compmech")
    yield home_cache()
    yield Path(tempfile.gettempdir(), f"compmech-kernels-{_user()}")


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


@functools.cache
def _prune(root: Path) -> None:
    """Remove unused entries, once a process. Each version of compmech, Numba, Spark or Java leaves its own."""
    oldest = time.time() - _DAYS_KEPT * 86400
    for entry in root.iterdir():
        with contextlib.suppress(OSError):  # another process may be pruning too
            if _OUR_ENTRIES.fullmatch(entry.name) and entry.stat().st_mtime < oldest:
                _remove(entry)


def _remove(entry: Path) -> None:
    if not entry.is_dir():
        entry.unlink()
        return
    # With NUMBA_CACHE_DIR set, Numba keeps the code there, in a folder named for the source's and a SHA-1.
    for folder in (*entry.parents[1].glob(f"{entry.name}_{'[0-9a-f]' * 40}"), entry):
        shutil.rmtree(folder)
