"""What is said of machine-like timing."""

from compmech.behavior.automation import FEWEST_POSTS, FLAG_AT
from compmech.report import formats, words
from compmech.report.formats import count, percent
from compmech.report.view.rows import Row
from compmech.report.view.study import basis_of_run, everyone
from compmech.storage.manifest import Manifest

_NOTICEABLE = 0.02  # a difference, relative to the estimate


def automation_in_words(manifest: Manifest) -> str:
    """Empty if no author has a score."""
    counts = manifest["counts"]
    if not (found := counts.get("machine_like")) or not found["scored"]:
        return ""
    scored = f"of the {count(found['scored'], 'author')} with {FEWEST_POSTS} or more posts"
    if not found["authors"]:
        return f"None {scored} has machine-like timing."
    sentence = (
        f"{found['authors']:,} {scored} {'has' if found['authors'] == 1 else 'have'} machine-like timing, with "
        f"{count(found['posts'], 'post')} ({percent(found['posts'] / counts['posts'])} of all). "
        "That is no proof of a bot."
    )
    if manifest["settings"]["exclude"]["machine_like"]:
        return f"{sentence} They are left out of the study."
    names = words.measures_on(basis_of_run(manifest))
    differences = [text for key, row in everyone(manifest).items() if (text := _difference(row, names[key]))]
    return f"{sentence} Without them, {words.listed(differences) or 'the findings are about the same'}."


def _difference(row: Row, name: str) -> str | None:
    """What a row of `cohort` comes to without the flagged authors, if that is noticeably different."""
    estimate, unflagged = row["estimate"], row.get("unflagged")
    if estimate is None or unflagged is None or abs(unflagged - estimate) <= _NOTICEABLE * estimate:
        return None
    if row["measure"] == "delay":
        stated, others = formats.duration(estimate), formats.duration(unflagged)
    else:
        stated = formats.unbounded(estimate, row["low"], row["high"])
        others = (formats.fine_percent if "." in stated else percent)(unflagged)
    return f"{name} is {others} instead of {stated}" if others != stated else None


def flag_in_words(author: Row) -> str:
    """Empty for an author of whom there is nothing to say."""
    if not author["reasons"]:
        return ""
    score = f"Its score is {formats.score(author['score'])}, and {FLAG_AT:g} or more is flagged"
    if author["flagged"]:
        return (
            f"This account is flagged for machine-like timing: {author['reasons']}. {score}. That is no proof of a bot."
        )
    return f"This account is not flagged: it {author['reasons']}. {score}."
