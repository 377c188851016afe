"""The cohort report: the answer, the authors and their ties, the paper's replication, and the data's quality."""

import pandas as pd
import pyarrow.compute as pc

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.report import cohort_figures as figures
from compmech.report import cohort_numbers as numbers
from compmech.report import timing, words
from compmech.report.authors import author_blocks
from compmech.report.automation import automation_blocks, automation_in_words
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import BLUE, COLOURS
from compmech.report.event import event_in_words
from compmech.report.network import network_blocks
from compmech.report.quality import quality_section, settings_section
from compmech.report.replication import architecture_section, forecast_section
from compmech.report.trend import trend_blocks
from compmech.report.user import example_section
from compmech.storage.results import Results

_TYPICAL_USERS, _MOST_COMBINATIONS, _FALSE_DISCOVERY_RATE = 3, 8, 0.05
_OUTDATED = "Warning: these verdicts are from version 1, which mistook busy days for drivers. Run the study again."
_GLOSSARY = Table(
    "words", "What the words mean", pd.DataFrame(words.GLOSSARY.items(), columns=["word", "meaning"]), folded=True
)


def cohort_sections(results: Results) -> list[Section]:
    scores, machines, drivers = map(results.table, ("scores", "machines", "drivers"))
    answer, details = timing.cohort_blocks(results)
    findings = filter(None, [event_in_words(results.manifest), automation_in_words(results.manifest)])
    verdicts = [_verdicts_in_words(drivers)] if len(drivers) else []
    if len(drivers) and drivers["p_value"].isna().all():
        verdicts.append(_OUTDATED)
    evidence = _evidence(results, drivers) if len(drivers) else []
    return [
        Section("The answer", [*answer, *findings, *verdicts, *_scope(results), _GLOSSARY], lead=True),
        Section("Authors", author_blocks(results)),
        Section("Who answers whom", network_blocks(results)),
        Section("Over time", trend_blocks(results)),
        Section("Machine-like timing", automation_blocks(results), folded="Who never rests, or posts on a timer"),
        Section("Behind the answer", details, folded="How it was measured, how well the model fits, and every figure"),
        Section("Drivers", evidence, folded="The clock, bursts, mentions and busy days, tested author by author"),
        *([architecture_section(results, machines)] if len(machines) else []),
        *([forecast_section(scores, results.manifest["calendar"])] if len(scores) else []),
        Section("Typical authors", _examples(results, drivers), folded="The full pages of a few"),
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
        scope += " The log has no mentions, so other people cannot show as a driver."
    return [scope, *(f"Warning: {warning}" for warning in words.warnings_of(results.manifest))]


def _verdicts_in_words(drivers: pd.DataFrame) -> str:
    by_driver = drivers.groupby("driver")
    placebo = by_driver["placebo_significant"].sum() if drivers["placebo_significant"].notna().any() else {}
    return words.verdicts_in_words(_effects(drivers), dict(placebo), drivers["user_id"].nunique())


def _effects(drivers: pd.DataFrame) -> dict[tuple[str, bool], int]:
    return words.effects(*(dict(drivers.groupby("driver")[flag].sum()) for flag in ("significant", "inhibits")))


def _evidence(results: Results, drivers: pd.DataFrame) -> list[Figure | Table]:
    shares = numbers.driver_shares(drivers, _FALSE_DISCOVERY_RATE)
    sets = numbers.tally(numbers.driver_sets(drivers).to_frame("drivers"))
    effects, placebo = _effects(drivers), shares.set_index("driver")["placebo"]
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
        f"Chance alone gives at most about {largest_p_value(results.config.drivers.confidence):.1%}."
    )
    if drivers["p_value"].isna().all():
        caption = _OUTDATED
    elif shares["placebo"].notna().any():
        caption += " The placebo is the same test on the authors' training days, shuffled so that the driver is gone."
    in_numbers = (
        "“Fewer posts” counts the authors who post less after a post, or a mention, and not more. "
        f"“Listed” counts the authors with a q-value of at most {_FALSE_DISCOVERY_RATE:g}: of such a list, about that "
        "share at most is false. The gain is what the driver adds to forecasts of the test days, in bits per bin."
    )
    return [
        Figure("drivers", caption, panels),
        Table("drivers", in_numbers, shares, labels=words.VERDICTS),
        Table("driver-combinations", "Authors by combination of drivers.", sets, folded=True),
    ]


def _examples(results: Results, drivers: pd.DataFrame) -> list[str | Section]:
    typical = _typical_users(results.table("users", pc.field("status") == "fitted"), drivers).items()
    examples = [example_section(results, user, f"example-{i}-", why) for i, (why, user) in enumerate(typical, 1)]
    return ["Each has the median activity of their kind.", *examples] if examples else []


def _typical_users(fitted: pd.DataFrame, drivers: pd.DataFrame) -> dict[str, pd.Series]:
    fitted = fitted.sort_values("active_bins", kind="stable")
    if len(drivers):
        group = fitted["user_id"].map(numbers.driver_sets(drivers))
        names = numbers.tally(group.to_frame("name"))["name"][:_TYPICAL_USERS]
        groups = {f"Drivers: {name}": fitted[group == name] for name in names}
    else:
        half = len(fitted) // 2
        groups = {"Less active": fitted[:half], "More active": fitted[half:]}
    return {why: members.iloc[len(members) // 2] for why, members in groups.items() if len(members)}
