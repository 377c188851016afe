"""The cohort report: the findings, the authors and their ties, the paper's models, and the data's quality."""

import pandas as pd
import pyarrow.compute as pc

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.report import cohort_figures as figures
from compmech.report import cohort_numbers as numbers
from compmech.report import timing, words
from compmech.report.author_page import example_section
from compmech.report.author_table import author_table_blocks
from compmech.report.automation import automation_blocks, automation_in_words
from compmech.report.community_section import community_blocks
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import BLUE, COLOURS
from compmech.report.event import event_in_words
from compmech.report.network import network_blocks
from compmech.report.quality import quality_section, settings_section
from compmech.report.replication import architecture_section, forecast_section
from compmech.report.trend import trend_blocks
from compmech.storage.results import Results

_TYPICAL_AUTHORS, _MOST_COMBINATIONS, _FALSE_DISCOVERY_RATE = 3, 8, 0.05
_OUTDATED = "Warning: these tests are from version 1, which mistook busy days for other drivers. Run the study again."
_WHICH_TO_QUOTE = (
    "Which to quote? For how many people and how much, quote the estimates for the whole cohort, above and under "
    "“Behind the findings”. Use the tests only for a claim about one named author, since most people post too little "
    "to pass one."
)
_GLOSSARY = Table(
    "words", "What the words mean", pd.DataFrame(words.GLOSSARY.items(), columns=["word", "meaning"]), folded=True
)


def cohort_sections(results: Results) -> list[Section]:
    scores, machines, drivers = map(results.table, ("scores", "machines", "drivers"))
    findings, details = timing.cohort_blocks(results)
    others = filter(None, [event_in_words(results.manifest), automation_in_words(results.manifest)])
    verdicts, evidence = _driver_blocks(results, drivers)
    if findings and verdicts:
        verdicts.append(_WHICH_TO_QUOTE)
    return [
        Section("Main findings", [*findings, *others, *verdicts, *_scope(results), _GLOSSARY], lead=True),
        Section("Authors", author_table_blocks(results)),
        Section("Who answers whom", network_blocks(results)),
        Section("Threads and communities", community_blocks(results)),
        Section("Over time", trend_blocks(results)),
        Section("Machine-like timing", automation_blocks(results), folded="Who never rests, or posts on a timer"),
        Section(
            "Behind the findings", details, folded="How it was measured, how well the model fits, and every figure"
        ),
        Section("Drivers", evidence, folded="The clock, bursts, mentions and busy days, tested author by author"),
        *([architecture_section(results, machines)] if len(machines) else []),
        *([forecast_section(scores, results.manifest["calendar"])] if len(scores) else []),
        Section("Typical authors", _examples(results, drivers), folded="The full pages of a few authors"),
        quality_section(results),
        settings_section(results),
    ]


def _scope(results: Results) -> list[str]:
    counts, calendar = results.manifest["counts"], results.manifest["calendar"]
    fitted = counts["users"]["fitted"]
    scope = (
        f"{words.NOT_CAUSE} The study runs from {calendar['start']} to {calendar['end']}. "
        f"{words.count(fitted, 'author')} posted enough for the paper's models."
    )
    if fitted and not len(results.arrow("users", pc.field("mentioned_bins") > 0, ["mentioned_bins"])):
        scope += " The log has no mentions, so they cannot show as a driver."
    return [scope, *(f"Warning: {warning}" for warning in words.warnings_of(results.manifest))]


def _driver_blocks(results: Results, drivers: pd.DataFrame) -> tuple[list[str], list[Figure | Table]]:
    """What the tests of single authors show: in sentences, and in a figure and tables."""
    if drivers.empty:
        return [], []
    totals = {flag: dict(drivers.groupby("driver")[flag].sum()) for flag in ("significant", "inhibits")}
    has_placebo = drivers["placebo_significant"].notna().any()
    placebo = dict(drivers.groupby("driver")["placebo_significant"].sum()) if has_placebo else {}
    effects = words.effects(totals["significant"], totals["inhibits"])
    sentences = [words.verdicts_in_words(effects, placebo, drivers["user_id"].nunique())]
    if drivers["p_value"].isna().all():
        sentences.append(_OUTDATED)
    return sentences, _evidence(results, drivers, effects)


def _evidence(results: Results, drivers: pd.DataFrame, effects: dict[tuple[str, bool], int]) -> list[Figure | Table]:
    shares = numbers.driver_shares(drivers, _FALSE_DISCOVERY_RATE)
    sets = numbers.tally(numbers.driver_sets(drivers).to_frame("drivers"))
    placebo = shares.set_index("driver")["placebo"]
    rows = [(n / drivers["user_id"].nunique(), placebo[driver]) for (driver, _), n in effects.items()]
    each = pd.DataFrame(rows, [words.EFFECTS[effect] for effect in effects], ["share", "placebo"])
    panels = {
        "each": figures.share_bars(each, "Each driver", [COLOURS[driver] for driver, _ in effects]),
        "together": figures.share_bars(
            sets.set_index("drivers")[["share"]][:_MOST_COMBINATIONS], "In combination", BLUE
        ),
    }
    caption = (
        f"Each driver is tested in bins of {results.config.calendar.bin_minutes} minutes, with the others held fixed. "
        f"By chance alone it would be shown for at most about {largest_p_value(results.config.drivers.confidence):.1%} "
        "of authors."
    )
    if drivers["p_value"].isna().all():
        caption = _OUTDATED
    elif shares["placebo"].notna().any():
        caption += " The placebo is the same test on the authors' training days, shuffled so that the driver is gone."
    in_numbers = (
        "The authors for whom each driver is shown. “Fewer posts” counts those among them who pause after a post, or "
        "post less after a mention. “Listed” counts those who remain when false discoveries are held to "
        f"{_FALSE_DISCOVERY_RATE:.0%} of the list. The gain is how much the driver lowers the log loss on the test "
        "days."
    )
    return [
        Figure("drivers", caption, panels),
        Table("drivers", in_numbers, shares, labels=words.VERDICTS),
        Table("driver-combinations", "Authors by combination of drivers.", sets, folded=True),
    ]


def _examples(results: Results, drivers: pd.DataFrame) -> list[str | Section]:
    typical = _typical_authors(results.table("users", pc.field("status") == "fitted"), drivers).items()
    examples = [example_section(results, author, f"example-{i}-", why) for i, (why, author) in enumerate(typical, 1)]
    return ["Each posts as much as the median author of their kind.", *examples] if examples else []


def _typical_authors(fitted: pd.DataFrame, drivers: pd.DataFrame) -> dict[str, pd.Series]:
    fitted = fitted.sort_values("active_bins", kind="stable")
    if len(drivers):
        group = fitted["user_id"].map(numbers.driver_sets(drivers))
        names = numbers.tally(group.to_frame("name"))["name"][:_TYPICAL_AUTHORS]
        groups = {f"Drivers: {name}": fitted[group == name] for name in names}
    else:
        half = len(fitted) // 2
        groups = {"Less active": fitted[:half], "More active": fitted[half:]}
    return {why: authors.iloc[len(authors) // 2] for why, authors in groups.items() if len(authors)}
