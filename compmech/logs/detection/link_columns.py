"""Which of a table's columns hold each post's id and its parent's.

Names alone do not settle it: beside `comment_id`, `post_id` is the thread's, and `reply_to` may hold a person's name.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence

from compmech.config import ColumnSettings
from compmech.logs import warning_texts
from compmech.logs.detection.by_values import is_distinct, own_id_among
from compmech.logs.detection.column_names import simplified, with_usual_names
from compmech.logs.detection.hints import Hint, hints_in
from compmech.logs.events import NO_PARENT
from compmech.logs.fields import names
from compmech.logs.fields.parents import PATH_MARKS, parent_in, parent_in_path
from compmech.logs.layout import Field, Quirk, Values

_THREADS = "topicid threadid discussionid conversationid channel channelname chat chatname roomid room group groupid"
_SUBMISSIONS = "linkid commentlinkid submissionid postid"  # on Reddit
_PARENT_LIKE = re.compile(r"parent|repl(?:y|ies|ied|ying)to|inreply|respon(?:se|ds|ding)to|answer(?:s|ing)?to")
_ID_LIKE = re.compile(r"id$|^(?:full)?name$")  # Reddit's `name` is the id with its prefix, such as t1_
_NO_LINK = re.compile(r"^(?:is|has|num|n)(?:parent|repl)|count|text|body|title|time|date|score|transparent")
_OF_A_USER = re.compile(r"user|author|name|account|sender")
_OTHER_LINKS = re.compile(r"retweet|repost|quote|share|forward|thread|conversation|root|link|next|prev|accepted")
_NOTHING = {*names.NOTHING, *names.NO_POST, *NO_PARENT}
_REVISIONS = "revid revisionid"
_FEWEST_LINKS = 2  # rows
_LONG_ID = 8  # characters


def choose_links(columns: dict[str, Field], fields: Sequence[Field], values: Values, settings: ColumnSettings) -> Quirk:
    """Corrects by their values the link columns that were found by name. Returns Quirk.REDDIT for Reddit's ids."""

    @functools.cache
    def ids(field: Field) -> list[str]:
        return [text if not text or text.isalnum() else names.clean_id(parent_in(text)) or "" for text in values(field)]

    if not settings.parent_id and with_usual_names(fields, _REVISIONS):  # its parent is the version before
        columns.pop("parent_id", None)
        return Quirk.NONE
    if not settings.parent_id:
        _choose_parent(columns, fields, values, ids)
    if not settings.post_id:
        _choose_own_id(columns, fields, values, ids)
    if not {"post_id", "parent_id"} <= columns.keys():
        pairs = itertools.chain(_pairs_by_name(columns, fields, ids), _pairs_by_value(columns, fields, ids))
        if pair := next(pairs, None):
            columns["post_id"], columns["parent_id"] = pair
    if (parent := columns.get("parent_id")) and (*parent[:-1], "forum_topic") in fields and parent[:-1]:
        columns["parent_id"] = parent[:-1]  # only the whole object tells a reply from a topic's marker
    if not _is_reddits(columns, fields, ids):
        return Quirk.NONE
    for link in with_usual_names(_spare(columns, fields), _SUBMISSIONS)[:1] if "parent_id" in columns else ():
        columns["submission"] = link
    columns.pop("scope", None)
    return Quirk.REDDIT


def choose_path(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> str:
    """Where no column holds parents, finds one of paths such as 2_1_3. Returns the mark between their steps, if any."""
    if "parent_id" in columns or "post_id" not in columns:
        return ""
    own = values(columns["post_id"])
    known = {*own, *NO_PARENT}
    for field in (columns["post_id"], *with_usual_names(fields, "path structure")):
        for mark in PATH_MARKS:
            is_own_id = field == columns["post_id"] or (
                values(field)[:1] != [] and not values(field)[0].endswith(own[0])
            )
            among = {*values(field)} if is_own_id else known
            above = [parent_in_path(path, mark, is_own_id) for path in values(field) if mark in path]
            if sum(parent in among and parent not in NO_PARENT for parent in above) >= _FEWEST_LINKS and (
                sum(parent in among for parent in above) >= 0.8 * len(above)
            ):
                columns.update({"path": field} | ({"post_id": field} if is_own_id else {}))
                return mark
    return ""


def _pairs_by_value(columns: dict[str, Field], fields: Sequence[Field], ids: Values) -> Iterator[tuple[Field, Field]]:
    """Columns of ids and of parents whose names tell nothing."""
    if "parent_id" in columns:
        return
    spare = _spare(columns, fields)
    # A mere count of the rows would hold any small number.
    unnamed = (field for field in spare if is_distinct(ids(field)) and min(map(len, ids(field)), default=0) > 3)
    for own in [columns["post_id"]] if "post_id" in columns else unnamed:
        yield from ((own, parent) for parent in _holding_ids(ids(own), spare, ids))


def _holding_ids(own: Sequence[str], fields: Sequence[Field], ids: Values) -> list[Field]:
    """The columns that hold other rows' ids, and are empty for the posts that begin a thread; the most varied first."""
    found = []
    for field in fields:
        if not _OTHER_LINKS.search(simplified(field)) and len(present := _present(ids(field))) < len(own):
            are_counts = all(len(text) < 3 for text in present)
            are_long = all(len(text) >= _LONG_ID for text in present)  # and so match by no chance
            least = _FEWEST_LINKS if are_long else max(_FEWEST_LINKS, 0.8 * len(present))
            if not are_counts and _count_links(ids(field), own) >= least:
                found.append(field)
    return sorted(found, key=lambda field: -len(set(ids(field))))


def warnings_about_links(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> list[str]:
    if "parent_id" in columns:
        if "replied" not in columns and names.ROUNDED in map(names.clean_id, values(columns["parent_id"])):
            return [warning_texts.rounded_parents(".".join(columns["parent_id"]))]
        is_lost = "post_id" not in columns and "replied" not in columns and _present(values(columns["parent_id"]))
        return [warning_texts.parents_without_ids(".".join(columns["parent_id"]))] if is_lost else []
    if "path" in columns or with_usual_names(fields, _REVISIONS):
        return []
    for field in _spare(columns, fields):
        is_of_the_replied = "replied" in columns and _OF_A_USER.search(simplified(field))
        if _is_named_like_a_parent(field) and _present(values(field)) and not is_of_the_replied:
            return [warning_texts.unused_parent(".".join(field))]
    return []


def _spare(columns: dict[str, Field], fields: Sequence[Field]) -> list[Field]:
    return [field for field in fields if field not in columns.values()]


def _present(texts: Sequence[str]) -> list[str]:
    return [text for text in texts if text.lower() not in _NOTHING and text.lower() != "true"]


def _count_links(parents: Sequence[str], own: Sequence[str]) -> int:
    """How many rows name another row."""
    known = {text.rpartition("_")[2] for text in _present(own)}
    pairs = zip(parents, own, strict=False)
    return sum(parent != itself and parent.rpartition("_")[2] in known for parent, itself in pairs)


def _is_named_like_a_parent(field: Field) -> bool:
    hints = hints_in(field)
    is_hinted = Hint.PARENT in hints and not hints & {Hint.TIME, Hint.TEXT, Hint.TRAIT}
    return bool((is_hinted or _PARENT_LIKE.search(simplified(field))) and not _NO_LINK.search(simplified(field)))


def _choose_parent(columns: dict[str, Field], fields: Sequence[Field], values: Values, ids: Values) -> None:
    """The first column of a usual name that holds ids of posts. One that holds authors becomes `replied`."""
    columns.pop("parent_id", None)
    if not (candidates := with_usual_names(_spare(columns, fields), "parent_id")):
        return
    authors = {text for meaning in ("user_id", "handle") if meaning in columns for text in ids(columns[meaning])}
    own = [ids(field) for field in with_usual_names(fields, "post_id")]
    for field in sorted(candidates, key=lambda field: not _present(ids(field))):
        present = _present(ids(field))
        is_vague = not simplified(field).endswith(("id", "idstr", "number", "ts"))
        may_be_people = is_vague or not all(map(str.isdigit, present))  # numbers of posts and of authors may coincide
        if may_be_people and not any(_count_links(ids(field), some) for some in own):
            if sum(text in authors for text in present) > len(present) / 2:
                columns.setdefault("replied", field)
                continue
            if is_vague and any(text.startswith(("[", "{")) for text in values(field)):  # as twint lists users
                continue
        columns["parent_id"] = field
        return


def _choose_own_id(columns: dict[str, Field], fields: Sequence[Field], values: Values, ids: Values) -> None:
    """Chooses the post's id: a column whose values are unique, and of those the one that parents name most often."""
    columns.pop("post_id", None)
    spare, parent = _spare(columns, fields), columns.get("parent_id", ())
    candidates = with_usual_names(spare, "post_id")
    threads = [*filter(None, [columns.get("scope")]), *with_usual_names(spare, _THREADS)]
    if simplified(parent) == "threadts":  # Slack's times are its ids
        candidates = with_usual_names(fields, "ts") or candidates
    elif numbers := with_usual_names(spare, "postnumber") if simplified(parent).endswith("number") else []:
        columns["post_id"] = numbers[0]
        columns.update(("scope", thread) for thread in threads[:1])
        return
    posts = list(
        zip(
            values(columns["timestamp"]),
            values(columns.get("user_id") or columns.get("handle") or columns["timestamp"]),
            strict=False,
        )
    )
    candidates += filter(None, [own_id_among([field for field in spare if field not in threads], values, posts)])
    if not candidates:
        return

    def is_unique(*keys: Field) -> bool:
        rows = {
            (key, post)
            for *key_parts, post in zip(*map(ids, keys), posts, strict=False)
            if (key := tuple(key_parts))[0]
        }
        return bool(rows) and len({key for key, _ in rows}) > 0.95 * len(rows)

    def rank(field: Field) -> tuple[bool, int]:
        is_own = is_unique(field) or any(is_unique(field, thread) for thread in threads)
        return is_own, _count_links(ids(parent), ids(field)) if parent else 0

    columns["post_id"] = max(candidates, key=rank) if len(candidates) > 1 else candidates[0]


def _pairs_by_name(columns: dict[str, Field], fields: Sequence[Field], ids: Values) -> Iterator[tuple[Field, Field]]:
    """Columns of ids and of parents with unusual names, where one has the other's values or is named for it."""
    spare = _spare(columns, fields)
    parents = [columns["parent_id"]] if "parent_id" in columns else filter(_is_named_like_a_parent, spare)
    owns = [columns["post_id"]] if "post_id" in columns else [f for f in spare if _ID_LIKE.search(simplified(f))]
    for parent, own in itertools.product(parents, owns):
        is_own = "post_id" in columns or len(set(ids(own))) > 0.95 * len(ids(own))
        is_named_for_it = re.fullmatch(f"(?:parent|(?:in)?replyto){simplified(own)}", simplified(parent))
        is_spelled_alike = "post_id" in columns and _are_long_ids_alike(parent, ids(parent), ids(own))
        if parent != own and is_own and (is_named_for_it or is_spelled_alike or _count_links(ids(parent), ids(own))):
            yield own, parent


def _are_long_ids_alike(parent: Field, parents: Sequence[str], own: Sequence[str]) -> bool:
    """In a file sorted by time or by likes, few of the sampled replies have their parent in the sample."""
    shapes = [{re.sub(r"\d", "0", text) for text in _present(texts)} for texts in (parents, own)]
    is_of_a_post = Hint.AUTHOR not in hints_in(parent) and not _OF_A_USER.search(simplified(parent))
    return is_of_a_post and bool(shapes[0]) and shapes[0] <= shapes[1] and min(map(len, shapes[0])) >= _LONG_ID


def _is_reddits(columns: dict[str, Field], fields: Sequence[Field], ids: Values) -> bool:
    """Whether ids have Reddit's prefixes t1_ and t3_, or the table has Reddit's columns and ids in base 36."""
    if "post_id" not in columns:
        return False
    own, parents = ids(columns["post_id"]), _present(ids(columns["parent_id"])) if "parent_id" in columns else []
    if any(text.startswith(("t1_", "t3_")) for text in (*own, *parents)):
        return True
    has_its_columns = with_usual_names(fields, "subreddit createdutc linkid")
    if "parent_id" not in columns or not has_its_columns or all(map(str.isdigit, own)):
        return False
    return bool(with_usual_names(_spare(columns, fields), _SUBMISSIONS) or (parents and all(map(str.isdigit, parents))))
