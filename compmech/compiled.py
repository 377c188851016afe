"""The `kernel` decorator: Numba compilation with a disk cache that works wherever the code was imported from.

Numba's own cache needs a source file on disk, and misses a change in a kernel called from another file.
This one is keyed by the text of every module that can hold kernels.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGES_WITH_KERNELS = ("machines", "behavior")


# Numba compiles a kernel once more for each literal argument. In a kernel, `integer(0)` is not a literal.
integer = cast(Callable[[Any], int], np.int64)


def _sources_digest() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update((resources.files("compmech") / "compiled.py").read_bytes())
    for package in _PACKAGES_WITH_KERNELS:
        for source in sorted((resources.files("compmech") / package).iterdir(), key=lambda entry: entry.name):
            if source.name.endswith(".py") and b"@kernel" in (text := source.read_bytes()):
                digest.update(text)
    return digest.hexdigest()[:16]


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "compmech"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "compmech"
    yield Path(tempfile.gettempdir()) / f"compmech-kernels-{_user()}"


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


@functools.cache
def cache_folder() -> Path | None:
    """The first usable folder for compiled code. It must be our own, since the cache holds pickles."""
    digest = _sources_digest()
    for root in _candidate_folders():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == _user():
                (root / digest).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / digest).close()
                return root / digest
        except OSError:
            continue
    return None


class _Locator(caching._CacheLocator):
    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return ""  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls()


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl


def _compile(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
    dispatcher: Any = numba.njit(**options)(function)
    if cache_folder() is not None:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile `function` on first call, single-threaded, and keep the machine code for later processes."""
    return _compile(function)


def kernel_step(function: Function) -> Function:
    """A kernel that only other kernels call, and that makes no arrays: it needs no wrapper or reference counts."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def kernel_part(function: Function) -> Function:
    """A kernel that only other kernels call. Without a wrapper for Python it compiles much sooner."""
    return _compile(function, no_cpython_wrapper=True)
