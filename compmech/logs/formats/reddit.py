"""Reddit's dumps of submissions and comments. They do not say whom a comment answers."""

from typing import Any, TypedDict

from compmech.logs.formats.base import Context, Format, Post


class _Submission(TypedDict, total=False):
    id: Any
    author: Any
    created_utc: Any


def _read(record: dict, context: Context) -> list[Post]:
    return [Post(record.get("author"), record.get("created_utc"), post_id=record.get("id"))]


FORMAT = Format("reddit", lambda record: {"author", "created_utc"} <= record.keys(), _read, shape=_Submission)
