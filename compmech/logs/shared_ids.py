"""What it means that records with different authors or times share an id. A run and `inspect` both go by this.

Either the ids begin again in each community or thread, or the same posts were exported on another clock.
"""

from collections.abc import Sequence
from typing import NamedTuple

SCOPES: tuple[tuple[str, ...], ...] = ((), ("community",), ("community", "thread_id"))  # beside a file's own `scope`
LONGEST_SHIFT = 20 * 3600  # less than a day, so that daily files whose ids begin again are not taken for copies
_MOSTLY = 0.9


class SharedIds(NamedTuple):
    """The counts for the whole log, within one of SCOPES."""

    shared: int = 0  # ids that go with several authors or times
    one_author: int = 0  # those of them with one author, in one community and thread, and in several files
    shifted: int = 0  # those of these whose times are within LONGEST_SHIFT
    linked: int = 0  # replies to an id that is not shared, or only shifted

    @property
    def are_copies(self) -> bool:
        """A few shifted ids among many shared ones are chance."""
        return self.shifted >= _MOSTLY * self.shared > 0

    def warnings(self) -> list[str]:
        if self.are_copies:
            return [
                f"{self.shifted:,} posts are in several files, with the same id and author but different times. Each "
                "counts once, at its earliest time. If one export is on another clock, leave it out or correct it."
            ]
        if self.one_author >= _MOSTLY * self.shared > 0:
            return [
                f"{self.one_author:,} ids are in several files, with the same author but times far apart. They "
                "count as different posts. If they are the same, leave out the file whose dates are wrong."
            ]
        return []


def best_scope(by_scope: Sequence[SharedIds]) -> int:
    """The place in SCOPES of the one that explains the most ids and links; of equals, the widest."""
    return max(range(len(by_scope)), key=lambda place: _explained(by_scope[place]))


def _explained(ids: SharedIds) -> int:
    return ids.linked - (ids.shared - ids.shifted)
