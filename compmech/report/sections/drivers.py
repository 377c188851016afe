"""The tests of single authors, counted over the cohort."""

import pandas as pd

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.report import words
from compmech.report.drawing.panels import BLUE, COLOURS
from compmech.report.drawing.spreads import share_bars
from compmech.report.formats import percent
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view.drivers import OUTDATED, are_outdated, driver_sets, driver_shares, effects_of
from compmech.report.view.rows import tally
from compmech.storage.catalog import FINDING
from compmech.storage.results import StoredRun

_MOST_COMBINATIONS = 8
_IN_PERCENT = dict.fromkeys(("share", "placebo", "gain above 0"), percent)


def section(results: StoredRun) -> Section:
    drivers = results.table("drivers")
    folded = "The clock, bursts, mentions and busy days, tested author by author"
    return Section("drivers", "Drivers", _blocks(results, drivers) if len(drivers) else [], folded)


def _blocks(results: StoredRun, drivers: pd.DataFrame) -> list[Block]:
    effects = effects_of(results.manifest)
    shares = driver_shares(drivers, FINDING)
    sets = tally(driver_sets(drivers).to_frame("drivers"))
    placebo = shares.set_index("driver")["placebo"]
    rows = [(n / drivers["user_id"].nunique(), placebo[driver]) for (driver, _), n in effects.items()]
    each = pd.DataFrame(rows, [words.EFFECTS[effect] for effect in effects], ["share", "placebo"])
    panels = {
        "each": share_bars(each, "Each driver", [COLOURS[driver] for driver, _ in effects], percent),
        "together": share_bars(
            sets.set_index("drivers")[["share"]][:_MOST_COMBINATIONS], "In combination", BLUE, percent
        ),
    }
    caption = (
        f"Each driver is tested in bins of {results.config.calendar.bin_minutes} minutes, with the others held fixed. "
        f"By chance alone it would be shown for at most about {largest_p_value(results.config.drivers.confidence):.1%} "
        "of authors."
    )
    if are_outdated(results):
        caption = OUTDATED
    elif shares["placebo"].notna().any():
        caption += " The placebo is the same test on the authors' training days, shuffled so that the driver is gone."
    in_numbers = (
        "The authors for whom each driver is shown. “Fewer posts” counts those among them who pause after a post, or "
        "post less after a mention. “Listed” counts those who remain when false discoveries are held to "
        f"{FINDING:.0%} of the list. The gain is how much the driver lowers the log loss on the test "
        "days."
    )
    return [
        Figure("drivers", caption, panels),
        Table("drivers", in_numbers, shares, _IN_PERCENT, labels=words.VERDICTS),
        Table("driver-combinations", "Authors by combination of drivers.", sets, _IN_PERCENT, folded=True),
    ]
