"""Writing a page: one self-contained HTML file, with its figures and tables as separate files beside it."""

import base64
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from compmech.engine.files import files_for
from compmech.errors import UNSEEN, InputError, printable
from compmech.logs.files import is_remote
from compmech.machines.diagram import render
from compmech.report.author_page import author_sections
from compmech.report.cohort import cohort_sections
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import STYLE
from compmech.report.names import display_name
from compmech.storage.results import Results, plain_path

_CONTENTS = ".contents"  # the files that the last writing of a page made, so that only those are ever removed


def write_report(
    folder: str, destination: str | None = None, figure_format: str = "svg", run: str | None = None
) -> str:
    """Returns the page's path."""
    results = Results(folder, run)
    return _write(
        results,
        "report",
        "What drives these authors’ posting",
        lambda: cohort_sections(results),
        destination,
        figure_format,
    )


def write_author_page(folder: str, author: str, destination: str | None = None, figure_format: str = "svg") -> str:
    results = Results(folder)
    row = results.find_author(author)
    name, title = page_name(row["user_id"]), display_name(row["user_id"], row["handle"])
    return _write(results, name, title, lambda: author_sections(results, row), destination, figure_format)


def page_name(user_id: str) -> str:
    """Safe on any file system whatever the id holds; the hash keeps different ids apart."""
    readable = re.sub("[^A-Za-z0-9_]+", "-", user_id).strip("-")[:40]
    return f"user-{readable}-{hashlib.sha256(user_id.encode()).hexdigest()[:8]}"


def _blocks(sections: Sequence[Any]) -> Iterator[Any]:
    for block in sections:
        yield from _blocks(block.blocks) if isinstance(block, Section) else [block]


def _write(
    results: Results,
    name: str,
    title: str,
    build: Callable[[], list[Section]],
    destination: str | None,
    figure_format: str,
) -> str:
    files: dict[str, bytes] = {}
    images: dict[tuple[str, str], str] = {}
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        sections = [section for section in build() if section.blocks]
        for block in _blocks(sections):
            if isinstance(block, Table):
                files[f"tables/{block.name}.csv"] = block.to_csv().encode()
                files |= {f"tables/{file}": text.encode() for file, text in block.files.items()}
            for key, panel in block.panels.items() if isinstance(block, Figure) else ():
                svg = render(panel, "svg")
                images[block.name, key] = base64.b64encode(svg).decode()
                files[f"figures/{block.name}-{key}.{figure_format}"] = (
                    svg if figure_format == "svg" else render(panel, figure_format)
                )
    html = _html(title=title, sections=sections, images=images, run=results.run_id)
    files[_CONTENTS] = "\n".join(files).encode()
    files = {f"{name}/{path}": content for path, content in files.items()} | {f"{name}.html": html.encode()}

    folder = plain_path(destination or f"{results.location}/reports")
    if is_remote(folder):
        _upload(folder, files)
        return f"{folder}/{name}.html"
    try:
        _save(Path(folder), name, files)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another place with --output.") from None
    return os.path.abspath(f"{folder}/{name}.html")


def _html(**contents: Any) -> str:
    """The page's policy lets it load nothing, and run no script but its own."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("compmech.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,  # a macro's markup is a subclass
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.tests["kind"] = lambda block, name: type(block).__name__ == name
    script = templates.get_template("page.js").render()
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return templates.get_template("page.html").render(contents, digest=digest, unseen=UNSEEN)


def _save(folder: Path, name: str, files: dict[str, bytes]) -> None:
    if (contents := folder / name / _CONTENTS).exists():
        for earlier in contents.read_text().split("\n"):
            if re.fullmatch(r"(figures|tables)/[\w.-]+", earlier):
                (folder / name / earlier).unlink(missing_ok=True)
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (draft := folder / f"{path}.draft").write_bytes(content)
        draft.replace(folder / path)


def _upload(folder: str, files: dict[str, bytes]) -> None:
    with files_for([folder]) as storage:
        for path, content in files.items():
            storage.replace(f"{folder}/{path}", content)
