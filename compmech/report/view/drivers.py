"""What the tests of single authors show."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from compmech.report import words
from compmech.report.formats import count, percent
from compmech.report.view.rows import tally
from compmech.storage.manifest import Manifest
from compmech.storage.results import StoredRun

_NO_DRIVER = "none shown"
_TYPICAL_AUTHORS = 3
OUTDATED = "Warning: these tests are from version 1, which mistook busy days for other drivers. Run the study again."


def driver_sets(drivers: pd.DataFrame) -> pd.Series:
    """By author, the effects of their significant drivers as one text."""
    if drivers.empty:
        return pd.Series(dtype=object)
    effects = [words.EFFECTS[key] for key in zip(drivers["driver"], drivers["inhibits"].eq(True), strict=True)]
    shown = drivers.assign(shown=np.where(drivers["significant"], effects, ""))
    found = shown.pivot(index="user_id", columns="driver", values="shown")
    rows = found[[driver for driver in words.DRIVERS if driver in found]].to_numpy()
    return pd.Series([" + ".join(filter(None, row)) or _NO_DRIVER for row in rows], found.index)


def driver_shares(drivers: pd.DataFrame, false_discovery_rate: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "driver": driver,
            "users": verdicts["significant"].sum(),
            "share": verdicts["significant"].mean(),
            "placebo": verdicts["placebo_significant"].astype(float).mean(),
            "inhibits": verdicts["inhibits"].sum() if verdicts["inhibits"].notna().any() else np.nan,
            "listed": (verdicts["q_value"] <= false_discovery_rate).sum()
            if verdicts["q_value"].notna().any()
            else np.nan,
            "mean gain": verdicts["gain"].mean(),
            "gain above 0": (verdicts["gain"] > 0).mean(),
        }
        for driver in words.DRIVERS
        if len(verdicts := drivers[drivers["driver"] == driver])
    )


def effects_of(manifest: Manifest) -> dict[tuple[str, bool], int]:
    """The number of authors, by driver and whether it inhibits."""
    shown, inhibiting = manifest["counts"]["drivers"], manifest["counts"].get("inhibiting", {})
    counts = {
        (driver, inhibits): inhibiting.get(driver, 0) if inhibits else shown[driver] - inhibiting.get(driver, 0)
        for driver, inhibits in words.EFFECTS
        if driver in shown
    }
    return {(driver, inhibits): n for (driver, inhibits), n in counts.items() if n or not inhibits}


def drivers_in_words(manifest: Manifest) -> str:
    """Empty if no author was tested."""
    fitted, placebo = manifest["counts"]["users"]["fitted"], manifest["counts"].get("placebo_drivers")
    parts = [
        f"{words.EFFECTS[driver, inhibits]} for {percent(n / fitted)}"
        + (f" (placebo {percent(placebo[driver] / fitted)})" if placebo else "")
        for (driver, inhibits), n in sorted(effects_of(manifest).items(), key=lambda item: (-item[1], item[0]))
    ]
    if not parts:
        return ""
    return (
        f"Each of the {count(fitted, 'author')} with enough posts was also tested alone. That shows "
        f"{words.listed(parts)}. The tests are cautious, so these shares are a floor."
    )


def typical_authors(fitted: pd.DataFrame, drivers: pd.DataFrame) -> dict[str, str]:
    """The id of the median author of each of the commonest kinds, by the name of that kind."""
    fitted = fitted.sort_values("active_bins", kind="stable")
    if len(drivers):
        group = fitted["user_id"].map(driver_sets(drivers))
        names = tally(group.to_frame("name"))["name"][:_TYPICAL_AUTHORS]
        groups = {f"Drivers: {name}": fitted[group == name] for name in names}
    else:
        half = len(fitted) // 2
        groups = {"Less active": fitted[:half], "More active": fitted[half:]}
    return {why: authors["user_id"].iloc[len(authors) // 2] for why, authors in groups.items() if len(authors)}


def are_outdated(results: StoredRun) -> bool:
    return not len(results.arrow("drivers", pc.field("p_value").is_valid(), ["p_value"]))
