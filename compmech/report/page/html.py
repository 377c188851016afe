"""A page as one HTML file that needs no other, and its figures and tables as files of their own."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any

import jinja2

from compmech.errors import UNSEEN, printable
from compmech.machines.diagram import render
from compmech.report import words
from compmech.report.page.blocks import Attachment, Card, Directory, Figure, Page, Table, as_csv, parts_of
from compmech.report.view.directory import PAGE_SIZE
from compmech.report.view.rows import Link, Text

_LONG = r"\S{41}"  # a word that may be broken
_SVG_LINK = re.compile(r'<a xlink:href="([^"]*)"[^>]*>')


def files_of(page: Page, name: str, run_id: str, figure_format: str) -> tuple[str, dict[str, bytes]]:
    """The HTML, and the files to put in the folder `name` beside it."""
    files: dict[str, bytes] = {}
    images: dict[tuple[str, str], bytes] = {}
    parts = list(parts_of(page.sections))
    for part in parts:
        match part:
            case Table():
                files[f"tables/{part.name}.csv"] = as_csv(part.rows).encode()
            case Attachment():
                files[f"tables/{part.name}"] = part.content.encode()
            case Figure():
                for key, panel in part.panels.items():
                    svg = images[part.name, key] = render(panel, "svg")
                    saved = svg if figure_format == "svg" else render(panel, figure_format)
                    files[f"figures/{part.name}-{key}.{figure_format}"] = saved

    templates = _templates()
    script = templates.get_template("page.js").render()
    html = templates.get_template("page.html").render(
        page=page,
        folder=name,
        files=files,
        images=images,
        figure_format=figure_format,
        run=run_id,
        paper=words.PAPER,
        data=json.dumps(_for_script(parts), separators=(",", ":")).encode(),
        script_digest=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return html, files


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("compmech.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,  # a macro's markup is a subclass
    )
    templates.tests["kind"] = lambda block, name: type(block).__name__ == name
    templates.tests["long"] = re.compile(_LONG).search
    templates.filters |= {"base64": _base64, "packed": _packed, "inline": _inline, "zip": zip}
    return templates


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _packed(content: bytes) -> str:
    """As `unpacked` in page.js reads it."""
    return _base64(gzip.compress(content, 6, mtime=0))


def _inline(svg: bytes) -> str:
    """Links work only in a picture that is part of the page. Matplotlib has escaped its text."""
    text = svg.decode()
    return _SVG_LINK.sub(r'<a href="\1">', text[text.index("<svg") :])


def _for_script(parts: Sequence[Any]) -> dict[str, Any]:
    def pieces(text: Text) -> list[Any]:
        several = text if isinstance(text, list) else [text]
        return [[one.text, one.address] if isinstance(one, Link) else printable(one) for one in several]

    cards = [
        {"kind": card.link.kind, "key": card.link.key, "title": card.link.text, "cells": card.cells}
        | {"command": card.command, "paragraphs": list(map(pieces, card.paragraphs)), "timeline": card.timeline}
        for card in parts
        if isinstance(card, Card)
    ]
    data: dict[str, Any] = {"cards": cards, "unseen": UNSEEN, "long": _LONG}
    for directory in (part for part in parts if isinstance(part, Directory)):
        orders = [{"tiers": tiers.tolist(), "ranks": ranks.tolist()} for tiers, ranks in directory.orders]
        data["directory"] = {"orders": orders, "pageSize": PAGE_SIZE, "command": directory.command}
    return data
