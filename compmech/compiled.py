"""The `kernel` decorator: Numba compilation with a disk cache that works wherever the code was imported from.

Numba caches beside a function's source file. That fails inside a zip, misses a change in a kernel called from
another file, and lets different processors race on one index. So Numba is shown a copy of the source, in a folder
named after the processor and the text of the module and of everything in compmech that it imports.
"""

import ast
import contextlib
import functools
import gc
import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.core import caching, event, serialize
from numba.extending import register_jitable

from compmech.cache import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function again for each literal that it is called with. In a kernel, `integer(0)` is no literal.
integer = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)  # Numba does not check an unsigned index for being negative


@functools.cache
def _source(module: str) -> bytes:
    """The module's text; empty for a package, or a name outside compmech."""
    package, _, rest = module.partition(".")
    if package != "compmech":
        return b""
    file = resources.files(package).joinpath(rest.replace(".", "/") + ".py")
    return file.read_bytes() if file.is_file() else b""


@functools.cache
def _imports(module: str) -> set[str]:
    """The modules of compmech whose names a kernel in `module` can see."""
    names = []
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [str(statement.module), *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    return set(filter(_source, names))


def _key(module: str) -> str:
    reached = [module]
    for importer in reached:
        reached += sorted(_imports(importer) - set(reached))
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    digest = hashlib.sha256(f"{numba.__version__} {binding.get_host_cpu_name()} {features}".encode())
    for name in reached:
        digest.update(_source(name))
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder(module: str) -> Path | None:
    """Where the kernels of `module` are kept, or None if no folder can be written to."""
    return kernel_folder(_key(module))


@functools.cache
def _source_copy(module: str) -> Path | None:
    folder = cache_folder(module) if _source(module) else None
    if folder is None:
        return None
    copy = folder / f"{module.rpartition('.')[2]}.py"
    try:
        if not copy.exists() or copy.read_bytes() != _source(module):
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                draft.write(_source(module))
            os.utime(draft.name, (0, 0))  # Numba may check the time, so two racing copies must have the same one
            os.replace(draft.name, copy)
    except OSError:
        return None
    return copy


class _CheckedCode(caching.CompileResultCacheImpl):
    """Adds a checksum, because damaged machine code may still load, and then crash or compute something else."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, content = stored
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(target_context, pickle.loads(content))


class _ForgivingCache(caching.FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved is used all the same."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be flushed
            super().save_overload(signature, compiled)


class _CollectorPause(event.Listener):
    """Compiling makes millions of objects that stay alive, and looking for garbage among them takes a tenth of it."""

    _paused_for: Any = None  # the outermost kernel; Numba compiles under one lock

    def on_start(self, compiling: event.Event) -> None:
        dispatcher = compiling.data["dispatcher"]
        if gc.isenabled() and str(dispatcher.py_func.__module__).startswith("compmech."):
            self._paused_for = dispatcher
            gc.disable()

    def on_end(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _CollectorPause())


def kernel(function: Function) -> Function:
    """Compile `function` on first call, single-threaded, and keep the machine code for later processes."""
    copy = _source_copy(function.__module__)
    if copy:
        function.__code__ = function.__code__.replace(co_filename=str(copy))
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}  # C code never calls a kernel
    dispatcher: Any = numba.njit(**options)(function)
    if copy:
        dispatcher._cache = _ForgivingCache(function)  # as cache=True does; Numba has no public way to choose the class
    return cast(Function, dispatcher)


def kernel_part(function: Function) -> Function:
    """Compiled only as a part of the kernels that call it. Called from Python, it is not compiled, and slow."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def kernel_step(function: Function) -> Function:
    """A part for inner loops, which counts no references and so must not create an array."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def vector_step(function: Function) -> Function:
    """A `kernel_step` whose sums the compiler may reorder, which lets it add several terms at once.

    The order depends only on the processor and the length, so one machine always gives the same result.
    """
    return cast(Function, register_jitable(error_model="numpy", _nrt=False, fastmath={"reassoc", "contract"})(function))
