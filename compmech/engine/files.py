"""The file system for some paths, for the commands that compute nothing on Spark."""

import contextlib
from collections.abc import Collection, Iterator

from compmech.engine.engines import choose_engine
from compmech.engine.local import LocalStorage, Storage
from compmech.paths import is_remote


@contextlib.contextmanager
def files_for(paths: Collection[str]) -> Iterator[Storage]:
    """Local paths start no JVM. Any other scheme is reached through Hadoop, as Spark is set up for it."""
    if not any(map(is_remote, paths)):
        yield LocalStorage()
        return
    with choose_engine() as engine:
        yield engine.files_for(paths)
