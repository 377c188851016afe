"""Recognizing an edge list, and which of its fields hold the sender, the receiver and the time."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from compmech.logs.fields.times import EPOCH
from compmech.logs.layout import Layout, Quirk
from compmech.logs.parsing.edge_lists import SHAPES

_EPOCH = re.compile(EPOCH)
_RECENT = re.compile(r"(?:[6-9]\d{8}|[12]\d{9})(?:\d{3})*(?:\.\d*)?")  # from 1989, in any unit
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")
_MAY_BE_NEGATIVE = ("signed", "multisigned", "weighted", "multiweighted")


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("%", "#"))


def edge_layout(layout: Layout, lines: Sequence[str], delimiters: Sequence[str]) -> Layout | None:
    """None if the lines are no edges, unless input.format says that they are."""
    data = [line.strip() for line in lines if line.strip() and not is_comment(line)]
    first_line = next(filter(None, map(str.strip, lines)), "")
    for delimiter in (None, *delimiters):
        if data and len(data[0].split(delimiter)) >= 3:
            rows = [[field.strip() for field in line.split(delimiter)] for line in data]
            if (time := _place_of_time(rows)) is not None:
                return _with_columns(layout, first_line, delimiter, time)
    if layout.format == "edges":
        return _with_columns(layout, first_line, None if len(delimiters) > 1 else delimiters[0], -1)
    return None


def _place_of_time(rows: list[list[str]]) -> int | None:
    """Which field holds the time. Long ids look like times too, so recent dates are preferred, then rising ones."""
    times = {}
    for place, (sender, sizes) in SHAPES.items():
        fitting = [
            row
            for row in rows
            if len(row) in sizes and _EPOCH.fullmatch(row[place]) and (place == -1 or " " not in row[sender + 1])
        ]
        if fitting[:1] == rows[:1] and len(fitting) >= len(rows) / 2:
            times[place] = [row[place] for row in fitting]
    recent = [
        place for place, texts in times.items() if sum(map(bool, map(_RECENT.fullmatch, texts))) > 0.9 * len(texts)
    ]
    if not (places := recent or list(times)):
        return None
    usual = len(set(times[places[0]]))
    rising = (place for place in places if times[place] == sorted(times[place]) and len(set(times[place])) >= usual)
    return next(rising, places[0])


def _with_columns(layout: Layout, first_line: str, delimiter: str | None, time: int) -> Layout:
    sender = SHAPES[time][0]
    places = {"user_id": sender, "receiver": sender + 1, "timestamp": time}
    konect = _KONECT.match(first_line)
    if konect and konect[1] == "bip":  # the second column holds things, not people
        del places["receiver"]
    has_removals = konect and konect[2] not in _MAY_BE_NEGATIVE
    return replace(
        layout,
        format="edges",
        framing="edges",
        delimiter=delimiter,
        columns=tuple((meaning, ("last" if place < 0 else str(place + 1),)) for meaning, place in places.items()),
        quirks=layout.quirks | (Quirk.REMOVALS if has_removals else Quirk.NONE),
    )
