"""The file system for some paths, for the commands that compute nothing on Spark."""

import contextlib
from collections.abc import Iterable, Iterator

from compmech.engine.engines import choose_engine
from compmech.engine.local import Storage


@contextlib.contextmanager
def files_for(paths: Iterable[str]) -> Iterator[Storage]:
    """Local paths start no JVM. Any other scheme is reached through Hadoop, as Spark is set up for it."""
    with choose_engine() as engine:
        yield engine.files_for(paths)
