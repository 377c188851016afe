"""Counting the posts, authors and mentions of a log without Spark, by the rules of pipeline/facts/conversation.py.

Memory grows with the number of people, not of posts: what is known of each post waits in temporary files.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import mask
from compmech.logs.events import NAME_TAIL, NO_PARENT, POST, PROFILE, TIME
from compmech.logs.inspection.disk_table import DiskTable
from compmech.logs.parsing.validation import Records
from compmech.logs.shared_ids import LONGEST_SHIFT, SCOPES, SharedIds, best_scope

_NEVER = np.iinfo(np.int64).min
_WITH_IDS, _WITH_TEXTS, _WITH_ADDRESSEES, _TIMES_ONLY = range(4)  # what a file's posts have, from most to least
_UNLINKED = -1  # stands for the unknown author of a parent that is not in the log
_SHIFTED = -2  # stands as the addressee of a copy that is on another clock, and does not count


def _digests(*texts: pa.Array) -> np.ndarray:
    joined = pc.binary_join_element_wise(*(text.fill_null("") for text in texts), "\0").dictionary_encode()
    return np.array([*map(hash, joined.dictionary.to_pylist())], np.int64)[joined.indices.to_numpy()]


class LogCounts:
    """Collects batches of records, then counts them.

    A *copy* is one record of a post, and several files may each hold a copy of the same post. A *label* tells the
    posts of one author and second apart: a hash of the id, or else of the scope and the text or addressees.
    A *reference* is a hash of a scope and a post's id. A *code* numbers each pair of id and handle.
    """

    def __init__(self, stack: ExitStack) -> None:
        self._copies = DiskTable(stack, "time", "copy", "origin", "author", "has_id", "label", "scope", "names", "to")
        self._addressees = DiskTable(stack, "time", "copy", "addressee")
        self._ids = DiskTable(stack, "reference", "origin", "time", "author", "copy", *SCOPES[-1])
        self._replies = DiskTable(stack, "reference", "origin", "time", "copy", "may_be_none", *SCOPES[-1])
        self._contents: dict[int, int] = {}  # for each origin, the most that its posts have
        self._codes: dict[str, int] = {}  # for each way in which someone was named: id, NUL, handle
        self._latest, self._has_posted = np.zeros(0, np.int64), np.zeros(0, bool)
        self._n_records = 0
        self.shared_ids = SharedIds()

    def add(self, records: Records) -> None:
        is_post, mentions, origin = records.kind == POST, records.mentions, records.origin
        time = records.time.fill_null(_NEVER + 1).to_numpy()
        author, addressee = self._coded(records.user_id, records.handle), self._coded(mentions.user_id, mentions.handle)
        is_named = is_post | (records.kind == PROFILE)
        np.maximum.at(self._latest, author[is_named], time[is_named])
        np.maximum.at(self._latest, addressee, time[mentions.record])
        self._has_posted[author[is_post]] = True

        copy = np.arange(self._n_records, self._n_records + len(time))
        self._n_records += len(time)
        has_id, has_parent = (is_post & mask(ids.is_valid()) for ids in (records.post_id, records.parent_id))
        has_text = mask(records.text_hash.is_valid())
        content = np.select([has_id, has_text, records.detail > TIME], range(_TIMES_ONLY), _TIMES_ONLY)
        for place, best in pd.Series(content[is_post]).groupby(origin[is_post]).min().items():
            self._contents[place] = min(best, self._contents.get(place, _TIMES_ONLY))

        scope, names = _digests(records.scope), np.zeros(len(time), np.int64)
        np.add.at(names, mentions.record, _digests(*map(pc.utf8_lower, mentions[1:])))
        said = np.where(has_text, records.text_hash.fill_null(0), names)
        label = np.where(has_id, _digests(records.post_id), scope * (records.detail > TIME) ^ said)
        of_copies = time, copy, origin, author, has_id, label, scope, names, names * records.per_recipient
        self._copies.add(*(column[is_post] for column in of_copies))
        self._addressees.add(time[mentions.record], copy[mentions.record], addressee)
        own, parent = (_digests(records.scope, ids) for ids in (records.post_id, records.parent_id))
        may_be_none = mask(pc.is_in(records.parent_id, pa.array(NO_PARENT)))
        places = [_digests(texts) * mask(texts.is_valid()) for texts in (records.community, records.thread_id)]
        self._ids.add(*(column[has_id] for column in (own, origin, time, author, copy, *places)))
        self._replies.add(*(column[has_parent] for column in (parent, origin, time, copy, may_be_none, *places)))

    def _coded(self, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
        both = pc.binary_join_element_wise(user_id.fill_null(""), handle.fill_null(""), "\0").dictionary_encode()
        codes = [self._codes.setdefault(name, len(self._codes)) for name in both.dictionary.to_pylist()]
        if (lacking := len(self._codes) - len(self._latest)) > 0:
            self._latest = np.concatenate([self._latest, np.full(lacking, _NEVER)])
            self._has_posted = np.concatenate([self._has_posted, np.zeros(lacking, bool)])
        return np.array(codes, np.int64)[both.indices.to_numpy()]

    def totals(self) -> dict[str, int]:
        person_of = np.append(self._person_of_each_code(), [_SHIFTED, _UNLINKED])  # as indices, these give themselves
        is_author = np.isin(person_of, person_of[:-2][self._has_posted])
        totals = dict.fromkeys(("posts", "authors", "mentions", "reached", "unlinked"), 0)
        totals["authors"] = len(np.unique(person_of[is_author]))
        scope = self._settle_scope(person_of)
        for ids, replies in self._ids_and_replies(person_of):
            self._link(ids, replies, ["reference", *scope])
        for copies, addressees in self._copies.paired_with(self._addressees):
            copies = copies[~copies["copy"].isin(addressees["copy"][addressees["addressee"] == _SHIFTED])]
            copies = copies.assign(author=person_of[copies["author"]])
            copies["post"] = _number_posts(copies, copies["origin"].map(self._contents))
            addressees = addressees.assign(addressee=person_of[addressees["addressee"]])
            pairs = addressees.merge(copies, on="copy").drop_duplicates(["post", "addressee"])
            others = pairs["addressee"][pairs["addressee"] != pairs["author"]].to_numpy()
            totals["posts"] += copies["post"].nunique()
            totals["unlinked"] += int((others == _UNLINKED).sum())
            totals["mentions"] += int((others != _UNLINKED).sum())
            totals["reached"] += int(is_author[others].sum())
        return totals

    def spellings(self) -> list[set[str]]:
        """The ids of authors who differ only in letter case."""
        by_name: dict[str, set[str]] = {}
        for name in itertools.compress(self._codes, self._has_posted):
            user_id = name.partition("\0")[0]
            by_name.setdefault(user_id.lower(), set()).add(user_id)
        return [ids for ids in by_name.values() if len(ids) > 1]

    def _ids_and_replies(self, person_of: np.ndarray) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        for ids, replies in self._ids.paired_with(self._replies):
            yield ids.assign(author=person_of[ids["author"]]), replies

    def _settle_scope(self, person_of: np.ndarray) -> tuple[str, ...]:
        """As pipeline/facts/scopes.py does."""
        repeats = (ids[ids["reference"].duplicated(keep=False)] for ids, _ in self._ids_and_replies(person_of))
        if not any(_by_id(ids, ["reference"])["shared"].any() for ids in repeats):
            return ()
        counts = np.zeros((len(SCOPES), len(SharedIds._fields)), int)
        for ids, replies in self._ids_and_replies(person_of):
            for place, scope in enumerate(SCOPES):
                found = _by_id(ids, ["reference", *scope])
                linked = replies.merge(found[~found["shared"] | found["shifted"]], on=["reference", *scope])
                counts[place] += *found[list(SharedIds._fields[:-1])].sum(), len(linked)
        by_scope = [SharedIds(*own) for own in counts.tolist()]
        self.shared_ids = by_scope[best := best_scope(by_scope)]
        return SCOPES[best]

    def _link(self, ids: pd.DataFrame, replies: pd.DataFrame, own_id: list[str]) -> None:
        """A reply addresses its parent's author. An id that several posts share is looked for in the reply's file."""
        if self.shared_ids.are_copies:
            ids = ids.merge(_by_id(ids, own_id), on=own_id)
            is_later = ids["shifted"] & (ids["time"] > ids["earliest"])
            self._addressees.add(ids["time"][is_later], ids["copy"][is_later], np.full(is_later.sum(), _SHIFTED))
            ids = ids[~is_later]
        if replies.empty:
            return

        def parents_by(*keys: str) -> pd.Series:
            unique = ids.drop_duplicates([*keys, "time", "author"]).drop_duplicates(list(keys), keep=False)
            return replies[list(keys)].merge(unique, how="left", on=list(keys))["author"]

        parent = parents_by(*own_id).fillna(parents_by(*own_id, "origin"))
        is_reply = parent.notna() | (replies["may_be_none"] == 0)
        self._addressees.add(replies["time"][is_reply], replies["copy"][is_reply], parent[is_reply].fillna(_UNLINKED))

    def _person_of_each_code(self) -> np.ndarray:
        """For each code, the first code that names the same person, by the rules of pipeline/facts/identity.py."""
        people = [name.split("\0", 1) for name in self._codes]
        authors = [people[code] for code in np.flatnonzero(self._has_posted)]
        ids = {user_id for user_id, _ in authors if user_id}
        owners = {user_id.lower(): user_id for user_id in ids}
        for code in np.argsort(self._latest, kind="stable"):  # a handle belongs to the last id seen with it
            user_id, handle = people[code]
            if user_id and handle:
                owners[handle.lower()] = user_id
        has_dotted_names = any(re.search("[.-]", user_id + handle) for user_id, handle in authors)

        def identity(user_id: str, handle: str) -> str:
            if user_id and (handle or user_id in ids):
                return user_id
            name = (user_id or (handle if has_dotted_names else re.sub(NAME_TAIL, r"\1", handle))).lower()
            return owners.get(name, name)

        firsts: dict[str, int] = {}
        return np.array([firsts.setdefault(identity(*person), code) for code, person in enumerate(people)], np.int64)


def _by_id(ids: pd.DataFrame, own_id: list[str]) -> pd.DataFrame:
    """For each id, the flags that SharedIds counts, and its `earliest` time."""
    known = ids.assign(**{f"in_{name}": ids[name].where(ids[name] != 0) for name in SCOPES[-1]})
    low, high = (known.groupby(own_id).agg(end) for end in ("min", "max"))
    differ = low < high
    one_author = differ["time"] & differ["origin"] & ~differ[["author", "in_community", "in_thread_id"]].any(axis=1)
    flags = {"shared": differ["time"] | differ["author"], "one_author": one_author}
    flags["shifted"] = one_author & (high["time"] - low["time"] <= LONGEST_SHIFT)
    return pd.DataFrame(flags | {"earliest": low["time"]}).reset_index()


def _number_posts(copies: pd.DataFrame, content: pd.Series) -> pd.Series:
    """Gives all copies of one post the same number.

    Where files differ in content, labels cannot be compared, so an author's posts of one second are matched in order.
    """
    alike = ["time", "author", "label"]
    distinction = copies["scope"].where(copies["has_id"] == 1, copies["copy"])
    nth = distinction.groupby([copies[name] for name in (*alike, "origin", "to")]).rank(method="dense")
    copies = copies.assign(nth=nth, content=content)
    if content.nunique() < 2:
        return copies.groupby([*alike, "nth"], sort=False).ngroup()
    copies["names"] = copies.groupby(alike)["names"].transform("min")
    in_order = copies.groupby(["names", "label", "nth"]).ngroup()
    number = in_order.groupby([copies[name] for name in ("time", "author", "content")]).rank(method="dense")
    return copies.groupby(["time", "author", number], sort=False).ngroup()
