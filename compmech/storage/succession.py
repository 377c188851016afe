"""What becomes of a stored file that has changed or is gone.

Keeping it is always safe, since the copies of a post count once. So it is dropped only if another file is shown to hold
its posts, and cut back only where a new version at its path shows that posts were withdrawn.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from compmech.logs.files import Files
from compmech.paths import displayed
from compmech.storage.fingerprints import begun_by, head_of, is_whole
from compmech.storage.manifest import Input
from compmech.storage.withdrawal import Comparison, superseded

Pair = tuple[Input, Input]  # a former entry, and a fresh one that may hold its posts


class StoredPosts(Protocol):
    def compare(self, pairs: Sequence[Pair]) -> list[Comparison]: ...

    def without(self, entries: Sequence[Input], seconds: Mapping[int, range]) -> list[Input]:
        """The entries once their posts in those seconds, by their ids, are removed."""


class Succession(NamedTuple):
    kept: list[Input]  # they still count, since no file that exists holds their content
    dropped: list[str]  # what the user is told of the posts that no longer count
    warnings: list[str]


def settle(
    files: Files, former: list[Input], current: list[Input], lost: set[int], stored: StoredPosts, policy: str
) -> Succession:
    """`current` are the files that exist, with their records counted. `policy` is the setting input.overwritten."""
    fresh = [entry for entry in current if entry["parsed"]]
    former = _without_same([entry for entry in former if entry.get("rows", entry["records"])], current)
    continued = [pair for pair in _continuations(files, former, fresh) if _may_hold(*pair)]
    # A short file is known by all its bytes. Of a lost one, its beginning is all that is known.
    gone = {old["id"] for old, _ in continued if is_whole(old) or old["id"] in lost}

    by_place, dropped = {_place(entry): entry for entry in current if entry["used"]}, []
    overwritten = [(old, by_place[_place(old)]) for old in former if _place(old) in by_place and old["id"] not in gone]
    if policy == "replace":
        gone.update(old["id"] for old, _ in overwritten)
        dropped = [_REPLACED.format(displayed(old["path"]), old["used"]) for old, _ in overwritten]
    overwritten = [
        (old, new) for old, new in overwritten if new["parsed"] and old["id"] not in lost and _meet(old, new)
    ]

    pairs = {(old["id"], new["id"]): (old, new) for old, new in (*continued, *overwritten) if old["id"] not in gone}
    compared = dict(zip(pairs, stored.compare([*pairs.values()]) if pairs else [], strict=True))
    for old, new in continued:
        if (versions := compared.get((old["id"], new["id"]))) and _has_grown(old, new, versions):
            gone.add(old["id"])
    gone.update(old for (old, _), versions in compared.items() if not versions.missing.any())

    cuts, warnings = {}, []
    for old, new in overwritten:
        if old["id"] in gone:
            continue
        versions, name = compared[old["id"], new["id"]], displayed(old["path"])
        seconds = superseded(versions) if policy == "auto" and "fingerprint" in old else range(0)
        if seconds:
            cuts[old["id"]] = seconds
        if n_withdrawn := versions.missing_in(seconds):
            dropped.append(_WITHDRAWN.format(name, n_withdrawn))
        if (
            (n_kept := versions.missing.sum() - n_withdrawn)
            and policy == "auto"
            and old["present"]
            and versions.overlaps()
        ):
            warnings.append(_KEPT.format(name, n_kept))

    kept = [entry for entry in former if entry["id"] not in gone and entry["id"] not in cuts]
    kept += stored.without([entry for entry in former if entry["id"] in cuts], cuts) if cuts else []
    return Succession([{**entry, "parsed": False, "present": False} for entry in kept], dropped, warnings)


_WITHDRAWN = (
    "{} no longer holds {:,} post(s), though it holds those around them. They are taken as withdrawn, and dropped. To "
    "keep such posts in future, set input.overwritten=keep."
)
_KEPT = (
    "{} no longer holds {:,} post(s), which are kept, as for a rolling window. If it was a correction, set "
    "input.overwritten=replace."
)
_REPLACED = "{} replaces the {:,} record(s) that were stored for it, as input.overwritten says."


def _place(entry: Input) -> tuple[str, str]:
    return entry["role"], entry["path"]


def _without_same(former: list[Input], current: list[Input]) -> list[Input]:
    """The former files, less those that were merely read again or renamed."""

    def version(entry: Input) -> tuple:
        return *_place(entry), entry["size"], entry["modified"]

    def status(entry: Input) -> tuple:  # for formats 1 and 2, which kept no fingerprint
        return entry["role"], entry["size"], entry["modified"], entry["records"], entry["last_week"]

    read_again, renamed = set(map(version, current)), set(map(status, current))
    return [e for e in former if version(e) not in read_again and ("fingerprint" in e or status(e) not in renamed)]


def _continuations(files: Files, former: list[Input], fresh: list[Input]) -> Iterator[Pair]:
    """The fresh files that begin as a former one did."""
    long: dict[str, list[Input]] = {}
    for old in former:
        if "fingerprint" in old and not is_whole(old):
            long.setdefault(old["fingerprint"]["sha256"], []).append(old)
    short = sorted(filter(is_whole, former), key=lambda entry: entry["fingerprint"]["size"])
    for new in fresh:
        yield from ((old, new) for old in long.get(new["fingerprint"]["sha256"], ()))
        yield from ((old, new) for old in (begun_by(head_of(files, new["path"], new["size"]), short) if short else ()))


def _may_hold(old: Input, new: Input) -> bool:
    return old["role"] == new["role"] and (is_whole(old) or new["records"] >= old["records"])


def _meet(old: Input, new: Input) -> bool:
    """False only if one ends well before the other begins, which spares comparing them."""
    if old["last_week"] is None or new["last_week"] is None:
        return True
    return old["last_week"] + 1 >= (new.get("first_week") or 0) and new["last_week"] + 1 >= (old.get("first_week") or 0)


def _has_grown(old: Input, new: Input, versions: Comparison) -> bool:
    """For files that begin alike. The old one's last line may have been cut, or it was read in another way."""
    is_read_alike = (old["reading"], old.get("reader")) == (new["reading"], new["reader"])
    return bool(versions.missing.sum() <= 1 or (not is_read_alike and versions.held.sum() < 0.05 * old["used"]))
