"""Reddit's dumps of submissions and comments. They do not say whom a comment answers."""

from typing import Any

import msgspec

from compmech.logs.formats.base import Context, Format, Post


class _Submission(msgspec.Struct, gc=False):
    id: Any = None
    author: Any = None
    created_utc: Any = None


def _read(record: _Submission, context: Context) -> list[Post]:
    return [Post(record.author, record.created_utc, post_id=record.id)]


FORMAT = Format("reddit", lambda record: {"author", "created_utc"} <= record.keys(), _read, shape=_Submission)
