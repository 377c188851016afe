"""Finding a table's columns by their usual names, whatever their case, spacing or punctuation."""

import re
from collections.abc import Sequence

from compmech.config import Columns
from compmech.errors import InputError
from compmech.logs.layout import Field

# Best first. Names are compared without punctuation, so `userid` also stands for user_id, "User ID" and user.id.
_USUAL = {
    "user_id": "useridstr userid authorid accountid senderid fromuserid posterid actorid uid",
    "handle": "screenname userscreenname authorscreenname authorusername userusername username handle authorhandle "
    "userhandle nickname",
    "timestamp": "timestamp createdat createdutc tweetcreatedat datetime postedat publishedat sentat createdtime "
    "created timestampms timestamputc eventtime tweettime unixtime epoch ts date time",
    "mentions": "mentionsuserid mentions entitiesmentions mentionedusers usermentions entitiesusermentions "
    "mentionsscreenname mentioneduserids mentionids mention",
    "mentioned": "mentioned mentioneduserid mentioneduser mentionedid receiver receiverid recipient recipientid "
    "targetid touserid",
    "mention_handles": "mentionsscreenname",  # beside their ids, in case a spreadsheet has rounded those
    "text": "fulltext text rawcontent content tweettext tweet body message",
    "time_zone": "timezone usertimezone tz zone",
    "post_id": "tweetid statusid postid idstr id",
    "retweeted": "retweetedusername",  # twarc-csv drops the "RT @name" that the API counts as a mention
}
_VAGUE_AUTHORS = "user author sender poster account actor nick from"
# These mean a user only as a pair: alone, `source` is the posting app and `target` a label.
_VAGUE_PAIRS = ("source src from sender", "target dst to")


def simplified(field: Field) -> str:
    return re.sub(r"[\W_]+", "", "".join(field).lower())


def find_columns(fields: Sequence[Field], role: str, settings: Columns) -> dict[str, Field]:
    """What each column in use means. Raises InputError if one that is needed is missing."""
    field: Field | None
    by_name: dict[str, list[Field]] = {}
    for field in fields:
        by_name.setdefault(simplified(field), []).append(field)

    def first(names: Sequence[str]) -> Field | None:
        for name in names:
            ranked = sorted(
                ((".".join(field) != name, ".".join(field).count(".")), field)  # as spelled, then the least nested
                for field in by_name.get(simplified((name,)), [])
            )
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
                both = " and ".join(repr(".".join(field)) for _, field in ranked[:2])
                raise InputError(f"has two columns that could be meant, {both}. Rename one, or name one in [columns]")
            if ranked:
                return ranked[0][1]
        return None

    named = {meaning: field for meaning in _USUAL if (field := first(getattr(settings, meaning, ())))}
    home = {"mentioned": "mentions", "time_zone": "users"}
    for meaning in _USUAL:
        if (names := getattr(settings, meaning, ())) and meaning not in named and role == home.get(meaning, "tweets"):
            raise InputError(
                f"has no column {' or '.join(map(repr, names))}, as columns.{meaning} says{_among(fields)}"
            )
    found = dict(named)
    for meaning, usual in _USUAL.items():
        if meaning not in found and (field := first(usual.split())) and field not in found.values():
            found[meaning] = field

    sender, receiver = (first(names.split()) for names in _VAGUE_PAIRS)
    if receiver and "mentioned" not in found and (sender or role == "mentions" or "text" not in found):
        found["mentioned"] = receiver
    if role == "users" and "user_id" not in found and "post_id" in found:
        found["user_id"] = found["post_id"]  # here a plain `id` is the user's
    if "user_id" not in found and "handle" not in found:
        vague = first(_VAGUE_AUTHORS.split()) or (sender if "mentioned" in found else None)
        if vague and vague not in named.values():
            found["user_id"] = vague
        elif role != "mentions" or "mentioned" not in found:
            raise _missing("user", "user_id", fields)
    if role == "users":
        if "time_zone" not in found:
            raise _missing("time zone", "time_zone", fields)
        return {meaning: found[meaning] for meaning in ("user_id", "handle", "time_zone") if meaning in found}
    if "timestamp" not in found:
        raise _missing("time", "timestamp", fields)

    if simplified(found["timestamp"]) == "date" and (clock := first(["time"])):
        found["time_of_day"] = clock
    if "time_zone" in found and {"date", "time", "conversationid"} <= by_name.keys():
        found["offset"] = found.pop("time_zone")  # twint records the zone of the collector, not of the user
    # Of the places to find mentions, use one: a named column, else the most specific.
    places = [meaning for pool in (named, found) for meaning in ("mentions", "mentioned", "text") if meaning in pool]
    if role == "mentions" and "text" not in named:
        places = [meaning for meaning in places if meaning != "text"]
    return {m: field for m, field in found.items() if m not in ("mentions", "mentioned", "text") or [m] == places[:1]}


def _among(fields: Sequence[Field]) -> str:
    shown = ", ".join(repr(".".join(field)[:40]) for field in fields[:12])
    return f". Its columns are {shown}{', …' * (len(fields) > 12)}"


def _missing(what: str, setting: str, fields: Sequence[Field]) -> InputError:
    return InputError(
        f"has no {what} column ({setting}){_among(fields)}. Add a header row, or name the column with "
        f"--set columns.{setting}=NAME"
    )
