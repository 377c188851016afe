"""One run at a time on an output folder, on storage that has no atomic create.

Each run writes a claim of its own and then looks for others, so of two that overlap at least one sees the other.
A claim is dead once its process is known to be gone, or it has not been renewed for the timeout.
"""

import contextlib
import json
import os
import random
import threading
import time
from types import TracebackType
from typing import Any

from compmech.engine.local import Storage, read_text
from compmech.errors import RunError
from compmech.logs.files import Entry
from compmech.paths import displayed, folder_of, is_remote
from compmech.storage.manifest import RUN_ID
from compmech.system import is_running, process_space

_ATTEMPTS, _SECONDS_TO_FINISH_A_CLAIM = 4, 3


class Lock:
    def __init__(self, files: Storage, folder: str, run_id: str, timeout: int) -> None:
        self._files, self._output, self._path = files, displayed(folder), f"{folder}/locks/{run_id}"
        self._claim = json.dumps({"space": process_space(), "pid": os.getpid(), "timeout": timeout}).encode()
        self._timeout, self._released = timeout, threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> "Lock":
        try:
            self._acquire()
        except BaseException:  # a full disk, say, which leaves the claim's file behind, empty
            self._withdraw()
            raise
        self._renewer.start()
        return self

    def _acquire(self) -> None:
        for _ in range(_ATTEMPTS):
            self._write_claim()
            if (holder := self._living_rival()) is None:
                return
            rival = holder.name
            self._withdraw()
            time.sleep(random.uniform(0.05, 0.5))  # two that started together have both stepped back
        raise RunError(
            f"Another run ({rival}) is writing to {self._output} and holds its lock, so this one stopped and "
            f"changed nothing. Run again when it has finished; if it died, its lock lapses after {self._timeout} s."
        )

    def _write_claim(self) -> None:
        """A local claim is replaced atomically, so that a failed renewal cannot empty it.

        A remote one is overwritten in place, because some stores replace a file by first deleting it.
        """
        write = self._files.write if is_remote(self._path) else self._files.replace
        write(self._path, self._claim)

    def _withdraw(self) -> None:
        with contextlib.suppress(OSError):  # a claim that stays lapses by itself
            self._files.delete(self._path)

    def _read_claim(self, path: str) -> dict[str, Any]:
        """A file that stays unfinished was left by a write that failed, and has lapsed."""
        for pause in (0, _SECONDS_TO_FINISH_A_CLAIM):
            time.sleep(pause)
            try:
                return json.loads(read_text(self._files, path))
            except OSError:  # caught in the middle of a release
                return {}
            except ValueError:
                continue
        return {"timeout": 0}

    def _living_rival(self) -> Entry | None:
        claims = [entry for entry in self._files.children(folder_of(self._path)) if RUN_ID.fullmatch(entry.name)]
        now = max(entry.modified for entry in claims)  # our claim is fresh, so this is the storage's clock
        for entry in claims:
            if entry.path == self._path:
                continue
            claim = self._read_claim(entry.path)
            is_gone = claim.get("space") == process_space() and not is_running(claim["pid"])
            if not is_gone and now - entry.modified < 1000 * claim.get("timeout", self._timeout):
                return entry
            self._files.delete(entry.path)
        return None

    def _renew(self) -> None:
        while not self._released.wait(self._timeout / 5):
            with contextlib.suppress(OSError):  # one missed renewal is harmless, and `confirm` checks the claim
                if self.is_held():
                    self._write_claim()

    def is_held(self) -> bool:
        return self._files.exists(self._path)

    def confirm(self) -> None:
        """Call before publishing: a run that stalled past the timeout may have been replaced."""
        if not self.is_held():
            raise RunError(
                f"This run stalled and another took over {self._output}, so it published nothing. "
                "If that recurs, raise output.lock_timeout."
            )
        self._write_claim()

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._released.set()
        self._renewer.join()
        self._withdraw()
