"""The first screen: what the study is of, and what it found."""

import pandas as pd
import pyarrow.compute as pc

from compmech.report import words
from compmech.report.drawing.timing import delay_panel, share_panel
from compmech.report.formats import count, whole
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view.automation import automation_in_words
from compmech.report.view.change import event_in_words
from compmech.report.view.cohort import all_posts_in_words, contrasts_in_words, delay_bands, shares_by_group
from compmech.report.view.communities import communities_by_size, threads_in_words
from compmech.report.view.drivers import OUTDATED, are_outdated, drivers_in_words
from compmech.report.view.findings import findings_of
from compmech.report.view.rows import Link, Text, joined
from compmech.report.view.study import basis_of_run, confidence_of, days_of, n_authors, n_posts, source_of, warnings_of
from compmech.storage.results import StoredRun

_WHICH_TO_QUOTE = (
    "Which to quote? For how many people and how much, quote the estimates for the whole cohort, above and under "
    "“Behind the findings”. Use the tests only for a claim about one named author, since most people post too little "
    "to pass one."
)
_GLOSSARY = Table(
    "words", "What the words mean", pd.DataFrame(words.GLOSSARY.items(), columns=["word", "meaning"]), folded=True
)
_MOST_NAMED = 4  # communities


def facts(results: StoredRun) -> dict[str, Text]:
    manifest, studied = results.manifest, n_posts(results)
    in_log = manifest["counts"].get("posts", studied)
    found: dict[str, Text] = {
        "source": source_of(manifest),
        "days studied": days_of(manifest),
        "posts": whole(studied) + f" of the log’s {whole(in_log)}" * (in_log > studied),
        "authors": whole(n_authors(manifest)),
    }
    if names := communities_by_size(results):
        named = joined([Link("community", name)] for name in names[:_MOST_NAMED])
        has_cards = bool(threads_in_words(manifest))
        more = " and others" * (len(names) > _MOST_NAMED)
        found["communities"] = [f"{whole(len(names))}: ", *named, more] if has_cards else whole(len(names))
    return found


def section(results: StoredRun) -> Section:
    manifest = results.manifest
    timing, verdicts = _timing(results), drivers_in_words(manifest)
    return Section(
        "findings",
        "Main findings",
        [
            *timing,
            event_in_words(manifest),
            automation_in_words(manifest),
            verdicts,
            OUTDATED if verdicts and are_outdated(results) else "",
            _WHICH_TO_QUOTE if timing and verdicts else "",
            _scope(results),
            *(f"Warning: {warning}" for warning in warnings_of(manifest)),
            _GLOSSARY,
        ],
    )


def _timing(results: StoredRun) -> list[Block]:
    if not (sentences := findings_of(results.manifest)):
        return []
    names = words.sources_on(basis_of_run(results.manifest))
    panels = {"shares": share_panel(shares_by_group(results.table("cohort").dropna(subset="estimate")), names)}
    if bands := delay_bands(results):
        panels["delays"] = delay_panel(bands, names)
    caption = (
        f"Ranges in brackets, and the whiskers on the bars, are {confidence_of(results.manifest)} intervals. A curve "
        "shows the median author's delays, and its band those of the middle 80% of the authors with ten or more such "
        "posts."
    )
    return [*sentences, contrasts_in_words(results), all_posts_in_words(results), Figure("answer", caption, panels)]


def _scope(results: StoredRun) -> str:
    fitted = results.manifest["counts"]["users"]["fitted"]
    scope = f"{words.NOT_CAUSE} {count(fitted, 'author')} posted enough for the paper's models."
    if fitted and not len(results.arrow("users", pc.field("mentioned_bins") > 0, ["mentioned_bins"])):
        scope += " The log has no mentions, so they cannot show as a driver."
    return scope
