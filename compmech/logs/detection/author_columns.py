"""Which of a table's columns hold each author's id, handle and displayed name, as its first rows show."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.detection.column_names import AUTHOR_WORDS, VAGUE_AUTHORS, find_columns, simplified, with_usual_names
from compmech.logs.detection.hints import Hint, hints_in
from compmech.logs.fields import names
from compmech.logs.fields.mentions import token_reader
from compmech.logs.layout import Field, Quirk, Values

_NAME_LIKE = re.compile(
    rf"(?:{'|'.join(AUTHOR_WORDS)})?"
    r"(?:(?:user|screen|login|nick|display|full|real)?name|login|nick|alias|handle|acct|slug|uniqueid|)"
)
_NO_IDS = {"NA", "NULL", "null", "nan", "NaN", "None", "\\N", *names.DELETED}
_ANYONE = re.compile(
    r"(?i)anon(?:ymous|ym|yme|imo|ymous user)?|anónimo|guest|gast|invitado|unknown(?: user)?|deleted (?:user|account)"
    r"|匿名(?:用户)?|名無し(?:さん)?|游客|익명|аноним|гость"
)
_FULL_NAME = re.compile("display|full|real")
_OF_ANOTHER = re.compile("reply|replied|retweet|quote|mention|parent|target|^to")
_HANDLE_LIKE = re.compile("login|handle|acct|slug|uniqueid|screenname|username|nick$")


def sampled_authors(columns: dict[str, Field], values: Values) -> list[str]:
    return [
        text for meaning in ("user_id", "handle") if meaning in columns for text in values(columns[meaning]) if text
    ]


def with_a_fuller_author(
    fields: tuple[Field, ...], columns: dict[str, Field], values: Values, role: str, config: Config
) -> tuple[tuple[Field, ...], dict[str, Field]]:
    """Replaces an author column that is mostly empty, such as the actor of a chat's notices, with a fuller one."""

    def authors(choice: dict[str, Field]) -> list[Field]:
        return [choice[meaning] for meaning in ("user_id", "handle") if meaning in choice]

    def filled(choice: dict[str, Field]) -> int:
        rows = zip(*map(values, authors(choice)), strict=False)
        return sum(any(text.lower() not in names.NOTHING for text in row) for row in rows)

    others, choice = fields, columns
    is_named = config.columns.user_id or config.columns.handle
    while not is_named and authors(choice) and filled(choice) < len(values(columns["timestamp"])) / 2:
        others = tuple(field for field in others if field not in authors(choice))
        try:
            choice = dict(find_columns(others, role, config.columns))
        except InputError:
            break
        if filled(choice) > filled(columns):
            fields, columns = others, choice
    return fields, columns


def name_quirks(columns: dict[str, Field], values: Values) -> Quirk:
    """Authors with just one column are mentioned by that name, so its spaces or commas must not split a mention."""
    if {"user_id", "handle"} <= columns.keys():
        return Quirk.NONE
    authors = {text for text in set(sampled_authors(columns, values)) if "@" not in text}
    if sum(", " in text for text in authors) > len(authors) / 2:
        return Quirk.SURNAMES_FIRST
    return Quirk.SPACED_NAMES if sum(" " in text for text in authors) > len(authors) / 2 else Quirk.NONE


def choose_names(columns: dict[str, Field], fields: Sequence[Field], values: Values, config: Config) -> None:
    """Completes `columns` by the values: finds an id beside a handle, or a handle beside an id or a display name."""
    spare = [field for field in fields if field not in columns.values()]
    if not spare or config.columns.handle:
        return
    if "handle" in columns and "user_id" not in columns:
        for field in with_usual_names(spare, VAGUE_AUTHORS)[:1]:
            if all(re.fullmatch(r"[A-Za-z]{0,4}\d[\dA-Z]*", text) for text in values(field)) and values(field):
                columns["user_id"] = field
                spare.remove(field)
    meanings = [meaning for meaning in ("user_id", "handle") if meaning in columns]
    if len(meanings) == 1 and not config.columns.user_id and _are_display_names(values(columns[meanings[0]])):
        for field in spare:
            is_handle = _NAME_LIKE.fullmatch(simplified(field)) and _HANDLE_LIKE.search(simplified(field))
            if is_handle and all(values(field)) and not _are_display_names(values(field)):
                del columns[meanings[0]]
                columns["handle"] = field
                return
    if not meanings or not spare:
        return
    ids = values(columns.get("user_id") or columns["handle"])
    wanted = _mentioned(columns, values) - {text.lower() for text in ids if "user_id" in columns}
    ranks = {field: _rank_as_handle(field, values(field), ids, wanted) for field in spare}
    best = max(spare, key=ranks.__getitem__)
    if "handle" not in columns:
        columns.update({"handle": best} if any(ranks[best]) else {})
    elif _NAME_LIKE.fullmatch(simplified(best)) and any(ranks[best]):
        present = values(columns["handle"])
        reached = len(wanted & {text.removeprefix("@").lower() for text in present})
        is_plainer = _are_display_names(present) and not _are_display_names(values(best))
        if ranks[best][0] > 2 * reached + 1 or (is_plainer and ranks[best][0] >= reached):
            columns["handle"] = best


def _mentioned(columns: dict[str, Field], values: Values) -> set[str]:
    place = next((meaning for meaning in ("mentions", "mentioned", "text") if meaning in columns), None)
    tokens = itertools.chain.from_iterable(map(token_reader(place), values(columns[place]))) if place else ()
    return {token.removeprefix("@").lower() for token in tokens}


def _are_display_names(texts: Sequence[str]) -> bool:
    """Whether a fair share of the names have a space, which no handle has."""
    distinct = set(texts) - {""}
    return sum(" " in text for text in distinct) > len(distinct) / 10


def _rank_as_handle(field: Field, texts: Sequence[str], ids: Sequence[str], wanted: set[str]) -> tuple[int, ...]:
    """A sort key for how well a column would serve as the authors' handles; all zero if it cannot.

    Each value must go with about one id. The best column holds most of the `wanted` names, which the posts mention,
    and next has a heading like those of handles.
    """
    pairs = {(user, text.removeprefix("@").lower()) for user, text in zip(ids, texts, strict=False) if user and text}
    authors, spellings = {author for author, _ in pairs}, {text for _, text in pairs}
    if not pairs or len(pairs) > 1.2 * len(authors) + 1 or len(pairs) > 2 * len(spellings):
        return (0,)
    name = simplified(field)
    is_name_like = bool(name and _NAME_LIKE.fullmatch(name))
    is_everyones = len(pairs) <= 1.2 * len(authors) and len(authors) >= 0.9 * len(set(ids) - {""})
    reached = len(spellings & wanted) if is_name_like or (is_everyones and not _OF_ANOTHER.search(name)) else 0
    signs = (not _are_display_names(texts), not _FULL_NAME.search(name), name != "name")
    return (reached, is_name_like, *(is_name_like and sign for sign in signs))


def full_name_quirks(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> Quirk:
    """Whether texts may mention authors by names that are no plain handles. Adds a column of such names, if needed."""
    if "text" not in columns or not (own := columns.get("handle") or columns.get("user_id")):
        return Quirk.NONE
    if any(" " in text or names.is_tagged(text) for text in set(values(own))):
        return Quirk.FULL_NAMES
    texts = names.folded("\n".join(values(columns["text"])))
    reaches_handles = _mentioned(columns, values) & {text.lower() for text in sampled_authors(columns, values)}
    for field in fields:
        if field not in columns.values() and simplified(field) and _NAME_LIKE.fullmatch(simplified(field)):
            spaced = {names.folded(text) for text in values(field) if " " in text}
            if spaced and (not reaches_handles or names.full_names_in(texts, spaced)[0]):
                columns["display_name"] = field
                return Quirk.FULL_NAMES
    return Quirk.NONE


def salutation_quirks(columns: dict[str, Field], values: Values) -> Quirk:
    """Whether a fair share of the texts begin with another author's name, and a colon or comma."""
    if "text" not in columns or not (own := columns.get("handle") or columns.get("user_id")):
        return Quirk.NONE
    authors = [names.folded(text) for text in values(own)]
    openings = (re.match(names.SALUTATION, names.folded(text)) for text in values(columns["text"]))
    addressed = [found[1] for found, author in zip(openings, authors, strict=False) if found and found[1] != author]
    n_authors = sum(name in authors and not name.isdigit() for name in addressed)
    return Quirk.SALUTATIONS if n_authors > len(authors) / 50 else Quirk.NONE


def warnings_about_guests(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> list[str]:
    """Guests share an id, so adds their names as the handle. Warns of a name that stands for anyone."""
    if "handle" not in columns and set(values(columns.get("user_id", columns["timestamp"]))) & set(names.GUEST_IDS):
        spare = (field for field in fields if field not in columns.values() and Hint.ID not in hints_in(field))
        for field in [one for one in spare if hints_in(one) & {Hint.AUTHOR, Hint.TRAIT, Hint.OTHER} == {Hint.AUTHOR}][
            :1
        ]:
            columns["handle"] = field
    authors = values(own) if (own := columns.get("user_id") or columns.get("handle")) else ()
    if "handle" in columns:
        authors = [
            name if user in ("", *names.GUEST_IDS) else user
            for user, name in zip(authors, values(columns["handle"]), strict=False)
        ]
    counts = Counter(name for name in authors if _ANYONE.fullmatch(name))
    return [warning_texts.shared_name(name) for name, n in counts.most_common(1) if n >= max(3, len(authors) / 20)]


def shares_an_id(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> bool:
    """Whether one id goes with more names than a change of name explains."""
    if "user_id" not in columns or "id" not in simplified(columns["user_id"]):
        return False
    named = (
        field for field in fields if simplified(field) not in ("", "name") and _NAME_LIKE.fullmatch(simplified(field))
    )
    if not (field := columns.get("handle") or next(named, None)):
        return False
    pairs = {pair for pair in zip(values(columns["user_id"]), values(field), strict=False) if all(pair)}
    return (
        max(
            Counter(user for user, _ in pairs if user.lower() not in (*names.NOTHING, *names.GUEST_IDS)).values(),
            default=0,
        )
        > 2
    )


def id_quirks(ids: set[str], field: Field, fields: Sequence[Field]) -> Quirk:
    quirks = Quirk.NONE
    if "statusid" in map(simplified, fields) and all(re.fullmatch(r"x\d+", text) for text in ids):
        quirks |= Quirk.X_IDS
    if sum(text[0].isdigit() for text in ids) > len(ids - _NO_IDS) / 2:
        quirks |= Quirk.NUMERIC_IDS
    if simplified(field) in ("from", "sender") and sum("@" in text[1:] for text in ids) > len(ids) / 2:
        quirks |= Quirk.ADDRESSES
    long = [text for text in ids if len(text) > 15 and text.isdigit()]
    if all(map(names.is_cut, long)) and sum(len(text) - 15 for text in long) >= 5:  # by chance, once in 100,000
        quirks |= Quirk.CUT_IDS
    return quirks
