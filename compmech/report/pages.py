"""Writing the report and an author's page."""

import hashlib
import re
from collections.abc import Callable

import matplotlib

from compmech.engine.files import files_for
from compmech.engine.local import Storage, read_text
from compmech.errors import InputError
from compmech.paths import absolute, is_remote, plain_path
from compmech.report.drawing.panels import STYLE
from compmech.report.page.blocks import Page
from compmech.report.page.html import files_of
from compmech.report.sections import author_page, report_page
from compmech.storage.results import StoredRun

_CONTENTS = ".contents"  # the files that the last writing of a page made, so that only those are ever removed


def write_report(
    folder: str,
    destination: str | None = None,
    figure_format: str = "svg",
    run: str | None = None,
    title: str | None = None,
) -> str:
    """Returns the page's path."""
    results = StoredRun(folder, run)
    return _write(results, "report", lambda: report_page(results, title), destination, figure_format)


def write_author_page(folder: str, author: str, destination: str | None = None, figure_format: str = "svg") -> str:
    results = StoredRun(folder)
    user_id = results.find_author(author)["user_id"]
    return _write(results, page_name(user_id), lambda: author_page(results, user_id), destination, figure_format)


def page_name(user_id: str) -> str:
    """Safe on any file system whatever the id holds; the hash keeps different ids apart."""
    readable = re.sub("[^A-Za-z0-9_]+", "-", user_id).strip("-")[:40]
    return f"user-{readable}-{hashlib.sha256(user_id.encode()).hexdigest()[:8]}"


def _write(
    results: StoredRun, name: str, build: Callable[[], Page], destination: str | None, figure_format: str
) -> str:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        html, files = files_of(build(), name, results.run_id, figure_format)
    files[_CONTENTS] = "\n".join(files).encode()
    files = {f"{name}/{path}": content for path, content in files.items()} | {f"{name}.html": html.encode()}

    folder = plain_path(destination or f"{results.location}/reports")
    try:
        with files_for([folder]) as storage:
            _save(storage, folder, name, files)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Close any of its files that another program has "
            "open, or choose another place with --output."
        ) from None
    return f"{folder if is_remote(folder) else absolute(folder)}/{name}.html"


def _save(storage: Storage, folder: str, name: str, files: dict[str, bytes]) -> None:
    if storage.exists(contents := f"{folder}/{name}/{_CONTENTS}"):
        for earlier in read_text(storage, contents).split("\n"):
            if re.fullmatch(r"(figures|tables)/\w[\w.-]+", earlier) and f"{name}/{earlier}" not in files:
                storage.delete(f"{folder}/{name}/{earlier}")
    for path, content in files.items():
        storage.replace(f"{folder}/{path}", content)
