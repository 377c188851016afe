"""From cells to judged records, and from those to events: the steps that all formats share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs import names, times
from compmech.logs.arrays import TEXT, as_text, by_value, is_absent, mask, matching, only, texts_of
from compmech.logs.cells import Cells
from compmech.logs.events import EVENTS, IGNORED, MENTION, POST, PROFILE, REJECTED
from compmech.logs.formats import discord
from compmech.logs.layout import Layout, Quirk
from compmech.logs.mentions import MENTION_COLUMNS, Mentions, mentions_in
from compmech.logs.rejects import EXCERPT, RUINED

# Values of a column such as `type` that mark a record as no post.
_NOTICES = (
    r"(?i)^(?:service|system|notice|system.?message|(?:user|member|guild.?member)?.?(?:join|leave|part|quit)(?:ed|s)?"
    r"|(?:channel|group).?(?:join|leave|topic|purpose|name|archive|unarchive|pinned.?message|name.?change|icon.?change)"
    r"|recipient.?(?:add|remove)|thread.?created|pinned.?item|bot.?(?:add|remove)|(?:un)?subscribe)$"
)


class Records(NamedTuple):
    """A value for each record in each field but the last. Names and times are null unless the record is used."""

    file: np.ndarray
    kind: np.ndarray
    user_id: pa.Array
    handle: pa.Array
    time_zone: pa.Array
    time: pa.Array
    post_id: pa.Array
    reason: pa.Array
    raw: pa.Array
    mentions: Mentions  # of other users, by records that are used


def authors_in(cells: Cells, layout: Layout) -> tuple[pa.Array, pa.Array, np.ndarray]:
    """Clean ids and handles, and where a rounded id has no handle to give way to."""
    user_id, handle = cells.text("user_id"), cells.text("handle")
    if Quirk.X_IDS in layout.quirks:
        user_id = pc.utf8_ltrim(user_id, "x")
    if Quirk.ADDRESSES in layout.quirks:
        user_id = pc.utf8_lower(user_id)
    if Quirk.NUMERIC_IDS in layout.quirks and not pc.all(pc.ascii_is_decimal(user_id)).as_py():
        user_id = only(user_id, ~mask(pc.is_in(pc.ascii_lower(user_id), pa.array(names.NOTHING))))
    user_id, handle, is_ruined = _cleaned(user_id, handle)
    if Quirk.CUT_IDS in layout.quirks:
        user_id = only(user_id, ~(mask(by_value(user_id, names.is_cut, pa.bool_())) & mask(handle.is_valid())))
    return user_id, handle, is_ruined


def _cleaned(user_id: pa.Array, handle: pa.Array) -> tuple[pa.Array, pa.Array, np.ndarray]:
    user_id, handle = _unless_plain(user_id, names.clean_id), _unless_plain(handle, names.clean_handle)
    is_rounded = mask(pc.equal(user_id, names.ROUNDED))
    return only(user_id, ~is_rounded), handle, is_rounded & mask(handle.is_null())


def _unless_plain(values: pa.Array, clean: Callable[[str], str | None]) -> pa.Array:
    return by_value(values, clean) if pc.any(pc.invert(pc.ascii_is_alnum(values))).as_py() else values


def time_column(cells: Cells) -> pa.Array:
    """With the time of day and the offset, where a table keeps those apart."""
    if "timestamp" in cells.columns and not cells.columns.keys() & {"time_of_day", "offset"}:
        return cells.columns["timestamp"]
    text = pc.utf8_trim_whitespace(cells.text("timestamp"))
    if "time_of_day" in cells.columns:
        day = pc.replace_substring_regex(text, times.MIDNIGHT, "")
        text = pc.binary_join_element_wise(day, cells.text("time_of_day").fill_null(""), " ")
    if "offset" in cells.columns:  # it takes the place of a zone's name, which may have several meanings
        clock, offset = pc.replace_substring_regex(text, r"(:\d\d:\d\d) [A-Za-z ]+$", r"\1"), cells.text("offset")
        applies = matching(clock, r" \d\d:\d\d:\d\d$") & matching(offset, r"^[+-]\d\d:?\d\d$")
        text = pc.if_else(applies, pc.binary_join_element_wise(clock, offset, ""), text)
    return text


def judge(cells: Cells, file: np.ndarray, layout: Layout, zone: str) -> Records:
    """Decide of each record whether it is used, ignored or rejected. Times with no offset are in `zone`."""
    kind = _kind_of_used(cells, layout)
    if kind == MENTION and not cells.columns.keys() & {"user_id", "handle"}:
        cells.columns["user_id"] = cells.text("mentioned")
    user_id, handle, is_ruined = authors_in(cells, layout)
    written = time_column(cells)
    time = times.seconds_of(written, "UTC" if Quirk.UTC in layout.quirks else zone, layout.date_order)
    found = mentions_in(cells, layout) if kind == POST else Mentions.none()
    other_id, other_handle, other_is_ruined = _cleaned(found.user_id, found.handle)
    is_ruined[found.record[other_is_ruined]] = True

    ignored = cells.ignored | _is_no_post(cells, layout, user_id, handle)
    untimed = (time == times.NO_TIME) & (kind != PROFILE)
    faults = {
        RUINED: is_ruined,
        "no user": mask(pc.and_(user_id.is_null(), handle.is_null())),
        "not a date with a time of day": untimed & _is_given(written, untimed),
        "no time": untimed,
    }
    reason = pa.nulls(len(cells), TEXT) if cells.problem is None else cells.problem
    for fault, where in faults.items():
        if (where := where & ~ignored).any():
            reason = pc.coalesce(reason, pc.if_else(where, fault, None))
    rejected = mask(reason.is_valid())
    used = ~rejected & ~ignored

    excerpts = texts_of([cells.raw(row)[:EXCERPT] for row in np.flatnonzero(rejected).tolist()])
    time_zone = cells.text("time_zone")
    if Quirk.OWN_OFFSETS in layout.quirks:
        time_zone = by_value(cells.text("timestamp"), times.zone_written_in)
    mentions = Mentions(found.record, other_id, other_handle)
    return Records(
        file=file,
        kind=np.select([used, rejected], [kind, REJECTED], IGNORED).astype(np.int8),
        user_id=only(user_id, used),
        handle=only(handle, used),
        time_zone=only(time_zone, used & (kind != MENTION)),
        time=pa.array(time, mask=~used | (time == times.NO_TIME)),
        post_id=cells.text("post_id"),
        reason=reason,
        raw=pc.replace_with_mask(reason, pa.array(rejected), excerpts) if len(excerpts) else reason,
        mentions=mentions.where(used[found.record] & _are_of_others(mentions, user_id, handle)),
    )


def _kind_of_used(cells: Cells, layout: Layout) -> int:
    """In a plain mention log, the one user of a row is the one mentioned."""
    if Quirk.PROFILES in layout.quirks:
        return PROFILE
    is_post = cells.columns.keys() & {"user_id", "handle"} and cells.columns.keys() & MENTION_COLUMNS
    return MENTION if layout.role == "mentions" and layout.format == "table" and not is_post else POST


def _is_no_post(cells: Cells, layout: Layout, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
    found = mask(pc.is_in(user_id if is_absent(handle) else pc.coalesce(handle, user_id), pa.array(names.DELETED)))
    for meaning in cells.columns.keys() & {"type", "subtype"}:
        found = found | matching(cells.text(meaning), _NOTICES)
    if layout.header == discord.CSV_HEADER:
        found = (
            found | matching(cells.text("text"), discord.CSV_NOTICES) | mask(pc.equal(user_id, discord.DELETED_USER))
        )
    return found


def _is_given(written: pa.Array, of_interest: np.ndarray) -> np.ndarray:
    return matching(as_text(written), r"\S") if of_interest.any() else of_interest


def _are_of_others(mentions: Mentions, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
    """Where a name alone cannot tell, the mention stays, and is judged again once all handles are known."""
    own_id, own_handle = user_id.take(mentions.record), handle.take(mentions.record)
    name = pc.coalesce(mentions.handle, mentions.user_id)
    same_id = pc.equal(mentions.user_id, own_id)
    same_name = mask(pc.equal(pc.utf8_lower(name), pc.utf8_lower(own_handle)))
    is_namesake = mask(mentions.handle.is_valid()) & mask(pc.invert(same_id))
    return mask(name.is_valid()) & ~mask(same_id) & (~same_name | is_namesake)


def to_events(records: Records, role: str) -> Iterator[pa.RecordBatch]:
    """Each mention becomes a row of its own. Posts given as a mention log are not their authors' activity."""
    own, mentions = records._asdict(), records.mentions
    own["records"] = records.kind != PROFILE
    if role == "mentions":
        is_post, carries = records.kind == POST, np.isin(np.arange(len(records.kind)), mentions.record)
        own["kind"] = np.where(is_post, np.where(carries, MENTION, IGNORED), records.kind)
        own |= {name: only(own[name], ~is_post) for name in ("user_id", "handle", "time_zone")}
        own["time"] = only(records.time, own["kind"] == MENTION)
    yield _batch(own)

    if size := len(mentions.record):
        sender_id, sender_handle = records.user_id.take(mentions.record), records.handle.take(mentions.record)
        is_settled = mask(mentions.user_id.is_valid()) & mask(mentions.handle.is_valid()) & mask(sender_id.is_valid())
        yield _batch(
            {
                "file": records.file[mentions.record],
                "kind": np.full(size, MENTION),
                "user_id": mentions.user_id,
                "handle": mentions.handle,
                "sender": only(pc.coalesce(sender_id, sender_handle), ~is_settled),
                "time": records.time.take(mentions.record),
                "records": np.zeros(size, bool),
            }
        )


def _batch(columns: dict) -> pa.RecordBatch:
    """From Arrow or NumPy arrays. A column that is left out is null."""
    given = [columns.get(field.name, pa.nulls(len(columns["file"]), field.type)) for field in EVENTS]
    return pa.record_batch(given, names=EVENTS.names).cast(EVENTS)
