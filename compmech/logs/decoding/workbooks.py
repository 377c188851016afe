"""The sheets of an xlsx workbook as CSV, so that titles, headers and cells are understood in the same way."""

import contextlib
import csv
import functools
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import IO, Any

from compmech.errors import InputError
from compmech.logs.arrow_helpers import text_of
from compmech.logs.errors import DamagedStreamError

_MOST_SHARED_TEXT = 2**27  # a workbook's distinct texts are held in memory
_MOST_SHEET_ROWS = 2**20
_MOST_ROW_TEXT = 2**25  # any number of cells may share one long text
_CHUNK = 2**20


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """openpyxl fails on bad content with whatever error it meets, and warns of styles that we have no use for."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        if getattr(error, "errno", None):
            raise
        raise DamagedStreamError(str(error)[:200]) from None


def sheets(file: IO[bytes], archive: zipfile.ZipFile) -> Iterator[tuple[str, Callable[[], Iterator[bytes]]]]:
    """Each sheet's title, and a function that streams it."""
    import openpyxl  # slow to import

    if any(info.file_size > _MOST_SHARED_TEXT and "worksheets/" not in info.filename for info in archive.infolist()):
        raise InputError("holds too much text to be read as a workbook. Save the sheet as CSV")
    with _reading():
        worksheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    for sheet in worksheets:
        yield sheet.title, functools.partial(_as_csv, sheet, min(sheet.max_column or 0, 256))


def _as_csv(sheet: Any, width: int) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some programs state too few rows and columns
    rows = itertools.islice(sheet.iter_rows(values_only=True), _MOST_SHEET_ROWS)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    while True:
        with _reading():
            some = list(itertools.islice(rows, 200))
        if not some:
            return
        for row in some:
            width = max(width, len(row))
            if sum(len(cell) for cell in row if isinstance(cell, str)) > _MOST_ROW_TEXT:
                raise DamagedStreamError("a row of impossible size")
            writer.writerow([*map(_cell_text, row), *[""] * (width - len(row))])
            if text.tell() > _CHUNK or row is some[-1]:
                yield text.getvalue().encode()
                text.seek(0)
                text.truncate()


def _cell_text(value: Any) -> str | None:
    if isinstance(value, datetime) and value.year < 9999:  # a fraction of a day is seldom an exact second
        return (value + timedelta(milliseconds=5)).isoformat(timespec="seconds")
    return text_of(value)
