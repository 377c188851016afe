"""The reader's warnings, which `inspect`, the summary and the manifest share.

Those about one file are shown after its name. The `about_` functions speak of the whole log, or return None.
"""

from collections import Counter
from collections.abc import Collection, Sequence

from compmech.errors import printable
from compmech.logs.files import Skipped

_FEW_REACHED = 0.05
_MUCH_IGNORED = 0.25
_SHOWN = 5
SPELLINGS_SHOWN = 3

MIDNIGHTS = (
    "has its times at midnight, or at one hour of every day, so they are probably dates alone. Without the time of "
    "day the results will mean nothing. Name a better column with columns.timestamp, or collect the log again."
)
CUT_IDS = (
    "has long ids that end in zeros, as when a spreadsheet keeps only 15 digits. Different authors may share one, so "
    "handles are used where there are any. Export the log again with ids as text."
)
NOT_UTF8 = "is not UTF-8, and was read as Windows-1252. If names look wrong, set input.encoding."
LONG_WINDOW = (
    "is compressed with zstd's longest window, so the worker that reads it needs up to 2 GiB more memory. To avoid "
    "that, compress it again: zstd -dc --long=31 FILE | zstd -o NEW."
)
LOCAL_CLOCK = (
    "has times on the clock of the device that exported it, which were taken as UTC. If that device was elsewhere, "
    "set input.time_zone."
)
EARLY_EPOCH = (
    "has numbers for times that fall before the year 2000. If they come from an iPhone or a Mac, they count from 2001: "
    "set input.epoch to apple. If they are right, set it to unix."
)
SHARED_ID = (
    "has an id that goes with three or more names in its first records. If several people share it, as behind a "
    "webhook, name the column that tells them apart with columns.user_id."
)


def two_readings(what: str, setting: str, taken: str, other: str) -> str:
    return (
        f"has two columns that could hold the {what} of each post. {taken!r} is used. If it is {other!r}, set "
        f"columns.{setting}."
    )


def guessed_author(column: str) -> str:
    return f"has no column that is named for the author, so {column!r} is used. If that is wrong, set columns.user_id."


def shared_name(name: str) -> str:
    return (
        f"has many posts by {name!r}, who is probably several people but counts as one. To leave those posts out, "
        "add that name to exclude.users."
    )


def unused_parent(column: str) -> str:
    return (
        f"has a column {column!r} that looks like the parent of each reply, but is not used. If it holds ids of posts, "
        "name it with columns.parent_id, and their own with columns.post_id. If it holds authors, use columns.mentions."
    )


def parents_without_ids(column: str) -> str:
    return f"has the parents of replies in {column!r}, but no ids of its own posts. Name those with columns.post_id."


def rounded_parents(column: str) -> str:
    return (
        f"has ids in {column!r} that a spreadsheet or a float has rounded, so those replies cannot be matched to their "
        "parents. Export the log again with ids as text."
    )


def unread_posts(key: str) -> str:
    return (
        f"may have more posts under {key!r}, which are not read, since their keys differ from those of the others. "
        "Save them as a table of their own."
    )


def ambiguous_format(chosen: str, other: str) -> str:
    return f"was read as {chosen}, but its lines also fit {other}. Set input.format to the one that it is."


def only_a_list_read(key: str) -> str:
    return (
        f"cannot be read whole, since it is not valid JSON or is longer than input.max_record_size. Only its list "
        f"under {key!r} is read, so a post outside that list, such as the one that opens a thread, is lost. Mend the "
        "file, or raise that setting."
    )


def about_ignored(ignored: int, records: int) -> str | None:
    if ignored <= _MUCH_IGNORED * records:
        return None
    return (
        f"{ignored:,} of the {records:,} records ({ignored / records:.0%}) were ignored by design, as notices, likes, "
        "profiles, empty rows or the posts of deleted accounts. Check that so many are expected: posts that are left "
        "out can be neither answered nor counted."
    )


def about_sample(missing: float | None) -> str | None:
    """`missing` is the share of the replies that lack their parent, if that is too large."""
    if missing is None:
        return None
    return (
        f"The log seems to be a sample: {missing:.0%} of its replies are to a post that it lacks. An answer shows only "
        "if three posts are all there, so answers are not measured, and bursts are undercounted. Collect whole "
        "threads, with their first posts. To count the answers that remain, set input.max_missing_parents=1."
    )


def about_letter_case(spellings: Sequence[Collection[str]]) -> str | None:
    """Each item has the ids of authors that differ only in letter case."""
    if not spellings:
        return None
    first = sorted((sorted(ids) for ids in spellings), key=lambda ids: ids[0].lower())[:SPELLINGS_SHOWN]
    examples = ", or ".join(f"{ids[0]!r} and {ids[1]!r}" for ids in first)
    return (
        f"Some authors differ only in letter case, such as {examples}. They count as different people. If they are "
        "the same, name their column with columns.handle, which ignores case."
    )


def about_reach(mentions: int, reached: int) -> str | None:
    """`reached` is how many of the mentions name an author of the log."""
    consequence = "so the study cannot show whether other people drive the posting."
    if not mentions:
        return (
            f"The log has no mentions, {consequence} If it should have some, name their column with "
            "columns.mentions or columns.text, or give a mention log."
        )
    if reached >= _FEW_REACHED * mentions:
        return None
    count = f"Only {reached:,}" if reached else "None"
    return (
        f"{count} of the {mentions:,} mentions reached an author of the log, {consequence} If mentions are names and "
        "authors are ids, name the column of the authors' names with columns.handle."
    )


def about_skipped(skipped: Sequence[Skipped]) -> str | None:
    """Names a few, those with the rarest reasons first: a lost log should not hide among a thousand pictures."""
    if not skipped:
        return None
    counts = Counter(one.reason for one in skipped)
    shown = sorted(skipped, key=lambda one: (counts[one.reason], one.path))[:_SHOWN]
    names = ", ".join(printable(f"{path} ({reason})") for path, reason in shown)
    rest = f", and {len(skipped) - _SHOWN:,} more" if len(skipped) > _SHOWN else ""
    return f"{len(skipped):,} file(s) were skipped: {names}{rest}."
