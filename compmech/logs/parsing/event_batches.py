"""From validated records to a batch of events."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs import events
from compmech.logs.arrow_helpers import mask, only
from compmech.logs.events import EVENTS, IGNORED, MENTION, MENTIONING, POST, PROFILE
from compmech.logs.fields.mentions import Mentions
from compmech.logs.parsing.validation import Records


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
    """In a mention log, a post counts only for whom it addresses. A row that names its sender is such a post."""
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
