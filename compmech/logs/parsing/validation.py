"""From cells to judged records, and from those to events: the steps that all formats share."""

import string
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs import events
from compmech.logs.arrays import TEXT, as_text, by_value, holds_only, is_absent, mask, matching, only, texts_of
from compmech.logs.cells import Cells
from compmech.logs.events import EVENTS, IGNORED, MENTION, MENTIONING, POST, PROFILE, REJECTED
from compmech.logs.fields import names, times
from compmech.logs.fields.mentions import MENTION_COLUMNS, Mentions, mentions_in
from compmech.logs.formats import PLATFORMS, discord
from compmech.logs.layout import Layout, Quirk
from compmech.logs.parsing import dialects
from compmech.logs.rejects import EXCERPT, RUINED

_DIGITS = string.digits.encode()
_PLAIN = _DIGITS + string.ascii_letters.encode() + b"_-"  # cleaning never changes a name or id of these characters
# Values of a column such as `type` that mark a record as no post.
_NOTICES = (
    r"(?i)^(?:service|system|notice|system.?message|(?:user|member|guild.?member)?.?(?:join|leave|part|quit)(?:ed|s)?"
    r"|(?:channel|group).?(?:join|leave|topic|purpose|name|archive|unarchive|pinned.?message|name.?change|icon.?change)"
    r"|recipient.?(?:add|remove)|thread.?created|pinned.?item|bot.?(?:add|remove)|(?:un)?subscribe)$"
)


class Records(NamedTuple):
    """A value for each record in each field but the last. Names and times are null unless the record is used."""

    file: np.ndarray
    origin: np.ndarray
    kind: np.ndarray
    detail: np.ndarray
    user_id: pa.Array
    handle: pa.Array
    time_zone: pa.Array
    time: pa.Array
    post_id: pa.Array
    parent_id: pa.Array
    scope: pa.Array
    sender: pa.Array  # of a row of a mention log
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
    if Quirk.NUMERIC_IDS in layout.quirks and not holds_only(user_id, _DIGITS):
        user_id = _without_words(user_id, names.NOTHING)
    user_id, handle, is_ruined = _cleaned(user_id, handle)
    if Quirk.CUT_IDS in layout.quirks:
        user_id = only(user_id, ~(mask(by_value(user_id, names.is_cut, pa.bool_())) & mask(handle.is_valid())))
    return user_id, handle, is_ruined


def _cleaned(user_id: pa.Array, handle: pa.Array) -> tuple[pa.Array, pa.Array, np.ndarray]:
    user_id, handle = _unless_plain(user_id, names.clean_id), _unless_plain(handle, names.clean_handle)
    is_rounded = mask(pc.equal(user_id, names.ROUNDED))
    return only(user_id, ~is_rounded), handle, is_rounded & mask(handle.is_null())


def _unless_plain(values: pa.Array, clean: Callable[[str], str | None]) -> pa.Array:
    return _without_empty(values) if holds_only(values, _PLAIN) else by_value(values, clean)


def _without_empty(texts: pa.Array) -> pa.Array:
    return only(texts, ~mask(pc.equal(texts, ""))) if pc.min(pc.binary_length(texts)).as_py() == 0 else texts


def _without_words(texts: pa.Array, words: tuple[str, ...]) -> pa.Array:
    """Null in place of each of the words, in any letter case."""
    return only(texts, ~mask(pc.is_in(pc.ascii_lower(texts), pa.array(words))))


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


def judge(cells: Cells, file: np.ndarray, origin: np.ndarray, layout: Layout, zone: str) -> Records:
    """Decide of each record whether it is used, ignored or rejected. Times with no offset are in `zone`."""
    dialects.put_right(cells, layout)
    kind = _kind_of_used(cells, layout)
    if kind == MENTION and not cells.columns.keys() & {"user_id", "handle"}:
        cells.columns["user_id"] = cells.text("mentioned")
    user_id, handle, is_ruined = authors_in(cells, layout)
    written = time_column(cells)
    time = times.seconds_of(written, "UTC" if Quirk.UTC in layout.quirks else zone, layout.date_order)
    time = np.where((time >= events.EARLIEST) & (time <= events.LATEST), time, times.NO_TIME)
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
    mentions = mentions.where(used[found.record] & _are_of_others(mentions, user_id, handle))
    post_id, parent_id = (only(ids, used & (kind == POST)) for ids in _post_ids(cells))
    return Records(
        file=file,
        origin=origin,
        kind=np.select([used, rejected], [kind, REJECTED], IGNORED).astype(np.int8),
        detail=_detail(cells, layout, mentions) * (used & (kind == POST)),
        user_id=only(user_id, used),
        handle=only(handle, used),
        time_zone=only(time_zone, used & (kind != MENTION)),
        time=pa.array(time, mask=~used | (time == times.NO_TIME)),
        post_id=post_id,
        parent_id=parent_id,
        scope=_id_or_null(cells.text("scope")),
        sender=only(_known(_id_or_null(cells.text("sender"))), used),
        reason=reason,
        raw=pc.replace_with_mask(reason, pa.array(rejected), excerpts) if len(excerpts) else reason,
        mentions=mentions,
    )


def _post_ids(cells: Cells) -> tuple[pa.Array, pa.Array]:
    """Each post's own id and its parent's. Some exports make the first post of a thread its own parent."""
    post_id, parent_id = _known(_id_or_null(cells.text("post_id"))), _id_or_null(cells.text("parent_id"))
    if not holds_only(parent_id, _DIGITS):
        parent_id = _without_words(parent_id, names.NO_POST)
    return post_id, only(parent_id, ~mask(pc.equal(parent_id, post_id)))


def _id_or_null(texts: pa.Array) -> pa.Array:
    if holds_only(texts, _DIGITS):
        return _without_empty(texts)
    if holds_only(texts, _PLAIN):
        return _without_words(texts, names.NOTHING)
    texts = _without_words(pc.utf8_trim_whitespace(texts), names.NOTHING)
    if pc.any(pc.starts_with(texts, "<")).as_py():  # a mail's id, which one column may have without its brackets
        texts = pc.utf8_trim(texts, "<>")
    may_be_float = matching(texts, r"^\d+(?:\.0$|(?:[.,]\d+[eE]\+?|[eE]\+)\d+$)")
    return pc.coalesce(by_value(only(texts, may_be_float), names.clean_id), texts)


def _known(ids: pa.Array) -> pa.Array:
    return only(ids, ~mask(pc.equal(ids, names.ROUNDED)))


def _detail(cells: Cells, layout: Layout, mentions: Mentions) -> np.ndarray:
    has_links = PLATFORMS[layout.format].has_links if layout.format in PLATFORMS else "parent_id" in cells.columns
    has_addressees = bool(cells.columns.keys() & {*MENTION_COLUMNS, "people", "receiver"})
    # Where the first records lack a key, only those that have it show anything.
    addresses = np.bincount(mentions.record, minlength=len(cells)) if Quirk.SEEMS_PLAIN in layout.quirks else None
    links = mask(cells.text("parent_id").is_valid()) if layout.late_parents else np.full(len(cells), has_links)
    fallback = np.where(has_addressees if addresses is None else addresses, events.ADDRESSEES, events.TIME)
    return np.where(links, events.LINKS, fallback)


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


def to_events(records: Records, role: str, position: np.ndarray | None) -> pa.RecordBatch:
    if role == "mentions":
        records = _as_mention_log(records)
    mentions, size = records.mentions, len(records.kind)
    by_record = np.argsort(mentions.record, kind="stable")
    bounds = pa.array(np.searchsorted(mentions.record[by_record], np.arange(size + 1)), pa.int32())
    columns = records._asdict() | {
        "records": records.kind != PROFILE,
        "position": pa.nulls(size) if position is None else position,
        "addressee_ids": pa.ListArray.from_arrays(bounds, mentions.user_id.take(by_record)),
        "addressee_handles": pa.ListArray.from_arrays(bounds, mentions.handle.take(by_record)),
    }
    return pa.record_batch([columns[name] for name in EVENTS.names], names=EVENTS.names).cast(EVENTS)


def _as_mention_log(records: Records) -> Records:
    """Its posts count only for whom they address. A row that names its sender is such a post too."""
    if (has_sender := (records.kind == MENTION) & mask(records.sender.is_valid())).any():
        records = records._replace(
            kind=np.where(has_sender, POST, records.kind),
            detail=np.where(has_sender, events.ADDRESSEES, records.detail),
            user_id=pc.if_else(has_sender, records.sender, records.user_id),
            handle=only(records.handle, ~has_sender),
            mentions=Mentions(np.arange(len(has_sender)), records.user_id, records.handle).where(has_sender),
        )
    is_addressed = mask(records.parent_id.is_valid())
    is_addressed = is_addressed | np.isin(np.arange(len(records.kind)), records.mentions.record)
    kind = np.where(records.kind == POST, np.where(is_addressed, MENTIONING, IGNORED), records.kind)
    used = {name: only(getattr(records, name), kind != IGNORED) for name in ("user_id", "handle", "time", "post_id")}
    return records._replace(kind=kind, time_zone=only(records.time_zone, kind == PROFILE), **used)
