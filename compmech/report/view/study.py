"""What a study is of: its source, its days and its authors, and what to bear in mind about them."""

import posixpath
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from compmech.paths import name_of
from compmech.report import formats
from compmech.report.view.rows import Row
from compmech.storage.catalog import EVERYONE
from compmech.storage.manifest import RUN_ID, Manifest
from compmech.storage.results import StoredRun

_GIVEN_TABLE = re.compile(rf"/given/{RUN_ID.pattern}/")


def basis_of(cohort: Sequence[Mapping[str, Any]]) -> str:
    """What answers rest on, from rows of the `cohort` table with None for null. Earlier releases had times alone."""
    for row in cohort:
        if (row["group"], row["driver"], row["measure"]) == (EVERYONE, "social", "prevalence"):
            return "none" if row["estimate"] is None else row.get("basis") or "timing"
    return "none"


def basis_of_run(manifest: Manifest) -> str:
    return basis_of(manifest["counts"].get("cohort", []))


def is_given_table(path: str) -> bool:
    """Whether it stood for a caller's own table, which was a file only while it was read."""
    return bool(_GIVEN_TABLE.search(path))


def source_of(manifest: Manifest) -> str:
    """A file with its folder, since many are just called messages.csv; or the folder of several."""
    paths = [entry["path"] for entry in manifest["inputs"] if entry["role"] == "tweets"]
    if manifest.get("exported"):
        return "a shared copy of a study"
    if all(map(is_given_table, paths)):
        return "a table given in Python"
    if len(paths) == 1:
        return formats.shortened("/".join(filter(None, paths[0].split("/")[1:][-2:])))
    folder = name_of(posixpath.commonpath([path.partition("/")[2].lstrip("/") for path in paths]))
    return f"{formats.shortened(folder) or 'several folders'} ({formats.count(len(paths), 'file')})"


def everyone(manifest: Manifest) -> dict[tuple[str, str], Row]:
    """The rows of `cohort` for all authors, by driver and measure. Empty without the timing model."""
    return {(row["driver"], row["measure"]): row for row in manifest["counts"].get("cohort", [])}


def n_known(manifest: Manifest) -> int:
    """Everyone who posted at any time, or is in the users table."""
    return sum(manifest["counts"]["users"].values())


def n_authors(manifest: Manifest) -> int:
    """Those who posted in the days studied. Only the timing model counts them."""
    return next((row["users"] for row in everyone(manifest).values()), n_known(manifest))


def posts_by_author(results: StoredRun) -> pa.Table:
    """`user_id` and `posts`, of those with a post in the days studied. The first releases counted minutes."""
    rows = results.arrow("timing", pc.field("active_minutes") > 0, ["user_id", "posts", "active_minutes"])
    return pa.table({"user_id": rows["user_id"], "posts": pc.coalesce(rows["posts"], rows["active_minutes"])})


def n_posts(results: StoredRun) -> int:
    """In the days studied, if the timing model counted those."""
    counts = results.manifest["counts"]
    return pc.sum(posts_by_author(results)["posts"]).as_py() or counts.get("posts", counts["used"])


def days_of(manifest: Manifest) -> str:
    return f"{manifest['calendar']['start']} to {manifest['calendar']['end']}"


def absent_in_words(manifest: Manifest) -> str:
    absent = n_known(manifest) - n_authors(manifest)
    if absent <= 0:
        return ""
    return f"The findings leave out {formats.count(absent, 'author')} with no post in the days studied."


def confidence_of(manifest: Manifest) -> str:
    return f"{100 * manifest['settings']['drivers']['confidence']:g}%"


def coverage_in_words(manifest: Manifest) -> str:
    late, early = manifest["counts"]["starts_late"], manifest["counts"]["ends_early"]
    if not (late or early):
        return ""
    return (
        f"The log starts late for {formats.count(late, 'author')} and ends early for {early:,}: posts may be missing."
    )


def warnings_of(manifest: Manifest) -> list[str]:
    """Those that the run stored, and one more if no author was fitted."""
    counts, warnings = manifest["counts"], list(manifest["warnings"])
    if not counts["users"]["fitted"]:
        warnings.append(
            "Nobody was active enough for the paper's models. Check the calendar and time zones, or lower "
            "models.min_active_bins."
        )
    return warnings
