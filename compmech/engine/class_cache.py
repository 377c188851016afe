"""Spark's classes as the JVM holds them once loaded, kept on disk, which halves the start of local Spark.

`python -m compmech.engine.class_cache` makes the file from a toy run. The JVM passes over one that does not fit.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from compmech.cache import home_cache, note_use
from compmech.engine.java import find_java, spark_home

_RECORD_TO = "COMPMECH_RECORD_CLASSES"
_TOY_RUN = ("--tweets", "tweets.csv", "--mentions", "mentions.csv", "--output", "out", "--set", "models.fit=constant")


def _path() -> Path:
    """One for each installation of Spark and Java."""
    installed = [(path, os.stat(path).st_mtime) for path in (os.path.realpath(find_java()), spark_home() / "jars")]
    return home_cache() / f"classes-{hashlib.sha256(repr(installed).encode()).hexdigest()[:16]}.jsa"


def jvm_options() -> list[str]:
    if draft := os.environ.get(_RECORD_TO):
        return [f'"-XX:ArchiveClassesAtExit={draft}"', "-Xlog:disable"]
    note_use(_path())
    return [f'"-XX:SharedArchiveFile={_path().as_posix()}"', "-Xlog:disable"] if os.path.exists(_path()) else []


def _record(path: Path) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, "classes.jsa")
        environment = os.environ | {_RECORD_TO: draft.as_posix()}
        for command in (("simulate", "--users", "5", "--weeks", "4", "--output", "."), ("run", *_TOY_RUN)):
            # Reading the output to its end also waits for the JVM, which writes the file as it exits.
            subprocess.run(
                [sys.executable, "-m", "compmech", *command], cwd=scratch, env=environment, capture_output=True
            )
        if draft.exists():
            draft.replace(path)
        else:
            print("Spark's classes could not be cached, so it will start more slowly.", file=sys.stderr)


if __name__ == "__main__" and not _path().exists():
    _record(_path())
