"""The user's own columns, from `columns.keep`. They are stored as text, and typed again when they are read."""

import contextlib
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from compmech.config import Config
from compmech.errors import InputError
from compmech.storage.catalog import POSTS

# No padding with zeros: 007 may be a code, and 1.10 a version.
_SPELLINGS = {
    pa.bool_(): r"(?i:true|false)",
    pa.int64(): r"0|-?[1-9]\d*",
    pa.float64(): r"-?(0|[1-9]\d*)(\.0|\.\d*[1-9])?(e[-+]\d+|E-?\d+)?",
}


def retyped(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """As booleans, integers or floats if that loses nothing, and then an empty text is null. Otherwise as they are."""
    filled = pc.if_else(pc.equal(texts, ""), None, texts)
    distinct = filled.unique().drop_null()
    for kind, spelling in _SPELLINGS.items():
        if pc.all(pc.match_substring_regex(distinct, f"^({spelling})$")).as_py():
            with contextlib.suppress(pa.ArrowInvalid, ArithmeticError):  # too large
                if _loses_nothing(distinct, distinct.cast(kind)):
                    return filled.cast(kind)
    return texts


def _loses_nothing(texts: pa.Array, values: pa.Array) -> bool:
    if len(values.unique()) < len(texts):
        return False
    if not pa.types.is_floating(values.type):
        return True
    respelled = texts.filter(pc.not_equal(values.cast(texts.type), texts))
    return all(Decimal(text) == Decimal(repr(float(text))) for text in respelled.to_pylist())


def check_kept(config: Config) -> None:
    """Refuse two columns that would get one name."""
    stored_as: dict[str, str] = {}
    for name in config.columns.keep:
        if (own := POSTS.extra_name(name).lower()) in stored_as:
            raise InputError(
                f"columns.keep: {stored_as[own]!r} and {name!r} would both be stored as {own!r}. Keep one."
            )
        stored_as[own] = name


def about_kept(config: Config) -> list[str]:
    unused = "columns.keep has no effect, since the `posts` table is off. Set output.posts=true."
    return [unused] if config.columns.keep and not config.output.posts else []
