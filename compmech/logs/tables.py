"""Tables (delimited text, JSON or Parquet) and edge lists, mapped onto events."""

import re
from collections.abc import Iterable
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from compmech.logs import times
from compmech.logs.events import DELETED, MENTION, clean_id, mention, mentions_in_text, nothing, parse_json, to_events
from compmech.logs.layout import Field, Layout

_NOTHING = ("", "na", "n/a", "nan", "none", "null", "[]", "character(0)", "\\n")


def _exactly(delimiter: str) -> str:
    return delimiter if delimiter.isalnum() else "\\" + delimiter  # Java splits on this form without a regex engine


def cells(records: DataFrame, layout: Layout) -> DataFrame:
    """`file`, `raw`, `problem` and `ignored`, then a column named for each meaning in the layout."""
    columns = dict(layout.columns)
    ignored = F.lit(False)
    if layout.framing == "rows":
        width = len(layout.header)
        records = records.withColumn("fields", F.coalesce("fields", F.split("raw", _exactly(layout.delimiter or ","))))
        places = {meaning: layout.header.index(field[0]) for meaning, field in columns.items()}
        values = {meaning: F.trim(F.get("fields", place)) for meaning, place in places.items()}
        if "r_missing" in layout.quirks:
            is_quoted = F.col("raw").contains('"NA"')
            values = {meaning: F.when((value != "NA") | is_quoted, value) for meaning, value in values.items()}
        size = F.size("fields")
        fewest = width - (places.get("mentions") == width - 1)  # an empty last cell of mentions may be left off
        surplus = F.trim(F.array_join(F.slice("fields", width + 1, size), "")) != ""
        anchor = "timestamp" if "timestamp" in values else "time_zone"
        is_blank = (F.coalesce(values[anchor], F.lit("")) == "") & (F.trim(F.array_join("fields", "")) == "")
        ignored = is_blank | (values[anchor] == columns[anchor][0])  # the header again, where files were joined
        misshapen = (size < fewest) | ((size > width) & surplus)
        problem = F.coalesce(
            "problem", F.when(misshapen & ~F.coalesce(ignored, F.lit(False)), f"not {width} fields, as the header has")
        )
        raw = F.col("raw")
    else:
        if layout.framing == "parquet":
            records, raw, problem = records.withColumnRenamed("row", "record"), F.to_json("record"), nothing()
        else:
            records, raw, problem = parse_json(records, _text_schema(columns.values())), F.col("raw"), F.col("problem")
        values = {meaning: reduce(Column.getField, field, F.col("record")) for meaning, field in columns.items()}
    named = (value.alias(meaning) for meaning, value in values.items())
    return records.select("file", raw.alias("raw"), problem.alias("problem"), ignored.alias("ignored"), *named)


def _text_schema(fields: Iterable[Field]) -> T.StructType:
    """Every leaf as text, so that no id passes through a number."""
    inner: dict[str, list[Field]] = {}
    for name, *rest in fields:
        inner.setdefault(name, []).append(tuple(rest))
    leaves = {name: _text_schema(rests) if all(rests) else T.StringType() for name, rests in inner.items()}
    return T.StructType([T.StructField(name, kind) for name, kind in leaves.items()])


def as_text(table: DataFrame, name: str) -> Column | None:
    if name not in table.columns:
        return None
    column, kind = F.col(name), table.schema[name].dataType
    if isinstance(kind, T.FloatType | T.DoubleType):  # exact up to a point; beyond it, spelled so as to be refused
        exact = F.abs(column) < (2**53 if isinstance(kind, T.DoubleType) else 2**24)
        whole = F.when(exact & (column == F.floor(column)), column.cast("long").cast("string"))
        return F.when(~F.isnan(column), F.coalesce(whole, column.cast("string")))
    return F.to_json(column) if isinstance(kind, T.ArrayType | T.StructType | T.MapType) else column.cast("string")


def _time(table: DataFrame, layout: Layout, zone: str) -> tuple[Column, Column]:
    column, kind = F.col("timestamp"), table.schema["timestamp"].dataType
    text = F.trim(column.cast("string"))
    if "time_of_day" in table.columns:
        text = F.concat_ws(" ", F.regexp_replace(text, times.MIDNIGHT, ""), F.col("time_of_day").cast("string"))
    elif isinstance(kind, T.TimestampType):
        return F.unix_seconds(column), text
    elif isinstance(kind, T.TimestampNTZType):
        epoch = F.expr("TIMESTAMP_NTZ '1970-01-01 00:00:00'")
        return _from_wall_clock((column - epoch).cast("interval second").cast("long"), zone), text
    elif "naive_nanoseconds" in layout.quirks:
        return _from_wall_clock(F.call_function("div", column, F.lit(10**9)), zone), text
    elif isinstance(kind, T.NumericType):
        return times.from_epoch(F.expr("try_cast(timestamp AS long)")), text
    return times.from_text(text, zone, layout.date_order, as_text(table, "offset")), text


def _from_wall_clock(seconds: Column, zone: str) -> Column:
    return seconds if zone == "UTC" else F.unix_seconds(F.to_utc_timestamp(F.timestamp_seconds(seconds), zone))


def _named(token: Column) -> Column:
    """@name and a profile's address are handles. Anything else is tried as an id first, then as a handle."""
    handle = F.regexp_extract(token, r"^(?:@|https?://(?:twitter|x)\.com/)(.+)", 1)
    return mention(F.when(handle == "", clean_id(token)), F.when(handle != "", handle))


def _listed(cell: Column, blanks: str) -> Column:
    """The users in one cell: separated names, or a list as JSON, Python or R prints it, of names or of objects."""

    def each(pattern: str) -> Column:
        return F.regexp_extract_all(cell, F.lit(pattern), 1)

    handle_key = r"""\b(?:screen_name|username|acct|handle)['"]?\s*[:=]\s*['"]([^'"]+)"""
    id_key = r"""\b(?:id|user_id)['"]?\s*[:=]\s*['"]?([^'",\s})]+)"""
    item = r"""(?:^c?[\[({]|,|\s)\s*(?:np\.\w+\()?("[^"]*"|'[^']*'|[^\s,\])}]+)"""
    unquoted = F.transform(each(item), lambda token: F.regexp_replace(token, r"""^(['"])(.*)\1$""", "$2"))
    tokens = (
        F.when(F.lower(cell).isin(*_NOTHING), None)
        .when(
            cell.rlike(r"[{(]") & cell.rlike(handle_key),
            F.transform(each(handle_key), lambda h: F.concat(F.lit("@"), h)),
        )
        .when(cell.rlike(r"""\{\s*(['"])\w+\1\s*:"""), each(id_key))
        .when(cell.rlike(r"^(?:[\[({]|c\()"), unquoted)
        .when(cell.rlike("[,;|]") & ~cell.rlike(r"^\d,\d+E\+\d+$"), F.split(cell, r"\s*[,;|]\s*"))
        .otherwise(F.split(cell, blanks))
    )
    return F.transform(tokens, _named)


def table_events(table: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """From the columns that `cells` gives."""
    time, time_text = _time(table, layout, zone)
    texts = {name: as_text(table, name) for name in ("user_id", "handle", "mentions", "mentioned", "text", "retweeted")}
    if "x_ids" in layout.quirks:
        for name in ("user_id", "mentions"):
            texts[name] = None if (text := texts[name]) is None else F.regexp_replace(text, r"\bx(\d+)\b", "$1")
    user_id, handle = texts["user_id"], texts["handle"]
    if user_id is not None and "numeric_ids" in layout.quirks:
        user_id = F.when(~F.lower(user_id).isin(*_NOTHING), user_id)
    author = user_id if handle is None else handle
    ignored = F.col("ignored") if author is None else F.col("ignored") | author.isin(*DELETED)

    lists = []
    if (cell := texts["mentions"]) is not None:
        if (handles := as_text(table, "mention_handles")) is not None:
            cell = F.when(cell.rlike(r"\dE\+\d"), handles).otherwise(cell)
        lists.append(_listed(F.trim(cell), r"\s+"))
    if texts["mentioned"] is not None:  # one recipient, whose name may hold blanks
        lists.append(_listed(F.trim(texts["mentioned"]), r"\s+(?=@)"))
    if texts["text"] is not None:  # twarc-csv writes a line break as \n
        lists.append(mentions_in_text(F.regexp_replace(texts["text"], re.escape("\\n"), " ")))
    mentions = F.coalesce(*lists, F.array()) if lists else None
    if mentions is not None and texts["retweeted"] is not None:
        mentions = F.array_union(
            mentions, F.array(mention(handle=F.when(texts["retweeted"] != "", texts["retweeted"])))
        )
    shared = {"time": time, "time_text": time_text, "ignored": ignored, "post_id": as_text(table, "post_id")}

    has_author = user_id is not None or handle is not None
    if layout.role == "mentions" and not (has_author and lists):  # the plain log: the user is the one mentioned
        user_id = user_id if has_author else texts["mentioned"]
        return to_events(table, user_id=user_id, handle=handle, kind=MENTION, **shared)  # type: ignore[arg-type]
    time_zone = as_text(table, "time_zone")
    return to_events(table, user_id=user_id, handle=handle, mentions=mentions, time_zone=time_zone, **shared)  # type: ignore[arg-type]


def edge_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """Sender, receiver, an optional weight, time: the sender posts, and mentions the receiver."""
    line = F.regexp_replace("raw", r"^\s+|\s+$", "")
    edges = records.withColumn("fields", F.split(line, _exactly(layout.delimiter) if layout.delimiter else r"\s+"))
    is_comment = F.col("raw").rlike(r"^\s*[%#]")
    misshapen = F.when(~is_comment & ~F.size("fields").isin(3, 4), "not sender, receiver, optional weight and time")
    time = F.trim(F.try_element_at("fields", F.lit(-1)))
    return to_events(
        edges.withColumn("problem", F.coalesce("problem", misshapen)),
        time=times.from_text(time, zone),
        time_text=time,
        user_id=F.get("fields", 0),
        mentions=F.array(mention(clean_id(F.get("fields", 1)))),
        ignored=is_comment,
    )
