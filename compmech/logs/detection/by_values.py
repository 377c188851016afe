"""Columns by their values: where none has a usual name, or where the one that has belongs to the thread.

A post's time differs from row to row. An author repeats, and goes with one name. An id goes with one author and time.
"""

import re
import statistics
from collections.abc import Collection, Sequence
from typing import NamedTuple

from compmech.logs import warning_texts
from compmech.logs.detection.column_names import with_usual_names
from compmech.logs.detection.hints import Hint, hints_in
from compmech.logs.fields import names, times
from compmech.logs.layout import Field, Values

_FEWEST_ROWS, _PARSED = 3, 8  # to guess from; and of each column, the values that are parsed as times
_LONGEST_NAME, _SHORTEST_TEXT = 64, 12
_YEARS = range(946684800, 2208988800)  # 2000 to 2039, in which a number may be a time
_RELATIVE = re.compile(r"(?i)\bago\b|hace |il y a|^vor |назад|前$|전$| lalu")
_NO_NAME = re.compile(r"(?i)true$|false$|[\[{]|-?\d+\.\d*[1-9]\d*$")
_NO_TEXT = re.compile(r"https?://\S+$|[\[{]['\"{\[]|[\w.:/+-]+$", re.ASCII)


class Guesses(NamedTuple):
    columns: dict[str, Field]
    warnings: list[str]


def guess_columns(
    fields: Sequence[Field], values: Values, by_name: dict[str, Field], settled: Collection[str] = ()
) -> Guesses:
    """The "timestamp", "text" and "author", where they differ from those `by_name` and are not `settled`."""
    guesses = Guesses({}, [])
    if len(fields) < 2 or len(values(fields[0])) < _FEWEST_ROWS:
        return guesses
    if "timestamp" not in settled:
        _guess_time(fields, values, by_name.get("timestamp"), guesses)
    time = guesses.columns.get("timestamp") or by_name.get("timestamp")
    if "text" not in settled:
        _guess_text([field for field in fields if field != time], values, by_name, guesses)
    text = guesses.columns.get("text") or by_name.get("text")
    taken = {time, text, *(field for meaning, field in by_name.items() if meaning not in ("user_id", "handle"))}
    if "author" not in settled:
        _guess_author([field for field in fields if field not in taken], values, by_name, text is not None, guesses)
    is_header = not guesses.columns or not any(times.parse_in_either_order(field[-1]) for field in fields)
    return guesses if is_header else Guesses({}, [])


def present(texts: Sequence[str]) -> list[str]:
    return [text for text in texts if text.lower() not in names.NOTHING]


def _n_distinct(texts: Sequence[str]) -> int:
    return len(set(present(texts)))


def is_distinct(texts: Sequence[str]) -> bool:
    return _n_distinct(texts) == len(texts)


def _is_filled(texts: Sequence[str]) -> bool:
    return 2 * len(present(texts)) > len(texts)


def seconds_in(field: Field, texts: Sequence[str]) -> list[int]:
    """The first few values as times; none unless most are. Any long number could be one, so its name must say so."""
    first = present(texts[: 4 * _PARSED])[:_PARSED]
    is_number = bool(first) and re.fullmatch(r"[\d.]+", first[0]) is not None
    if not first or len(first[0]) > _LONGEST_NAME or not re.search(r"\d", first[0]):
        return []
    if is_number and (Hint.TIME not in hints_in(field) or Hint.ID in hints_in(field)):
        return []
    clocks = [moment.clock for text in first if (moment := times.parse_in_either_order(text))]
    clocks = [clock for clock in clocks if clock in _YEARS or not is_number]
    return clocks if len(clocks) >= 0.75 * len(first) else []


def _guess_time(fields: Sequence[Field], values: Values, named: Field | None, guesses: Guesses) -> None:
    known = present(values(named)) if named else []
    if 2 * len(set(known)) > len(known) and times.parse_in_either_order(known[0]):
        return
    if any(map(_RELATIVE.search, known)):  # a time that was worked out from "3 weeks ago" only looks exact
        return
    barred = {Hint.LATER, Hint.OTHER}
    found = {field: seconds_in(field, values(field)) for field in fields if not hints_in(field) & barred}
    least = 2 * len(set(known)) if named and found.get(named) else 2
    fitting = [one for one in found if found[one] and _is_filled(values(one)) and _n_distinct(values(one)) >= least]
    if not fitting or (not found.get(named or ()) and with_usual_names(fitting, "timestamp")):
        return  # among usual names, time_columns.py chooses
    most = max(_n_distinct(values(field)) for field in fitting)

    def rank(field: Field) -> tuple[bool, bool, bool]:
        hints = hints_in(field)
        return 2 * _n_distinct(values(field)) > most, Hint.AUTHOR not in hints, Hint.COMMENT in hints

    best, *others = sorted(
        (one for one in fitting if rank(one) == max(map(rank, fitting))), key=lambda one: found[one][0]
    )
    guesses.columns["timestamp"] = best
    for other in others:
        if any(abs(one - two) % 900 > 60 for one, two in zip(found[best], found[other], strict=False)):
            guesses.warnings.append(warning_texts.two_readings("time", "timestamp", ".".join(best), ".".join(other)))
            return


def _guess_text(fields: Sequence[Field], values: Values, by_name: dict[str, Field], guesses: Guesses) -> None:
    named = by_name.get("text")
    least = 2 * _n_distinct(values(named)) if named else 0
    if least >= len(values(fields[0])):
        return

    def length(field: Field) -> float:
        texts, hints = present(values(field)), hints_in(field)
        is_barred = field in by_name.values() or hints & {Hint.TRAIT, Hint.AUTHOR, Hint.ID, Hint.NAME, Hint.TIME}
        if is_barred or len(set(texts)) <= max(least, 0.6 * len(values(field))):
            return 0
        mean = statistics.mean(len(text.encode(errors="replace")) * (not _NO_TEXT.match(text)) for text in texts)
        return mean * (10 if Hint.TEXT in hints else 1) * (0.1 if Hint.OTHER in hints else 1)

    if length(best := max(fields, key=length)) >= _SHORTEST_TEXT:
        guesses.columns["text"] = best


def _guess_author(
    fields: Sequence[Field], values: Values, by_name: dict[str, Field], has_text: bool, guesses: Guesses
) -> None:
    named = [by_name[meaning] for meaning in ("user_id", "handle") if meaning in by_name]
    named = [field for field in named if present(values(field))]
    if any(Hint.COMMENT in hints_in(field) for field in named):
        return
    fitting = [field for field in fields if field not in named and _could_name_people(field, values(field))]
    hinted = [field for field in fitting if Hint.AUTHOR in hints_in(field)]
    if named:  # they stand, unless they are of the post that the comments are under
        least = 2 * max(_n_distinct(values(field)) for field in named)
        hinted = [field for field in hinted if Hint.COMMENT in hints_in(field) and _n_distinct(values(field)) >= least]
    elif not hinted and has_text:
        hinted = [field for field in fitting if Hint.NAME in hints_in(field) and _n_distinct(values(field)) > 1]
        ids = {text for field in fields if is_distinct(values(field)) for text in values(field)}  # as parents hold
        hinted = hinted or [
            field for field in fitting if _recurs_as_authors_do(values(field)) and ids.isdisjoint(values(field))
        ]
    if not hinted:
        return

    most = max(_n_distinct(values(field)) for field in hinted)
    alike = [field for field in hinted if _n_distinct(values(field)) > 0.75 * most]
    best = max(alike, key=lambda field: (Hint.ID in hints_in(field), _n_distinct(values(field))))
    guesses.columns["user_id"] = best
    its_names = [field for field in alike if field != best and goes_with(values(best), values(field))]
    for field in [one for one in its_names if Hint.ID not in hints_in(one)][: Hint.ID in hints_in(best)]:
        guesses.columns["handle"] = field
    if others := [field for field in alike if field != best and field not in its_names]:
        guesses.warnings.append(warning_texts.two_readings("author", "user_id", ".".join(best), ".".join(others[0])))
    elif Hint.AUTHOR not in hints_in(best):
        guesses.warnings.append(warning_texts.guessed_author(".".join(best)))


def _could_name_people(field: Field, texts: Sequence[str]) -> bool:
    hints, known = hints_in(field), present(texts)
    if hints & {Hint.TRAIT, Hint.OTHER, Hint.LATER} or not _is_filled(texts) or seconds_in(field, texts):
        return False
    are_counts = Hint.ID not in hints and all(len(text) < 5 and text[0].isdigit() for text in known)
    return (
        not are_counts
        and sum(len(text) > _LONGEST_NAME or bool(_NO_NAME.match(text)) for text in known) < len(known) / 5
    )


def _recurs_as_authors_do(texts: Sequence[str]) -> bool:
    """Many values, some of which come back after others. A thread's come in one run, and a label has few."""
    texts = present(texts)
    n_runs = sum(text != before for text, before in zip(texts, ["", *texts], strict=False))
    return max(4, len(texts) / 10) <= _n_distinct(texts) < n_runs and not all(map(str.isdigit, texts))


def goes_with(one: Sequence[str], other: Sequence[str]) -> bool:
    """Whether each value of one column goes with about one of the other."""
    pairs = {pair for pair in zip(one, other, strict=False) if all(pair)}
    return len(pairs) <= 1.2 * min(len({first for first, _ in pairs}), len({second for _, second in pairs}))


def own_id_among(fields: Sequence[Field], values: Values, posts: Sequence[tuple[str, str]]) -> Field | None:
    """The first column that is named like an id, and has a value for each of the `posts`: times with authors."""
    for field in fields if len(set(posts)) >= _FEWEST_ROWS else ():
        hints = hints_in(field)
        if Hint.ID in hints and not hints & {Hint.AUTHOR, Hint.OTHER} and len(present(values(field))) == len(posts):
            n_ids = len(set(values(field)))
            if n_ids == len(set(zip(values(field), posts, strict=True))) and n_ids >= len(set(posts)):
                return field
    return None
