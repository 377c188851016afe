"""From raw cells to records that are each used, ignored or rejected. All formats share this step."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs import events
from compmech.logs.arrow_helpers import TEXT, as_text, by_value, is_absent, mask, matching, only, texts_of
from compmech.logs.events import IGNORED, MENTION, POST, PROFILE, REJECTED
from compmech.logs.fields import carried, names, times
from compmech.logs.fields.ids import authors_in, clean_ids, clean_people, post_ids_in, without_rounded
from compmech.logs.fields.mentions import MENTION_COLUMNS, Mentions, mentions_in
from compmech.logs.formats import PLATFORMS, discord
from compmech.logs.layout import Layout, Quirk
from compmech.logs.parsing import platform_tables
from compmech.logs.raw_cells import RawCells
from compmech.logs.rejects import EXCERPT, ROUNDED_ID

# Values of a column such as `type` that mark a record as no post.
_NOTICES = (
    r"(?i)^(?:service|system|notice|system.?message|message.?(?:service|empty)|(?:user|member|guild.?member)?.?(?:join|leave|part|quit)(?:ed|s)?"
    r"|(?:channel|group).?(?:join|leave|topic|purpose|name|archive|unarchive|pinned.?message|name.?change|icon.?change)"
    r"|recipient.?(?:add|remove)|thread.?created|pinned.?item|bot.?(?:add|remove)|(?:un)?subscribe)$"
)
_DELETED = r"(?i)^\W*(?:(?:this )?(?:comment|message|post) (?:was |has been )?)?(?:deleted|removed)\W*$"


class Records(NamedTuple):
    """Each field but `mentions` has one value for each record. Names and times are null unless the record is used."""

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
    thread_id: pa.Array
    community: pa.Array
    kept: pa.Array
    text_hash: pa.Array
    per_recipient: np.ndarray
    sender: pa.Array  # of a row of a mention log
    reason: pa.Array
    raw: pa.Array
    mentions: Mentions  # of other people, by records that are used


def time_column(cells: RawCells) -> pa.Array:
    """The times as written, joined with the time of day and the offset if a table has those in other columns."""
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


def validate(cells: RawCells, file: np.ndarray, origin: np.ndarray, layout: Layout, zone: str) -> Records:
    """Decide of each record whether it is used, ignored or rejected. Times with no offset are in `zone`."""
    platform_tables.normalize(cells, layout)
    kind = _kind_of_used(cells, layout)
    if kind == MENTION and not cells.columns.keys() & {"user_id", "handle"}:
        cells.columns["user_id"] = cells.text("mentioned")
    user_id, handle, has_rounded_id = authors_in(cells, layout)
    written = time_column(cells)
    time = times.seconds_of(written, "UTC" if Quirk.UTC in layout.quirks else zone, layout.date_order)
    time = np.where((time >= events.EARLIEST) & (time <= events.LATEST), time, times.NO_TIME)
    found = mentions_in(cells, layout) if kind == POST else Mentions.none()
    other_id, other_handle, other_has_rounded_id = clean_people(found.user_id, found.handle)
    has_rounded_id[found.record[other_has_rounded_id]] = True

    ignored = cells.ignored | _is_no_post(cells, layout, user_id, handle)
    untimed = (time == times.NO_TIME) & (kind != PROFILE)
    faults = {
        ROUNDED_ID: has_rounded_id,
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
    is_post = used & (kind == POST)
    is_studied = is_post & (layout.role == "tweets")
    post_id, parent_id = (only(ids, is_post) for ids in post_ids_in(cells))
    text_hash = carried.text_hashes_in(cells, is_studied & mask(post_id.is_null()))
    return Records(
        file=file,
        origin=origin,
        kind=np.select([used, rejected], [kind, REJECTED], IGNORED).astype(np.int8),
        detail=_detail(cells, layout, mentions) * is_post,
        user_id=only(user_id, used),
        handle=only(handle, used),
        time_zone=only(time_zone, used & (kind != MENTION)),
        time=pa.array(time, mask=~used | (time == times.NO_TIME)),
        post_id=post_id,
        parent_id=parent_id,
        scope=clean_ids(cells.text("scope")),
        thread_id=only(carried.threads_in(cells, layout), is_studied),
        community=only(carried.communities_in(cells, layout), is_studied),
        kept=carried.kept_in(cells, is_studied),
        text_hash=text_hash,
        per_recipient=(text_hash.fill_null(0).to_numpy() != 0) & ("mentioned" in dict(layout.columns)),
        sender=only(without_rounded(clean_ids(cells.text("sender"))), used),
        reason=reason,
        raw=pc.replace_with_mask(reason, pa.array(rejected), excerpts) if len(excerpts) else reason,
        mentions=mentions,
    )


def _detail(cells: RawCells, layout: Layout, mentions: Mentions) -> np.ndarray:
    """For each record, the most that its file can show: events.TIME, ADDRESSEES, LINKS or THREADS."""
    has_links = PLATFORMS[layout.format].has_links if layout.format in PLATFORMS else "parent_id" in cells.columns
    has_addressees = bool(cells.columns.keys() & {*MENTION_COLUMNS, "people", "receiver"})
    # If a JSON file's first records lack the key for mentions or parents, only records with a value count as having it.
    addresses = np.bincount(mentions.record, minlength=len(cells)) if Quirk.SEEMS_PLAIN in layout.quirks else None
    links = mask(cells.text("parent_id").is_valid()) if layout.late_parents else np.full(len(cells), has_links)
    fallback = np.where(has_addressees if addresses is None else addresses, events.ADDRESSEES, events.TIME)
    is_flat = layout.format in PLATFORMS and PLATFORMS[layout.format].has_flat_threads
    in_flat_thread = mask(cells.text("thread_id").is_valid()) if is_flat else False
    return np.where(in_flat_thread, events.THREADS, np.where(links, events.LINKS, fallback))


def _kind_of_used(cells: RawCells, layout: Layout) -> int:
    """The kind of event that a used record is. In a plain mention log, a row's only person is the one mentioned."""
    if Quirk.PROFILES in layout.quirks:
        return PROFILE
    is_post = cells.columns.keys() & {"user_id", "handle"} and cells.columns.keys() & MENTION_COLUMNS
    return MENTION if layout.role == "mentions" and layout.format == "table" and not is_post else POST


def _is_no_post(cells: RawCells, layout: Layout, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
    found = mask(pc.is_in(user_id if is_absent(handle) else pc.coalesce(handle, user_id), pa.array(names.DELETED)))
    for meaning in cells.columns.keys() & {"type", "subtype"}:
        found = found | matching(cells.text(meaning), _NOTICES)
    if "is_notice" in cells.columns:
        found = found | matching(cells.text("is_notice"), platform_tables.IS_TRUE)
    if (is_nameless := mask(user_id.is_null()) & mask(handle.is_null())).any():
        is_deleted = matching(cells.text("deleted"), platform_tables.IS_TRUE) | matching(cells.text("text"), _DELETED)
        found = found | (is_nameless & is_deleted)
    if layout.header == discord.CSV_HEADER:
        found = (
            found | matching(cells.text("text"), discord.CSV_NOTICES) | mask(pc.equal(user_id, discord.DELETED_USER))
        )
    return found


def _is_given(written: pa.Array, of_interest: np.ndarray) -> np.ndarray:
    return matching(as_text(written), r"\S") if of_interest.any() else of_interest


def _are_of_others(mentions: Mentions, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
    """False for self-mentions. A doubtful one is kept, and the pipeline decides once all handles are known."""
    own_id, own_handle = user_id.take(mentions.record), handle.take(mentions.record)
    name = pc.coalesce(mentions.handle, mentions.user_id)
    same_id = pc.equal(mentions.user_id, own_id)
    same_name = mask(pc.equal(pc.utf8_lower(name), pc.utf8_lower(own_handle)))
    is_namesake = mask(mentions.handle.is_valid()) & mask(pc.invert(same_id))
    return mask(name.is_valid()) & ~mask(same_id) & (~same_name | is_namesake)
