"""`compmech.run` and `compmech.study`."""

import atexit
import contextlib
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypeAlias

import pyarrow as pa
from pyarrow import feather

from compmech.config import Config, configure
from compmech.engine.engines import choose_engine
from compmech.engine.frames import from_arrow
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.errors import InputError
from compmech.library.result import Result
from compmech.library.tables import as_arrow, is_spark_frame
from compmech.paths import displayed, is_remote, qualified
from compmech.pipeline.run import Request, run_study
from compmech.storage.manifest import new_run_id
from compmech.storage.output import OutputFolder
from compmech.storage.results import Location, StoredRun

_Input: TypeAlias = str | pa.Table


def run(
    tweets: Any,
    mentions: Any = None,
    users: Any = None,
    *,
    aliases: Any = None,
    output: Location | None = None,
    settings: Mapping[str, Any] | None = None,
    engine: Literal["spark", "sail"] = "spark",
) -> Result:
    """Run the whole study, as the command `compmech run` does.

    Posts from files are remembered in `output`, so a later call reads only new files. Posts from a table count for this
    call alone. While it runs, a copy of that table lies in `given/` under `output`; delete that folder if the process
    is killed.

    Args:
        tweets: The log of posts, from any platform: a path, a pandas, Polars or Arrow table, or a list of them. A
            pandas index counts as a column if it has a name or holds times.
        mentions: A separate log of mentions, given in the same way.
        users: One path or table with each author's time zone or group.
        aliases: One path or table with the columns `alias` and `user_id`, for people with several ids.
        output: The folder for the tables. Without it they are in a temporary folder until Python exits. On a cluster it
            must be on shared storage.
        settings: [Settings](configuration.md) by key, such as `{"calendar.time_zone": "UTC"}`.
        engine: "spark" or "sail". It is started and stopped here, but a Spark session that is already running is used
            and left alone.

    Returns:
        The finished study, which prints as its summary.

    Raises:
        InputError: A log or a setting cannot be used.
        RunError: The run failed, as when storage fails or too many fits do. Any earlier result is intact.

    Examples:
        >>> result = run("logs/tweets.csv", "logs/mentions.csv", settings={"models.fit": ["timing"]})  # doctest: +SKIP
        >>> result.table("cohort")  # doctest: +SKIP
    """
    config = configure(settings)
    inputs = {role: _inputs(given, role) for role, given in _by_role(tweets, mentions, users, aliases).items()}
    if not inputs["tweets"] or len(inputs["users"]) > 1 or len(inputs["aliases"]) > 1:
        raise InputError("Give at least one path or table as `tweets`, and at most one as `users` or `aliases`.")
    paths = [one for given in inputs.values() for one in given if isinstance(one, str)]

    with _engine(engine) as computing, _output_path(output, computing) as path:
        folder = OutputFolder(computing.files_for([*paths, path]), path)
        with _as_files(inputs, folder) as files:
            listed, merged = (next(iter(files[role]), None) for role in ("users", "aliases"))
            request = Request(files["tweets"], files["mentions"], listed, aliases=merged)
            manifest, _ = run_study(computing, folder, request, config, Progress(computing, sys.stderr))
        result = Result(folder.path, run=manifest["run_id"])
        if config.output.report and not folder.has_report_of(result.run_id):
            result.report()
            folder.note_report_of(result.run_id)
    return result


def study(
    tweets: Any,
    mentions: Any = None,
    users: Any = None,
    *,
    aliases: Any = None,
    settings: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Run the whole study, and return its tables.

    With Spark DataFrames, classic or of Spark Connect, no file is involved, and the session's own settings are left
    alone. What a summary would warn of is given as Python warnings.

    Args:
        tweets: A Spark DataFrame of posts, or anything that `run` takes.
        mentions: A separate log of mentions.
        users: Each author's time zone or group.
        aliases: The columns `alias` and `user_id`, for people with several ids.
        settings: [Settings](configuration.md) by key, such as `{"calendar.time_zone": "UTC"}`.

    Returns:
        The [tables](tables.md) by name: in Spark if `tweets` is, and otherwise in pandas. Spark's are computed at once,
        and cached where the platform allows it: `unpersist` each when you are done.

    Raises:
        InputError: A log or a setting cannot be used.
        RunError: Too many fits failed.

    Examples:
        >>> tables = study("logs/tweets.csv", settings={"models.fit": ["self"]})  # doctest: +SKIP
        >>> tables["machines"]["architecture"].value_counts()  # doctest: +SKIP
    """
    if is_spark_frame(tweets):
        tables, doubts = _study_in_spark(_by_role(tweets, mentions, users, aliases), configure(settings))
    else:
        result = run(tweets, mentions, users, aliases=aliases, settings=settings)
        stored = StoredRun(result.output, result.run_id)
        tables, doubts = {name: stored.table(name) for name in stored.table_names}, stored.manifest["warnings"]
    for doubt in filter(None, doubts):
        warnings.warn(doubt, stacklevel=2)
    return tables


def _study_in_spark(inputs: Mapping[str, Any], config: Config) -> tuple[dict[str, Any], list[str]]:
    from compmech.pipeline.dataframes import study_frames

    frames = {
        role: given if is_spark_frame(given) else from_arrow(inputs["tweets"].sparkSession, as_arrow(given, role))
        for role, given in inputs.items()
        if given is not None
    }
    return study_frames(frames["tweets"], frames.get("mentions"), frames.get("users"), frames.get("aliases"), config)


def _by_role(tweets: Any, mentions: Any, users: Any, aliases: Any) -> dict[str, Any]:
    return {"tweets": tweets, "mentions": mentions, "users": users, "aliases": aliases}


def _inputs(given: Any, role: str) -> list[_Input]:
    several = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [_path(one, role) if isinstance(one, str | os.PathLike) else as_arrow(one, role) for one in several]


def _path(location: Location, role: str) -> str:
    """Expands ~, as a shell would have. An empty path is refused, since it would mean the working folder."""
    if not (path := os.fspath(location)):
        raise InputError(f"`{role}` must not be an empty path.")
    return path if is_remote(path) else os.path.expanduser(path)


def _engine(name: str) -> Engine:
    if name not in ("spark", "sail"):
        raise InputError(f"There is no engine {name!r}. Choose 'spark' or 'sail'.")
    engine = choose_engine(name)
    engine.check()
    return engine


@contextlib.contextmanager
def _output_path(output: Location | None, engine: Engine) -> Iterator[str]:
    if output is not None:
        yield _path(output, "output")
        return
    if not engine.is_local:
        raise InputError("This Spark session computes elsewhere. Give an `output` on storage that it shares.")
    folder = tempfile.mkdtemp(prefix="compmech-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)  # not sooner: a report's path may outlive the result
    yield qualified(folder)


@contextlib.contextmanager
def _as_files(inputs: Mapping[str, list[_Input]], output: OutputFolder) -> Iterator[dict[str, list[str]]]:
    """Each table is a file in the output folder for the length of the run, since every executor can read there."""
    folder = f"{output.tables_given}/{new_run_id()}"
    names: dict[str, str] = {}  # for messages, by path

    def as_file(one: _Input, role: str) -> str:
        if isinstance(one, str):
            return one
        content, path = pa.BufferOutputStream(), f"{folder}/{len(names)}/{role}.feather"
        names[displayed(path)] = f"the `{role}` table"
        feather.write_feather(one, content)
        output.files.write(path, content.getvalue().to_pybytes())
        return path

    try:
        yield {role: [as_file(one, role) for one in given] for role, given in inputs.items()}
    except InputError as error:
        for path, name in names.items():
            error.args = (str(error).replace(path, name),)
        raise
    finally:
        with contextlib.suppress(OSError):  # the first error is the one to show
            output.files.delete(folder)
