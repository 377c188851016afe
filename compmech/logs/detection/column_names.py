"""Finding a table's columns by their usual names, whatever their case, spacing or punctuation."""

import functools
import re
from collections.abc import Sequence

from compmech.config import ColumnSettings
from compmech.errors import InputError
from compmech.logs.errors import NoLogError
from compmech.logs.layout import Field

AUTHOR_WORDS = ("user", "author", "sender", "from", "poster", "account", "actor", "member", "speaker", "creator")
_IDS_OF_AUTHORS = " ".join(
    word + ending
    for ending in ("id", "userid", "accountid", "idstr", "uuid", "guid", "did", "pk")
    for word in AUTHOR_WORDS
)
# Best first. Names are compared without punctuation, so `userid` also stands for user_id, "User ID" and user.id.
_USUAL = {
    "user_id": "useridstr userid authorid accountid senderid fromuserid posterid actorid uid externalauthorid "
    f"authorchannelid owneruserid fromiduserid 用户id {_IDS_OF_AUTHORS} handleid",
    "handle": "screenname userscreenname authorscreenname authorusername userusername username handle authorhandle "
    "userhandle fromusername senderusername userlogin authorlogin nickname 用户昵称",
    "timestamp": "timestamp createdat createdutc tweetcreatedat datetime postedat publishedat sentat createdtime "
    "created timestampms timestamputc eventtime tweettime unixtime epoch ts date time unixtimestamp dateunixtime "
    "dateutc datetimeutc timeutc createdatutc createtime creationdate createddate publishdate published "
    "postdate posttime localtime 发布时间 createddatetime datesent datecreated dateposted commentdategmt commentdate "
    "messagedate zmessagedate createat sent",
    "mentions": "mentionsuserid mentions entitiesmentions mentionedusers usermentions entitiesusermentions "
    "mentionsscreenname mentioneduserids mentionids mention mentionedids mentionednames mentionedusernames "
    "mentioneduserdids mentioneduserhandles 艾特用户",
    "mentioned": "mentioned mentioneduserid mentioneduser mentionedid receiver receiverid recipient recipientid "
    "targetid recipients toid",
    "mention_handles": "mentionsscreenname mentionednames",
    "text": "fulltext text rawcontent content tweettext tweet body message 微博正文 commenttext commentbody "
    "commentcontent messagetext messagebody messagecontent posttext postbody postcontent bodytext textoriginal "
    "textdisplay selftext raw comment msg caption",
    "time_zone": "timezone usertimezone tz zone fromusertimezone",
    "group": "",
    "post_id": "tweetid statusid commentid postid idstr id messageid msgid importedid replyid utteranceid "
    "eventid cid uri submissionid",
    "parent_id": "parentid parentcommentid parentpostid parentmessageid parenttweetid commentparent "
    "inreplytostatusidstr inreplytostatusid inreplytotweetid inreplytoid inreplyto replytostatusid replytotweetid "
    "totweetid replytoid replytomessageid replytomsgid replytoreplytomsgid replytopostid replytocommentid "
    "replytopostnumber repliedtoid referencedtweetsrepliedtoid referencemessageid threadts commentparentid rootid "
    "threadoriginatorguid quotedmessageid quotedmsgid replymessageid replymsgid tmid replyto parent",
    "scope": "chatid channelid peeridchannelid peeridchatid",
    "retweeted": "retweetedusername",  # twarc-csv drops the "RT @name" that the API counts as a mention
    "copied": "cc",
    "type": "type messagetype eventtype event kind action",
    "subtype": "subtype",
    "deleted": "isdeleted deleted isremoved removed",
    "is_notice": "issystem issystemmessage isservice isnotice system",
}
_REPLIED_IDS = "inreplytouserid inreplytouseridstr replytouserid touserid parentuserid inreplytoaccountid"
_REPLIED_NAMES = "inreplytoscreenname inreplytousername replytoscreenname replytousername tousername replieduser "
_REPLIED_NAMES += "replytouser"
_SENDERS = "senderid sender mentionedby fromuserid"  # in a mention log, beside the person mentioned
VAGUE_AUTHORS = (
    "user author sender poster account actor nick from sendername authorname speaker creator commentauthor by "
    "authordisplayname senderdisplayname senderfullname"
)
# These mean a person only as a pair: alone, `source` is the posting app and `target` a label.
_VAGUE_PAIRS = ("source src from sender vertex1", "target dst to vertex2")
_IDS_OF_POSTS = ("post_id", "parent_id")  # a table can do without them, so two of one name are no error
_ROLE_OF_SETTING = {"mentioned": "mentions", "time_zone": "users", "group": "users"}  # any other is for tweets


@functools.lru_cache(2**12)
def simplified(field: Field) -> str:
    return re.sub(r"[\W_]+", "", "".join(field).lower())


def with_usual_names(fields: Sequence[Field], names: str) -> list[Field]:
    """The fields with one of the names, best first. `names` is a meaning, or names separated by spaces."""
    order = _USUAL.get(names, names).split()
    return sorted((field for field in fields if simplified(field) in order), key=lambda f: order.index(simplified(f)))


class _Index:
    def __init__(self, fields: Sequence[Field]) -> None:
        self.by_name: dict[str, list[Field]] = {}
        for field in fields:
            if len(field) == 1 or simplified(field[-1:]):  # Telethon's from_id._ names a class, and is no from_id
                self.by_name.setdefault(simplified(field), []).append(field)

    def first(self, names: Sequence[str] | str) -> Field | None:
        for name in names.split() if isinstance(names, str) else names:
            ranked = sorted(
                ((".".join(field) != name, ".".join(field).count(".")), field)  # as spelled, then the least nested
                for field in self.by_name.get(simplified((name,)), [])
            )
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
                both = " and ".join(repr(".".join(field)) for _, field in ranked[:2])
                raise InputError(f"has two columns that could be meant, {both}. Rename one, or name one in [columns]")
            if ranked:
                return ranked[0][1]
        return None

    def optional(self, names: str) -> Field | None:
        """Like `first`, for a column that a table can do without: two of one name are no error."""
        return next((self.by_name[name][0] for name in names.split() if name in self.by_name), None)


def field_named(fields: Sequence[Field], names: Sequence[str]) -> Field | None:
    """The field with the first of the names that any has. It may also be an object that holds fields."""
    holders = {field[:length] for field in fields for length in range(1, len(field))}
    return _Index([*fields, *holders.difference(fields)]).first(names)


@functools.lru_cache(256)
def usual_columns(fields: tuple[Field, ...]) -> tuple[tuple[str, Field], ...]:
    """Those that have a usual name, even if one that is needed is missing."""
    index = _Index(fields)
    found = {meaning: field for meaning, usual in _USUAL.items() if (field := index.optional(usual))}
    if not found.keys() & {"user_id", "handle"} and (vague := index.optional(f"{VAGUE_AUTHORS} {_VAGUE_PAIRS[0]}")):
        is_sender = (
            simplified(vague) not in ("source", "src") or index.optional(_VAGUE_PAIRS[1]) or "mentioned" in found
        )
        found |= {"user_id": vague} if is_sender else {}
    return tuple(found.items())


@functools.lru_cache(256)
def find_columns(
    fields: tuple[Field, ...], role: str, settings: ColumnSettings, guessed: tuple[tuple[str, Field], ...] = ()
) -> tuple[tuple[str, Field], ...]:
    """What each column in use means, by the settings, as `guessed`, or by its name. Raises InputError if one that is
    needed is missing."""
    index, named = _Index(fields), {}
    for meaning in _USUAL:
        names, applies_here = getattr(settings, meaning, ()), role == _ROLE_OF_SETTING.get(meaning, "tweets")
        if field := index.first(names):
            named[meaning] = field
        elif names and applies_here:
            raise NoLogError(f"has no column {' or '.join(map(repr, names))}, as columns.{meaning} says{among(fields)}")
    found = {meaning: field for meaning, field in guessed if field not in named.values()} | named
    authors = {"user_id", "handle"} if "user_id" in dict(guessed) else set()
    for meaning, usual in _USUAL.items():
        look = index.first if hasattr(settings, meaning) and meaning not in _IDS_OF_POSTS else index.optional
        if meaning not in {*found, *authors} and (field := look(usual)) and field not in found.values():
            found[meaning] = field

    sender, receiver = (index.first(names) for names in _VAGUE_PAIRS)
    if receiver and "mentioned" not in found and (sender or role == "mentions" or "text" not in found):
        found["mentioned"] = receiver
    if role == "users" and "user_id" not in found and "post_id" in found:
        found["user_id"] = found["post_id"]  # here a plain `id` is the user's
    if role == "mentions" and "mentioned" not in found and (field := index.optional("touserid")):
        found["mentioned"] = field
    if "user_id" not in found and "handle" not in found:
        vague = index.first(VAGUE_AUTHORS) or (sender if "mentioned" in found else None)
        if vague and vague not in named.values():
            found["user_id"] = vague
        elif role != "mentions" or "mentioned" not in found:
            raise _missing("author" if role == "tweets" else "user", "user_id", fields)

    if role == "users":
        if "time_zone" not in found and "group" not in found:
            raise _missing("time zone", "time_zone", fields)
        return tuple((name, found[name]) for name in ("user_id", "handle", "time_zone", "group") if name in found)
    if "timestamp" not in found:
        raise _missing("time", "timestamp", fields)
    if "time_zone" in found and {"date", "time", "conversationid"} <= index.by_name.keys():
        found["offset"] = found.pop("time_zone")  # twint records the zone of the collector, not of the author
    found.pop("group", None)
    if role == "mentions" and not found.keys() & {"mentions", "mentioned"}:
        senders = (field for field in with_usual_names(fields, _SENDERS) if field not in found.values())
        if field := next(senders, None):
            found["sender"] = field
    return tuple(_with_one_place_of_mentions(found, named, index, role).items())


def _with_one_place_of_mentions(
    found: dict[str, Field], named: dict[str, Field], index: _Index, role: str
) -> dict[str, Field]:
    """Keeps one source of mentions: the column that a setting names, else `mentions`, `mentioned` or `text`.

    Unless a setting names it, the column of the author replied to is used too, and so is the text beside a recipient.
    """
    places = [meaning for pool in (named, found) for meaning in ("mentions", "mentioned", "text") if meaning in pool]
    if role == "mentions" and "text" not in named:
        places = [meaning for meaning in places if meaning != "text"]
    kept = {m: field for m, field in found.items() if m not in ("mentions", "mentioned", "text") or [m] == places[:1]}
    if places[:1] != ["mentioned"] or "mentioned" in named:
        kept.pop("copied", None)
    if places and places[0] in named:
        return kept
    if places == ["mentioned", "text"]:
        kept["text"] = found["text"]
    has_ids = "id" in simplified(kept[places[0]]) if places else "user_id" in kept
    replied = index.optional(f"{_REPLIED_IDS} {_REPLIED_NAMES}" if has_ids else f"{_REPLIED_NAMES} {_REPLIED_IDS}")
    if replied and replied not in kept.values() and (places or role != "mentions"):
        kept["replied"] = replied
    return kept


def among(fields: Sequence[Field], most: int = 12) -> str:
    shown = ", ".join(repr(".".join(field)[:40]) for field in fields[:most])
    return f". Its columns are {shown}{', …' * (len(fields) > most)}"


def _missing(what: str, setting: str, fields: Sequence[Field]) -> InputError:
    return NoLogError(
        f"has no {what} column ({setting}){among(fields)}. Add a header row, or name the column with "
        f"--set columns.{setting}=NAME"
    )
