"""Counting the posts, authors and mentions of a log. Memory grows with the number of users, not of posts."""

import re
import tempfile
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrays import mask
from compmech.logs.events import NAME_TAIL, POST, PROFILE
from compmech.logs.records import Records

_SHELVES = 64
_ITSELF = -1  # in place of the user mentioned, in the row of a post
_NEVER = np.iinfo(np.int64).min


class Census:
    """A post with an id counts once, however many files hold it, and mentions each other user at most once.

    Who is who is known only at the end, so rows of (post, author, user mentioned) wait in temporary files.
    """

    def __init__(self, stack: ExitStack) -> None:
        self._shelves = [stack.enter_context(tempfile.SpooledTemporaryFile(2**19)) for _ in range(_SHELVES)]  # noqa: SIM115
        self._codes: dict[str, int] = {}  # for each way in which someone was named: id, NUL, handle
        self._latest, self._has_posted = np.zeros(0, np.int64), np.zeros(0, bool)
        self._n_records = self._n_without_id = 0

    def add(self, records: Records) -> None:
        is_post, mentions = records.kind == POST, records.mentions
        time = records.time.fill_null(_NEVER + 1).to_numpy()
        authors, others = self._coded(records.user_id, records.handle), self._coded(mentions.user_id, mentions.handle)
        is_named = is_post | (records.kind == PROFILE)
        np.maximum.at(self._latest, authors[is_named], time[is_named])
        np.maximum.at(self._latest, others, time[mentions.record])
        self._has_posted[authors[is_post]] = True

        has_id = mask(pc.not_equal(records.post_id, "")) & is_post
        keys = np.arange(self._n_records, self._n_records + len(time))
        keys[has_id] = np.array([*map(hash, records.post_id.filter(has_id).to_pylist())], np.int64) ^ time[has_id]
        self._n_records += len(time)
        self._n_without_id += int((is_post & ~has_id).sum())
        posts = np.column_stack([keys, authors, np.full(len(keys), _ITSELF)])
        rows = np.concatenate([posts[has_id], np.column_stack([posts[mentions.record, :2], others])])
        places = (rows[:, 0] % _SHELVES).astype(np.uint8)
        shares = np.split(rows[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places)))
        for shelf, share in zip(self._shelves, shares, strict=False):
            shelf.write(share.tobytes())

    def _coded(self, user_id: pa.Array, handle: pa.Array) -> np.ndarray:
        both = pc.binary_join_element_wise(user_id.fill_null(""), handle.fill_null(""), "\0").dictionary_encode()
        codes = [self._codes.setdefault(name, len(self._codes)) for name in both.dictionary.to_pylist()]
        if (lacking := len(self._codes) - len(self._latest)) > 0:
            self._latest = np.concatenate([self._latest, np.full(lacking, _NEVER)])
            self._has_posted = np.concatenate([self._has_posted, np.zeros(lacking, bool)])
        return np.array(codes, np.int64)[both.indices.to_numpy()]

    def totals(self) -> dict[str, Any]:
        user_of = self._users()
        is_author = np.isin(np.arange(len(user_of)), user_of[self._has_posted])
        totals = {"posts": self._n_without_id, "authors": int(is_author.sum()), "mentions": 0, "reached": 0}
        for shelf in self._shelves:
            shelf.seek(0)
            key, author, other = np.frombuffer(shelf.read(), np.int64).reshape(-1, 3).T
            author, other = user_of[author], np.where(other == _ITSELF, _ITSELF, user_of[other])
            rows = np.column_stack([key, author, other])[np.lexsort([other, author, key])]
            is_new = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])[: len(rows)]
            distinct = rows[is_new & (rows[:, 1] != rows[:, 2]), 2]
            totals["posts"] += int((distinct == _ITSELF).sum())
            totals["mentions"] += int((distinct != _ITSELF).sum())
            totals["reached"] += int(is_author[distinct[distinct != _ITSELF]].sum())
        return totals

    def _users(self) -> np.ndarray:
        """A number for the user behind each code, by the rules of pipeline/identity.py."""
        people = [name.split("\0", 1) for name in self._codes]
        posters = [people[code] for code in np.flatnonzero(self._has_posted)]
        ids = {user_id for user_id, _ in posters if user_id}
        owners = {user_id.lower(): user_id for user_id in ids}
        for code in np.argsort(self._latest, kind="stable"):  # handles change hands
            user_id, handle = people[code]
            if user_id and handle:
                owners[handle.lower()] = user_id
        has_dotted_names = any(re.search("[.-]", user_id + handle) for user_id, handle in posters)

        def user(user_id: str, handle: str) -> str:
            if user_id and (handle or user_id in ids):
                return user_id
            name = (user_id or (handle if has_dotted_names else re.sub(NAME_TAIL, r"\1", handle))).lower()
            return owners.get(name, name)

        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(user(*person), len(numbers)) for person in people], np.int64)
